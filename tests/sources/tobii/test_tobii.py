import math
import sys

import pytest

from psychopy_confla import ConflaError, LineTracker, calibrate, open_source
from psychopy_confla.builder.gaze_calibration import GazeCalibrationRoutine
from psychopy_confla.calibration import targets
from tests.support.builder import (
    compile_experiment,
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
from tests.support.trials import events_in, press, show_a_trial, trial_on


def test_tobii_mistakes_name_the_remedy(win, tobii, monkeypatch):
    for tobii.serials, remedy in (([], "No Tobii was found"), (["A", "B"], "numbers: A, B")):
        with pytest.raises(ConflaError, match=remedy):
            open_source("tobii", win)
    assert open_source("tobii", win, serial="B").describe()["serial"] == "B"
    with pytest.raises(ConflaError, match="60"):
        open_source("tobii", win, serial="B", frequency=90)
    monkeypatch.setitem(sys.modules, "tobii_research", None)
    monkeypatch.setattr(sys, "version_info", (3, 11, 0))
    with pytest.raises(ConflaError, match=r"Python 3\.10 only"):
        open_source("tobii", win)


def test_each_eye_and_pupil_is_saved(win, tobii, tmp_path):
    with trial_on(win, "tobii", page(), tmp_path / "p"):
        tobii.send([(320, 200, 0.01)])
        tobii.send([(640, 200, 0.02)], left=False)
    both, one = read_csv(tmp_path / "p_raw.csv")
    assert [both["time"], one["time"]] == [e["time"] for e in read_csv(tmp_path / "p_samples.csv")]
    assert both["left_gaze_point_on_display_area_x"] == "0.25"
    assert both["left_pupil_diameter"] == "3.0"
    assert (one["left_gaze_point_validity"], one["right_gaze_point_validity"]) == ("0", "1")
    assert one["right_gaze_origin_in_user_coordinate_system_z"] == "600.0"


def test_a_shared_tobii_is_left_as_it_was(win, tobii):
    (tracker,), theirs = tobii.library.find_all_eyetrackers(), []
    tracker.subscribe_to(tobii.library.EYETRACKER_GAZE_DATA, lambda data: theirs.append(data))
    tobii.calls.clear()
    with trial_on(win, "tobii", page(), None, connection=tracker) as reader:
        tobii.send([(320, 200, 0.01)])
    tobii.send([(320, 200, 0.02)])
    tracker.unsubscribe_from(tobii.library.EYETRACKER_GAZE_DATA)
    assert (reader.summary["samples"], len(theirs)) == (1, 2)
    assert not [call for call in tobii.calls if call.startswith(("set_", "find_", "get_device"))]


def test_a_tobii_is_found_by_its_address(win, tobii):
    assert open_source("tobii", win, address="tobii-prp://TP-1").describe()["serial"] == "TP-1"
    assert "find_all_eyetrackers" not in tobii.calls


@pytest.fixture
def reader(win, tobii, tmp_path):
    made = LineTracker(win, page(), open_source("tobii", win), log=tmp_path / "p")
    yield made
    made.source.close()


@pytest.fixture
def answer(tobii, monkeypatch):
    """Give it a key for each screen with text. Returns those texts, as they are shown."""
    show, keys, texts = targets.TargetScreen.show, [], []

    def participant(screen, shown, text=""):
        x, y = shown[0] if shown else (640, 400)
        tobii.send([(x, y + 30, tobii.time + tick / 50) for tick in range(10)])
        tobii.time += 0.2
        if text:
            texts.append(text)
            press(keys.pop(0))
        return show(screen, shown, text)

    monkeypatch.setattr(targets.TargetScreen, "show", participant)
    monkeypatch.setattr(targets.TargetScreen, "hold", lambda *_: None)
    return lambda *pressed: keys.extend(pressed) or texts


@pytest.mark.parametrize(
    ("function", "status", "reason"),
    [
        ("calibration_enter_calibration_mode", 210, "already been started"),
        ("screen_based_calibration_collect_data", 204, "connection"),
        ("calibration_compute_and_apply", 201, "license"),
    ],
)
def test_a_refusal_is_explained_and_can_be_retried(reader, tobii, answer, function, status, reason):
    tobii.refusals[function] = [status]
    texts = answer("space", "r", "space", "space")
    assert calibrate(reader)["calibrated"]
    assert reason in texts[1]


def test_one_point_is_redone_and_the_worst_is_offered(reader, tobii, answer):
    points = [(0.1, 0.2), (0.9, 0.2), (0.5, 0.7)]
    tobii.errors[points[1]] = 0.1
    texts = answer("x", "space", "return", "space")
    result = calibrate(reader, points=points)
    assert (tobii.points, result["points_redone"]) == ([points[0], points[2], points[1]], 1)
    assert "Both eyes are seen, at 60 cm" in texts[1]


def test_a_lost_link_is_reopened_between_trials(reader, tobii, tmp_path):
    show_a_trial(reader)
    tobii.fault("link_lost")
    tobii.plugged_in = True
    tobii.streams.clear()
    reader.start()
    tobii.send([(320, 200, 0.01)])
    reader.stop()
    assert (reader.summary["samples"], "link_reopened" in events_in(tmp_path / "p")) == (1, True)


def test_tobii_calibrates_validates_and_can_redo(win, tobii, answer):
    answer("space", "r", "space", "space")
    source = open_source("tobii", win)
    result = calibrate(LineTracker(win, page(), source))
    source.close()
    assert tobii.calls.count("screen_based_calibration_collect_data") == 18
    assert (result["calibrated"], result["points_missed"], tobii.streams) == (True, 0, {})
    assert result["error_lines"] == pytest.approx(0.5)
    assert result["error_degrees"] == pytest.approx(math.degrees(30 * 300 / 800 / 600), rel=0.01)


@needs_xdotool
def test_builder_calibrates_in_lines_before_the_first_trial(tobii, tmp_path):
    participant = """
from psychopy_confla.calibration.targets import TargetScreen
def show(self, targets, text='', real=TargetScreen.show):
    x, y = targets[0] if targets else (0, 0)
    place = x * 1280 / self.screen.width, (y + 20) * 800 / self.screen.height
    wire.send([(*place, wire.time + tick / 50) for tick in range(10)])
    wire.time += 0.2
    return real(self, targets, text)
TargetScreen.show, TargetScreen.hold = show, lambda *_: None
"""
    code = {"Before Experiment": with_wire("TobiiWire") + participant}
    code["End Routine"] = "thisExp.addData('pitch', reader.layout.pitch)"
    exp = new_experiment(code=code, source="tobii", stopVal="0.5")
    set_params(exp.getComponentFromName("passage"), stopVal="0.5")
    exp.flow.addRoutine(exp.addStandaloneRoutine("calibration", GazeCalibrationRoutine(exp)), 0)
    run(compile_experiment(exp, tmp_path), meanwhile=lambda _: xdotool("key", "space"))
    calibration, trial = own_rows(tmp_path)
    pixels = float(calibration["calibration.error_lines"]) * float(trial["pitch"])
    assert pixels == pytest.approx(20, rel=0.02)
