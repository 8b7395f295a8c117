import gc
import sys

import pytest

from psychopy_confla import read_layout
from psychopy_confla.files.recordings import read_trials
from tests.support.wires import EyeLinkWire, IoHubWire, TobiiWire


@pytest.fixture
def eyelink(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return EyeLinkWire(monkeypatch)


@pytest.fixture
def tobii(monkeypatch):
    if sys.version_info[:2] != (3, 10):
        pytest.skip("Tobii's library exists for Python 3.10 only")
    yield TobiiWire(monkeypatch)
    gc.collect()


@pytest.fixture
def iohub(monkeypatch):
    return IoHubWire(monkeypatch)


@pytest.fixture(scope="session")
def story(recordings):
    """A real trial with its samples, and its layout."""
    folder = recordings / "oral_reading"
    trial = next(read_trials(folder / "1950138.asc", samples=True))
    return trial, read_layout(folder / "story01.region.csv")
