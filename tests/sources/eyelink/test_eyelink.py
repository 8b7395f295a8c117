import itertools
import sys
import types

import numpy as np
import pytest

from psychopy_confla import ConflaError, LineTracker, check_drift, open_source
from psychopy_confla.builder.gaze_calibration import GazeCalibrationRoutine
from psychopy_confla.calibration.targets import TargetScreen
from psychopy_confla.log.reading import replay_log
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
from tests.support.gaze import page
from tests.support.trials import lines_in, play, trial_on, wire_for


def test_eyelink_fixations_and_edf(request, win, story, tmp_path):
    wire, (trial, layout) = wire_for(request, "eyelink", story), story
    (tmp_path / "p1.EDF").write_text("earlier")
    options = {"tracker_fixations": True, "edf": "p1", "folder": tmp_path}
    with trial_on(win, "eyelink", layout, tmp_path / "p", **options) as reader:
        due = [*np.searchsorted(trial.samples[:, 2], [each.end + 0.03 for each in trial.fixations])]
        for fixation, rows in zip(trial.fixations, np.split(trial.samples, due), strict=False):
            play(wire, reader, rows)
            wire.send_fixation(fixation)
    logged = read_csv(tmp_path / "p_fixations.csv")
    assert [float(row["x"]) for row in logged] == [each.x for each in trial.fixations]
    ((_, replayed),) = replay_log(str(tmp_path / "p"))
    assert [float(row["confidence"]) for row in logged] == [e.answer.confidence for e in replayed]
    assert replayed[0].fixation.peak_velocity == 200 * 35
    assert (tmp_path / "p1.EDF").read_text() == "earlier"
    edf = (tmp_path / "p1_2.EDF").read_text("utf-8").splitlines()
    assert edf[:2] == ["DISPLAY_COORDS 0 0 1279 799", "TRIALID 0"]
    assert {"!V IAREA RECTANGLE 1 215 64 258 128 Alex", "!V TRIAL_VAR item a b"} <= set(edf)
    assert edf[-1] == "TRIAL_RESULT 0"
    assert any(" LINE 1 " in message for message in edf)


def test_a_shared_eyelink_is_left_as_it_was(win, eyelink, tmp_path):
    link = eyelink.pylink.EyeLink(None)
    link.startRecording(1, 1, 1, 1)
    eyelink.commands.clear()
    with trial_on(win, "eyelink", page(), None, connection="current"):
        pass
    assert eyelink.commands == eyelink.messages == list(tmp_path.iterdir()) == []
    assert eyelink.recording
    link.close()


def test_the_labs_parser_settings_are_kept(win, eyelink):
    open_source("eyelink", win).close()
    ours = list(eyelink.commands)
    eyelink.pylink.EyeLink(None).close()
    parser = [each for each in eyelink.commands if each.startswith(("saccade_", "recording_parse"))]
    assert len(parser) == 5
    assert not set(parser) & set(ours)
    assert "screen_pixel_coords = 0 0 1279 799" in ours


def test_a_pulled_cable_that_pylink_has_not_noticed(win, eyelink, story, tmp_path, monkeypatch):
    def fail(*_):
        raise RuntimeError("link terminated")

    eyelink.time = story[0].samples[0, 2]
    with trial_on(win, "eyelink", story[1], tmp_path / "p") as reader:
        for name in ("sendMessage", "stopRecording"):
            monkeypatch.setattr(eyelink.pylink.EyeLink, name, fail)
        play(eyelink, reader, story[0].samples[:2000])
    assert {"0", "1"} <= set(lines_in(tmp_path / "p"))


def test_real_pylink_runs_an_experiment_in_dummy_mode(tmp_path):
    code = {"Begin Routine": "psychopy_confla.calibrate(reader)\nassert win.units == 'pix'"}
    exp = new_experiment(code=code, source="eyelink", address="$None", stopVal="1")
    exp.routines["trial"].getComponentFromName("passage").params["stopVal"].val = "1"
    script = compile_experiment(exp, tmp_path)
    assert "address=None" in script.read_text("utf-8")
    run(script)
    (row,), _ = data_of(tmp_path)
    assert row["reader.source"] == "eyelink_dummy"


