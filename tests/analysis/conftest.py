import pytest

from tests.support.formats import confla
from tests.support.gaze import read
from tests.support.scanpaths import write_page


@pytest.fixture
def log(reader, tmp_path):
    """The fixation table of two trials, each with seven fixations on each of three lines."""
    for item in ("a", "b"):
        reader.start({"item": item})
        read(reader, [0, 1, 2])
        reader.stop()
    reader.log.close()
    return tmp_path / "p01_fixations.csv"


@pytest.fixture
def measures(tmp_path):
    return lambda reading, *flags, **page: confla(
        "measures", *write_page(tmp_path, reading, **page), *flags
    )
