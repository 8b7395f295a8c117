import gc
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from psychopy_confla import LineTracker
from psychopy_confla.log import writing
from tests.support.gaze import Scripted, page
from tests.support.titta import import_titta
from tests.support.wires import import_tobii_research

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# For the processes that the tests start: NumPy's idle threads would take time from the others.
os.environ["OPENBLAS_NUM_THREADS"] = "1"


def pytest_configure(config):
    """Give each test process its own display, so that windows and key presses do not mix."""
    if sys.platform != "linux" or not shutil.which("Xvfb"):
        return
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp", "-noreset"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    os.environ["DISPLAY"] = f":{server.stdout.readline().strip()}"
    # A shell outlives this process and then stops the server: Xlib aborts if it goes first.
    watch = f"while kill -0 {os.getpid()} 2>/dev/null; do sleep 1; done; kill {server.pid}"
    config.xvfb = server, subprocess.Popen(["sh", "-c", watch], **_SILENT)


_SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "start_new_session": True}


def pytest_collection_finish():
    """Each collection of garbage would otherwise go through every library that the tests import."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _logs_are_closed():
    """The threads of logs that were left open would slow all later tests down."""
    yield
    while writing._open_logs:
        writing._open_logs.popitem()[1].close()


@pytest.fixture(scope="session", autouse=True)
def _no_tracker_is_contacted():
    """A test that forgets its wire fails here, before any packet is sent."""

    def refuse(*_):
        pytest.fail("This would contact a tracker. Use a wire from tests/support/wires.py.")

    import_titta()
    if importlib.util.find_spec("tobii_research"):
        import_tobii_research()
    with pytest.MonkeyPatch.context() as patch:
        if importlib.util.find_spec("pylink"):
            patch.setattr("pylink.eyelink.EyeLink.open", refuse)
        yield


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CONFLA_DATA", default)).resolve()
    if not (folder / "carr2022").is_dir():
        pytest.skip("set CONFLA_DATA to the public recordings (see docs/reference/accuracy.md)")
    return folder


@pytest.fixture(scope="session")
def _window():
    from psychopy import monitors, visual

    monitor = monitors.Monitor("confla-test", width=35.0, distance=60.0)
    monitor.setSizePix((1280, 800))
    window = visual.Window(
        (1280, 800), units="pix", color="white", monitor=monitor, checkTiming=False
    )
    yield window
    window.close()


@pytest.fixture
def win(_window):
    """A real, blank, white window of 1280 x 800 in pix units."""
    from psychopy import event

    _window.units = "pix"
    _window.clearAutoDraw()
    _window.flip()
    event.clearEvents()  # Keys that were meant for a compiled study may have reached this window.
    return _window


@pytest.fixture
def reader(win, tmp_path):
    """A LineTracker with a log, on three lines and scripted gaze."""
    tracker = LineTracker(win, page(3), Scripted(), log=tmp_path / "p01")
    yield tracker
    tracker.stop()