@needs_xdotool
@pytest.mark.parametrize(("ending", "status"), [("end", 0), ("escape", 0), ("exception", 1)])
def test_the_edf_is_fetched_however_the_experiment_ends(tmp_path, ending, status):
    act = {"end": "continueRoutine = False", "exception": "1 / 0"}
    frame = f"""
wire.send([(640, reader.layout.centres[0], (10 * frameN + n) / 1000) for n in range(10)])
if reader.line == 0:
    {act.get(ending, "open('ready', 'w').close()")}
"""
    code = {"Before Experiment": with_wire("EyeLinkWire"), "Each Frame": frame}
    script = compile_experiment(new_experiment(code=code, source="eyelink", edf="p1"), tmp_path)
    ready = (tmp_path / "ready").exists
    run(script, meanwhile=lambda _: ready() and xdotool("key", "Escape"), status=status)
    edf = (tmp_path / "data" / "p1.EDF").read_text("utf-8").splitlines()
    assert (edf[1], edf[-1]) == ("TRIALID 0", "TRIAL_RESULT 0")
    assert any(" LINE 0 " in message for message in edf)


@needs_xdotool
def test_set_up_and_drift_check_run_through_the_vendors_graphics(tmp_path):
    watch = """
from EyeLinkCoreGraphicsPsychoPy import EyeLinkCoreGraphicsPsychoPy as Graphics
def press(key):
    with open('key', 'w') as file:
        file.write(key)
def draw(self, x, y, real=Graphics.draw_cal_target):
    real(self, x, y)
    drawn.append((x, y))
    press('space')
drawn = []
Graphics.draw_cal_target = draw
press('Escape')
logging.console.setLevel(logging.WARNING)
"""
    after = """
assert (win.units, logging.console.level, win._toDraw) == ('height', logging.WARNING, [])
thisExp.addData('drawn', str(drawn))
"""
    code = {"Before Experiment": with_wire("EyeLinkWire"), "Begin Experiment": watch}
    exp = new_experiment(code={**code, "Begin Routine": after}, source="eyelink", stopVal="0.5")
    set_params(exp.settings, Units="height")
    set_params(exp.getComponentFromName("passage"), stopVal="0.5", units="pix")
    check = {"procedure": "tracker_drift_check", "pos": "(0, 0.25)"}
    for place, (name, values) in enumerate({"setup": {}, "check": check}.items()):
        routine = GazeCalibrationRoutine(exp, name, **values)
        exp.flow.addRoutine(exp.addStandaloneRoutine(name, routine), place)

    def experimenter(_):
        if (key := tmp_path / "key").exists() and (name := key.read_text()):
            xdotool("key", name)

    run(compile_experiment(exp, tmp_path), meanwhile=experimenter)
    setup, check, trial = own_rows(tmp_path)
    assert (setup["setup.calibrated"], check["check.y"]) == ("True", "256.0")
    assert trial["drawn"] == "[(640, 256), (640, 256)]"


def test_a_drift_check_that_the_host_refuses_does_not_end_the_study(win, eyelink, monkeypatch):
    def refuse(*_):
        raise RuntimeError("Invalid tracker mode")

    monkeypatch.setattr(eyelink.pylink.EyeLink, "doDriftCorrect", refuse)
    monkeypatch.setattr(TargetScreen, "watch", lambda *_: itertools.repeat(((0.0, 12.0), [])))
    source = open_source("eyelink", win)
    with pytest.warns(UserWarning, match="Invalid tracker mode"):
        assert check_drift(LineTracker(win, page(), source), on_tracker=True)["error_y"] == 12
    source.close()
    assert source.drift_prior.offset == 12


def test_eyelink_mistakes_name_the_remedy(win, eyelink, monkeypatch):
    with pytest.raises(ConflaError, match="1 to 8 letters"):
        open_source("eyelink", win, edf="participant 1")
    for module, remedy in ((None, "pip install sr-research"), (types.ModuleType("x"), "unrelated")):
        monkeypatch.setitem(sys.modules, "pylink", module)
        with pytest.raises(ConflaError, match=remedy):
            open_source("eyelink", win)
