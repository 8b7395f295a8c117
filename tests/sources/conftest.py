import gc
import importlib.util

import pytest

from psychopy_confla import read_layout
from psychopy_confla.files.recordings import read_trials
from tests.support.titta import TittaWire, import_titta
from tests.support.trials import TOBIIS
from tests.support.wires import EyeLinkWire, IoHubWire, TobiiWire


@pytest.fixture
def eyelink(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return EyeLinkWire(monkeypatch)


@pytest.fixture
def tobii_research(monkeypatch):
    if not importlib.util.find_spec("tobii_research"):
        pytest.skip("Tobii's own library exists for Python 3.10 only")
    yield TobiiWire(monkeypatch)
    gc.collect()


def _titta(monkeypatch, sdk):
    if not import_titta():
        pytest.skip("needs TittaPy, Linux and a C compiler")
    return TittaWire(monkeypatch, sdk)


@pytest.fixture
def tobii_titta1(monkeypatch):
    return _titta(monkeypatch, 1)


@pytest.fixture
def tobii_titta2(monkeypatch):
    return _titta(monkeypatch, 2)


@pytest.fixture(params=TOBIIS)
def tobii(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def iohub(monkeypatch):
    return IoHubWire(monkeypatch)


@pytest.fixture(scope="session")
def story(recordings):
    """A real trial with its samples, and its layout."""
    folder = recordings / "oral_reading"
    trial = next(read_trials(folder / "1950138.asc", samples=True))
    return trial, read_layout(folder / "story01.region.csv")
