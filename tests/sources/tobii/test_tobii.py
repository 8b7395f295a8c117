import math
import re
import sys
from pathlib import Path
from unittest import mock

import pytest

from psychopy_confla import ConflaError, LineTracker, calibrate, open_source
from psychopy_confla.builder.gaze_calibration import GazeCalibrationRoutine
from psychopy_confla.calibration import targets
from psychopy_confla.clock import now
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


def test_tobii_mistakes_name_the_remedy(win, tobii):
    for tobii.serials, remedy in (([], "No Tobii was found"), (["A", "B"], "numbers: A, B")):
        with pytest.raises(ConflaError, match=remedy):
            open_source("tobii", win)
    assert open_source("tobii", win, serial="B").describe()["serial"] == "B"
    with pytest.raises(ConflaError, match="60"):
        open_source("tobii", win, serial="B", frequency=90)
    assert open_source("tobii", win, serial="B", frequency=60).describe()["rate"] == 60
    with pytest.raises(ConflaError, match=r"(?i)at C \(.*Network Runtime"):
        open_source("tobii", win, address="C")
    with pytest.raises(ConflaError, match="must be an EyeTracker"):
        open_source("tobii", win, connection="current")


@pytest.mark.parametrize(("python", "package"), [(10, "tobii-research"), (11, "TittaPy")])
def test_a_missing_library_is_named(win, monkeypatch, python, package):
    for name in ("tobii_research", "TittaPy_v1", "TittaPy_v2"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(sys, "version_info", (3, python, 0))
    with pytest.raises(ConflaError, match=f"pip install {package}"):
        open_source("tobii", win)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_tobiis_native_code_is_never_loaded_by_a_test(win, tobii):
    open_source("tobii", win).close()
    loaded = Path("/proc/self/maps").read_text()
    assert not re.search(r"tittapy\.libs/libtobii|tobii_research_interop", loaded)


def test_an_old_model_is_sent_to_the_library_that_knows_it(win, tobii_research):
    tobii_research.serials = []
    with pytest.raises(ConflaError) as refusal:
        open_source("tobii", win)
    assert ("tobii-research==1.11.0" in str(refusal.value)) == (tobii_research.sdk == 2)


def test_both_libraries_give_the_same_raw_table(request, win, tmp_path):
    def table(name):
        wire = request.getfixturevalue(name)
        with trial_on(win, "tobii", page(), tmp_path / name):
            wire.send([(320, 200, 0.01), (math.nan, math.nan, 0.02)], left=False)
        rows = read_csv(tmp_path / f"{name}_raw.csv")
        # Only tobii-research 1 has the track box.
        return [{k: v for k, v in e.items() if k != "time" and "trackbox" not in k} for e in rows]

    sdk = request.getfixturevalue("tobii_research").sdk
    assert table("tobii_research") == table(f"tobii_titta{sdk}") != []


def test_samples_and_notices_are_put_on_our_clock(win, tobii):
    source, tobii.time, before = open_source("tobii", win), 5000.0, now()
    source.start_recording()
    after, tobii.time = now(), 5000.25
    tobii.send([(320, 200, 5000.0)])
    tobii.fault("link_lost")
    sample, notice = source.poll()
    source.close()
    assert before <= sample.time <= after
    assert notice.time - sample.time == pytest.approx(0.25)


def test_a_calibration_counts_only_the_gaze_that_it_used(win, tobii):
    calibration = open_source("tobii", win).point_calibration()
    tobii.miss((0.5, 0.5), 0.125)
    with calibration.calibrating():
        calibration.collect((0.5, 0.5))
        assert calibration.apply() == {(0.5, 0.5): (0.5, 0.625)}


def test_gaze_from_between_trials_is_left_out(reader, tobii):
    show_a_trial(reader)
    tobii.send([(320, 200, 0.01)])
    show_a_trial(reader)
    assert reader.summary["samples"] == 0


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


@pytest.mark.parametrize("name", ["tobii_titta1", "tobii_titta2"])
def test_a_shared_trackers_buffer_is_left_as_it_was(request, win, name):
    wire = request.getfixturevalue(name)
    (tracker := wire.library.EyeTracker("TP-1")).start("gaze")
    wire.send([(320, 200, 0.01)])
    wire.time = 0.015
    with trial_on(win, "tobii", page(), None, connection=tracker) as reader:
        wire.send([(320, 200, 0.02)])
        reader.update()
    wire.send([(320, 200, 0.03)])
    assert (reader.summary["samples"], len(tracker.consume_N("gaze")["left_pupil_valid"])) == (1, 3)
    assert tracker.stop("gaze")
    assert tracker.stop("notification")


def test_a_labs_wrapper_serves_as_a_connection(win, tobii_research):
    (tracker,) = tobii_research.library.find_all_eyetrackers()
    wrapper = mock.Mock(wraps=tracker, model="wrapped", serial_number="A")
    with trial_on(win, "tobii", page(), None, connection=wrapper) as reader:
        tobii_research.send([(320, 200, 0.01)])
    assert reader.summary["samples"] == 1
    assert (reader.source.tracker, reader.source.library) == (wrapper, tobii_research.library)


def test_a_shared_tobii_is_left_as_it_was(win, tobii_research):
    tobii = tobii_research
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
    ("step", "status", "reason"),
    [
        ("enter_calibration_mode", 210, "already"),
        ("collect_data", 204, "connection"),
        ("compute_and_apply", 201, "license"),
    ],
)
def test_a_refusal_is_explained_and_can_be_retried(reader, tobii, answer, step, status, reason):
    tobii.refuse(step, status)
    texts = answer("space", "r", "space", "space")
    assert calibrate(reader)["calibrated"]
    assert reason in texts[1].lower()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("step", "collected"), [("collect_data", 6), ("compute_and_apply", 5)])
