import gc
import sys

import pytest

from tests.support.wires import EyeLinkWire, TobiiWire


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
