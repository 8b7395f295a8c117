"""SR Research's real plugin in ioHub's real process, over pylink's wire."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.iohub import iohub_port  # noqa: F401
from tests.support.trials import in_order

pytestmark = pytest.mark.usefixtures("iohub_port")

# Python runs this as it starts, in ioHub's process too.
HOST = """
import os, pathlib, sys, threading, time
import pylink, pytest
from tests.support.wires import EyeLinkWire

HERE = pathlib.Path(__file__).parent

def refuse(*_):
    raise RuntimeError("Could not connect to tracker")

def look():
    while True:
        wire.time = time.perf_counter() - began
        wire.send([(400, 300, wire.time)])
        if wire.recording and (HERE / "abort").exists():
            wire.abort("SKIP_TRIAL")
        time.sleep(0.004)

pylink.eyelink.EyeLink.open = refuse
if os.environ["HOST_ANSWERS"] and "start_iohub_process" in " ".join(sys.orig_argv):
    wire, began = EyeLinkWire(pytest.MonkeyPatch()), time.perf_counter()
    wire.may_block, wire.while_waiting = True, lambda: time.sleep(1)
    threading.Thread(target=look, daemon=True).start()
"""
STUDY = """
import json, sys, time
from psychopy import plugins, visual
from psychopy.iohub import launchHubServer
from psychopy_confla import ConflaError, LineTracker, open_source
from tests.support.gaze import page

plugins.activatePlugins()
win = visual.Window(fullscr=True, units="pix", checkTiming=False)
# Were the wire missing, only this computer would be tried.
settings = {"name": "tracker", "network_settings": "127.0.0.1"}
settings["default_native_data_file_name"] = "p1"
settings["enable_interface_without_connection"] = sys.argv[1] == "dummy"
hub = launchHubServer(window=win, **{"eyetracker.hw.sr_research.eyelink.EyeTracker": settings})

def read_until(done):
    end = time.monotonic() + 30
    while not done() and time.monotonic() < end:
        reader.update()
        win.flip()

try:
    source = open_source("iohub", win, commands="record_status_message '5%s%n'")
    result = source.describe()
    if sys.argv[1] == "host":
        reader = LineTracker(win, page(), source)
        reader.start()
        read_until(lambda: reader.fixation)
        result["gaze"] = reader.fixation.x, reader.fixation.y
        open("abort", "w").close()
        read_until(lambda: reader.aborted)
        reader.stop()
        result |= reader.summary
except ConflaError as error:
    result = {"error": str(error)}
finally:
    hub.quit()
with open("result.json", "w") as file:
    json.dump(result, file)
"""


def run_study(folder, mode):
    pytest.importorskip("psychopy_eyetracker_sr_research")
    (folder / "sitecustomize.py").write_text(HOST)
    (folder / "study.py").write_text(STUDY)
    paths = [folder, Path(__file__).parents[3], *filter(None, [os.environ.get("PYTHONPATH")])]
    wired = {"PYTHONPATH": os.pathsep.join(map(str, paths)), "HOST_ANSWERS": "1" * (mode == "host")}
    subprocess.run(
        [sys.executable, "study.py", mode], cwd=folder, env=os.environ | wired, check=True
    )
    return json.loads((folder / "result.json").read_text())


def test_its_fall_back_to_a_dummy_is_refused(tmp_path):
    assert "ioHub found no EyeLink" in run_study(tmp_path, "unplugged")["error"]


def test_a_dummy_that_was_chosen_is_named(tmp_path):
    assert run_study(tmp_path, "dummy")["source"] == "iohub_dummy"


def test_gaze_comes_trials_are_marked_and_an_abort_is_noticed(tmp_path):
    result = run_study(tmp_path, "host")
    assert (result["source"], result["aborted"]) == ("iohub", "unknown")
    assert result["gaze"] == pytest.approx([400, 300], abs=2)
    (edf,) = tmp_path.rglob("p1.EDF")
    marks = ("TRIALID 0", "TEXT_ONSET", "!V IAREA", "TEXT_OFFSET", "TRIAL_RESULT -1")
    assert in_order(edf.read_text("utf-8").splitlines(), *marks)
