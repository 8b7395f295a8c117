import subprocess
import sys
from types import SimpleNamespace

from psychopy_confla.patches import Patch

STUDY = """
import atexit, sys
def patched():
    found = [win.backend.swapBuffers, box.draw, box.box.draw, sys.excepthook]
    found.append(box.fontMGR.getFontsMatching)
    return [hasattr(each, "patch") for each in (*found, data.ExperimentHandler.saveAsWideText)]
atexit.register(lambda: print("at exit", patched()))

from psychopy import data, visual
from psychopy_confla import LineTracker, open_source
from psychopy_confla.builder.element import CompileError
win = visual.Window(checkTiming=False)
box = visual.TextBox2(win, "Some words", font="JetBrains Mono")
experiment = data.ExperimentHandler(savePickle=False, saveWideText=False)
source = open_source("simulated", win)
LineTracker(win, box, source, experiment=experiment, read_late=True).prepare()
LineTracker(win, box, source, read_late=True).start()
CompileError("a component")
print("running", patched())
"""


def test_every_patch_is_undone_at_exit():
    said = subprocess.run([sys.executable, "-c", STUDY], capture_output=True, text=True).stdout
    assert f"running {[True] * 6}" in said
    assert f"at exit {[False] * 6}" in said


def test_a_patch_under_somebody_elses_is_switched_off_and_theirs_stays():
    owner = SimpleNamespace(call=lambda: "own")
    patch = Patch(owner, "call", lambda call: f"ours {call()}")
    ours, owner.call = owner.call, lambda: f"theirs {ours()}"
    assert owner.call() == "theirs ours own"
    patch.undo()
    assert owner.call() == "theirs own"
