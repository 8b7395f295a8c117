"""Compiled studies with calibration and the check before a text, worked by keys and pointer."""

import csv
import json

import pytest
from psychopy import experiment
from psychopy.experiment.components.code import CodeComponent
from psychopy.experiment.utils import CodeGenerationException

from psychopy_confla.builder.gaze_calibration import GazeCalibrationRoutine
from psychopy_confla.cli.main import main
from tests.support.builder import (
    compile_experiment,
    data_of,
    needs_xdotool,
    new_experiment,
    own_rows,
    read_csv,
    run,
    set_params,
    with_wire,
    xdotool,
)
from tests.support.iohub import iohub_port  # noqa: F401
from tests.support.trials import in_order

# Tells the test what is on the screen, which it could otherwise only read from pixels.
WATCH = """
import json
from psychopy_confla.calibration import targets
from psychopy_confla.calibration.targets import TargetScreen
from psychopy_confla.sources.iohub.source import IoHubSource
def tell(*state):
    with open('screen.new', 'w') as file:
        json.dump(state, file)
    os.replace('screen.new', 'screen')
def show(self, targets, text='', real=TargetScreen.show):
    tell('text' if text else 'target', text or targets[0])
    return real(self, targets, text)
def run_setup(self, options, real=IoHubSource.run_setup):
    tell('setup', None)
    return real(self, options)
TargetScreen.show, IoHubSource.run_setup = show, run_setup
targets._TIMEOUT = 3
"""


def add_routine(exp, place, name, **values):
    routine = GazeCalibrationRoutine(exp, name, **values)
    exp.flow.addRoutine(exp.addStandaloneRoutine(name, routine), place)
    return routine


def short_trial(code, **tracker):
    exp = new_experiment(code=code, stopVal="0.5", **tracker)
    set_params(exp.getComponentFromName("passage"), stopVal="0.5")
    return exp


@needs_xdotool
@pytest.mark.usefixtures("iohub_port")
def test_the_gate_on_real_iohub(tmp_path):
    away = "os.system('xdotool mousemove 0 0')\nopen('read', 'w')"
    code = {"Before Experiment": WATCH, "End Routine": away}
    exp = short_trial(code, source="iohub")
    tracker = {"eyetracker": "eyetracker.hw.mouse.EyeTracker", "mgBlink": "('MIDDLE_BUTTON',)"}
    set_params(exp.settings, mgMove="CONTINUOUS", **tracker)
    add_routine(exp, 0, "calibration", points="3")
    check = add_routine(exp, 1, "check", procedure="drift_check")
    exp.flow.extend([check, exp.routines["trial"]])
    # The first text: retry, recalibrate, and then look at the letter. The second: go on.
    keys, texts, seen = ["r", "c", "g"], [], {"kind": None}

    def people(_):
        if not (tmp_path / "screen").exists():
            return
        kind, what = json.loads((tmp_path / "screen").read_text())
        new, seen["kind"] = kind != seen["kind"], kind
        if kind == "setup":
            xdotool("key", "space")
        elif kind == "text":
            texts.extend([what] * new)
            xdotool("key", keys[len(texts) - 1])
        else:
            lines = 0 if len(texts) == 2 and not (tmp_path / "read").exists() else 2
            xdotool("mousemove", round(what[0]), round(what[1] + lines * 60))

    run(compile_experiment(exp, tmp_path), meanwhile=people)
    calibration, first, second = own_rows(tmp_path)
    assert calibration["calibration.calibrated"] == "True"
    columns = ("check.passed", "check.attempts", "check.recalibrations")
    results = [[row[column] for column in columns] for row in (first, second)]
    assert results == [["True", "3", "1"], ["False", "1", "0"]]
    assert ["2.0 lines below" in text for text in texts] == [True] * 3
    rows = [
        row
        for row in read_csv(next(tmp_path.glob("data/*_events.csv")))
        if row["kind"] == "drift_check_failed"
    ]
    choices = [json.loads(row["details"])["choice"] for row in rows]
    assert choices == ["retry", "recalibrate", "continue"]


@needs_xdotool
@pytest.mark.parametrize("keyboard", ["PsychToolbox", "ioHub"])
@pytest.mark.usefixtures("iohub_port")
def test_escape_held_to_leave_set_up_does_not_end_the_study(tmp_path, keyboard):
    waiting = """
from EyeLinkCoreGraphicsPsychoPy import EyeLinkCoreGraphicsPsychoPy as Graphics
def get_input_key(self, real=Graphics.get_input_key):
    open('setup', 'w').close()
    return real(self)
Graphics.get_input_key = get_input_key
psychopy_confla.calibration.targets._TIMEOUT = 1.5
"""
    code = {"Before Experiment": with_wire("EyeLinkWire"), "Begin Experiment": waiting}
    code["Each Frame"] = "continueRoutine = os.path.exists('setup') or t < 0.5"
    code["End Routine"] = "thisExp.addData('whole', True)"
    exp = new_experiment(code=code, source="eyelink")
    set_params(exp.settings, keyboardBackend=keyboard)
    add_routine(exp, 0, "calibration")
    add_routine(exp, 1, "check", procedure="drift_check", pos="(0, 0)")

    def experimenter(_):
        if (tmp_path / "setup").exists():
            # Long enough for the key to repeat.
            xdotool("keydown", "Escape", "sleep", 3, "keyup", "Escape")
            (tmp_path / "setup").unlink()

    run(compile_experiment(exp, tmp_path), meanwhile=experimenter)
    assert own_rows(tmp_path)[-1].get("whole") == "True"