def test_a_point_that_fails_is_taken_again_but_a_failed_result_stands(
    reader, tobii, answer, step, collected
):
    tobii.refuse(step, 214)
    answer("space", "space")
    assert calibrate(reader, points=5)["calibrated"] is (step == "collect_data")
    assert tobii.calls.count("screen_based_calibration_collect_data") == collected


def test_one_point_is_redone_and_the_worst_is_offered(reader, tobii, answer):
    points = [(0.1, 0.2), (0.9, 0.2), (0.5, 0.7)]
    tobii.miss(points[1], 0.1)
    texts = answer("x", "space", "return", "space")
    result = calibrate(reader, points=points)
    assert (tobii.points, result["points_redone"]) == ([points[0], points[2], points[1]], 1)
    assert "Both eyes are seen, at 60 cm" in texts[1]


def test_a_lost_link_is_reopened_between_trials(reader, tobii, tmp_path):
    show_a_trial(reader)
    tobii.fault("link_lost")
    tobii.plugged_in = True
    tobii.forget_streams()
    reader.start()
    tobii.send([(320, 200, 0.01)])
    reader.stop()
    assert (reader.summary["samples"], "link_reopened" in events_in(tmp_path / "p")) == (1, True)
    reader.start()
    tobii.fault("link_lost")
    reader.stop()
    assert "link is down" in reader.summary["tracker_fault"]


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
@pytest.mark.parametrize("name", ["tobii_research", "tobii_titta2"])
def test_builder_calibrates_in_lines_before_the_first_trial(request, name, tmp_path):
    tobii = request.getfixturevalue(name)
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
    code = {"Before Experiment": with_wire(type(tobii).__name__) + participant}
    code["End Routine"] = "thisExp.addData('pitch', reader.layout.pitch)"
    exp = new_experiment(code=code, source="tobii", stopVal="0.5")
    set_params(exp.getComponentFromName("passage"), stopVal="0.5")
    exp.flow.addRoutine(exp.addStandaloneRoutine("calibration", GazeCalibrationRoutine(exp)), 0)
    run(compile_experiment(exp, tmp_path), meanwhile=lambda _: xdotool("key", "space"))
    calibration, trial = own_rows(tmp_path)
    pixels = float(calibration["calibration.error_lines"]) * float(trial["pitch"])
    assert pixels == pytest.approx(20, rel=0.02)