def test_a_slow_start_of_recording_is_not_in_the_first_frame(tmp_path):
    code = {"Before Experiment": with_wire("EyeLinkWire") + "wire.start_takes = 0.6"}
    code["Each Frame"] = """
if frameN == 0:
    began = [when for when, call in wire.calls if call == 'startRecording']
    thisExp.addData('lead', time.perf_counter() - routineTimer.getTime() - began[-1])
"""
    code["Begin Experiment"] = "import time"
    run(compile_experiment(short_trial(code, source="eyelink"), tmp_path))
    (row,), _ = data_of(tmp_path)
    assert float(row["lead"]) >= 0.7


@needs_xdotool
def test_a_whole_study_sends_what_sr_researchs_example_does(tmp_path):
    assert main(["examples", str(tmp_path)]) == 0
    exp = experiment.Experiment()
    exp.loadFromXML(str(tmp_path / "boundary.psyexp"))
    set_params(exp.getComponentFromName("reader"), source="eyelink")
    participant = """
import atexit, csv
from psychopy_confla.calibration.targets import TargetScreen
def show(self, targets, text='', real=TargetScreen.show):
    wire.send([(*targets[0], wire.time + tick / 50) for tick in range(10)])
    wire.time += 0.2
    return real(self, targets, text)
TargetScreen.show = show
wire.refusals['doTrackerSetup'] = [None]
atexit.register(lambda: csv.writer(open('calls', 'w', buffering=1)).writerows(wire.calls))
"""
    code = {"Before Experiment": with_wire("EyeLinkWire") + participant}
    code["Each Frame"] = "wire.send([(500, 200, wire.time)])\ncontinueRoutine = frameN < 30"
    exp.routines["reading"].addComponent(set_params(CodeComponent(exp, "reading"), **code))
    run(compile_experiment(exp, tmp_path), meanwhile=lambda _: xdotool("key", "space", "y"))
    with open(tmp_path / "calls", encoding="utf-8") as file:
        calls = [call for _, call in csv.reader(file)]
    wanted = ["openDataFile", "setOfflineMode", "screen_pixel_coords", "DISPLAY_COORDS"]
    wanted += ["doTrackerSetup"]
    for number, item in enumerate(("ferry", "bees", "clock", "piano")):
        wanted += ["clear_screen 0", "bitmapBackdrop", f"TRIALID {number}", "record_status_message"]
        wanted += ["setOfflineMode", "startRecording", "TEXT_ONSET", "!V CLEAR", "!V IMGLOAD"]
        wanted += ["!V IAREA", "TEXT_OFFSET", "!V CLEAR", "stopRecording", f"VAR item {item}"]
        wanted += ["!V TRIAL_VAR response.keys y", "TRIAL_RESULT 0"]
    wanted += ["setOfflineMode", "clear_screen 0", "closeDataFile", "receiveDataFile"]
    assert in_order(calls, *wanted)
    assert [calls.count(each) for each in ("startRecording", "TRIAL_RESULT 0")] == [4, 4]
    assert not any("|" in call for call in calls if "IAREA" in call)


def test_a_check_at_the_start_needs_the_text_next(tmp_path):
    exp = new_experiment()
    add_routine(exp, 1, "check", procedure="drift_check")
    with pytest.raises(CodeGenerationException, match=r"check: .*directly before"):
        compile_experiment(exp, tmp_path)


def test_the_labs_choices_compile_to_the_calls(tmp_path):
    exp = new_experiment(source="eyelink", sampleRate="500", commands="a = 'b'; c")
    add_routine(exp, 0, "setup", points="13", area="0.8, 0.6", target="animated", color="red")
    add_routine(exp, 1, "old", procedure="drift_check", pos="(0, 0)")
    add_routine(exp, 2, "new", procedure="drift_check", tolerance="0.5", onFailure="calibrate")
    script = compile_experiment(exp, tmp_path).read_text("utf-8")
    assert "points=13, area=[0.8, 0.6], target='animated', color='red', sounds=True)" in script
    assert "check_drift(reader, (0, 0), tolerance=1.0)" in script
    assert "check_drift(reader, 'start', tolerance=0.5, on_failure='calibrate')" in script
    assert "sample_rate=500, commands=\"a = 'b'; c\"" in script
