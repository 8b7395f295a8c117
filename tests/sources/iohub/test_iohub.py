import math

import pytest
from psychopy.iohub.devices.eyetracker import BinocularEyeSampleEvent, MonocularEyeSampleEvent

from psychopy_confla import ConflaError, LineTracker, calibrate, open_source
from psychopy_confla.clock import now
from tests.support.builder import read_csv
from tests.support.gaze import page
from tests.support.trials import (
    events_in,
    in_order,
    lines_in,
    play,
    show_a_trial,
    trial_on,
    wire_for,
)


@pytest.mark.parametrize("kind", [MonocularEyeSampleEvent, BinocularEyeSampleEvent])
def test_lost_samples_are_not_gaze_at_the_centre(win, iohub, kind):
    iohub.kind = kind
    source = open_source("iohub", win)
    source.start_recording()
    iohub.send([(640, 400, 0.1), (math.nan, math.nan, 0.2)])
    centre, lost = source.poll()
    assert (centre.x, centre.y, math.isnan(lost.x)) == (640, 400, True)


@pytest.mark.parametrize("was_recording", [True, False])
def test_recording_is_left_as_it_was(win, iohub, was_recording):
    iohub.recording = was_recording
    with trial_on(win, "iohub", page(), None):
        assert iohub.recording
    assert iohub.recording == was_recording


def test_no_tracker_names_the_remedy(win):
    with pytest.raises(ConflaError, match="Experiment Settings"):
        open_source("iohub", win)


@pytest.mark.filterwarnings("ignore:The tracker was not calibrated")
@pytest.mark.parametrize(
    ("path", "reply", "calibrated"),
    [
        ("mouse", {"RESULT": "CALIBRATION_OK"}, True),
        ("mouse", {"RESULT": "CALIBRATION_ABORTED"}, False),
        ("sr_research.eyelink", {"message": "GOOD", "result": 0}, True),
        ("sr_research.eyelink", {"message": "", "result": 1000}, False),
        ("sr_research.eyelink", {"message": "calibration_result: 27", "result": 1000}, False),
        ("sr_research.eyelink", 201, False),
        ("tobii", {"status": "calibration_status_success", "points": []}, True),
        ("tobii", {"status": "calibration_status_failure", "points": []}, False),
        ("tobii", {"status": "Calibration Aborted"}, False),
        ("tobii", 201, False),
        ("gazepoint.gp3", {"SUMMARY": {"AVE_ERROR": 19.4, "VALID_POINTS": 9}}, True),
        ("gazepoint.gp3", {"SUMMARY": {"AVE_ERROR": 0, "VALID_POINTS": 0}}, False),
        ("gazepoint.gp3", None, False),
        ("pupil_labs.pupil_core", 200, True),
        ("pupil_labs.pupil_core", 205, False),
        ("pupil_labs.neon", 200, False),
    ],
)
def test_each_plugins_calibration_is_judged(win, iohub, path, reply, calibrated):
    iohub.path, iohub.reply = path, reply
    reader = LineTracker(win, page(), open_source("iohub", win))
    assert calibrate(reader)["calibrated"] is calibrated


def test_the_labs_settings_reach_the_plugin(win, iohub):
    iohub.reply = 200
    reader = LineTracker(win, page(), open_source("iohub", win, commands="a = 1%"))
    calibrate(reader, points=5, area=(0.7, 0.6), background="black")
    assert (iohub.setup["type"], iohub.setup["unit_type"]) == ("FIVE_POINTS", "pix")
    assert list(iohub.setup["screen_background_color"]) == [-1] * 3
    assert in_order(iohub.calls, "a = 1%", "calibration_area_proportion = 0.7 0.6")


@pytest.mark.parametrize("path", ["pupil_labs.neon", "pupil_labs.pupil_core"])
def test_pupil_labs_events_of_the_pupil_are_not_gaze(request, win, story, tmp_path, path):
    wire, (trial, layout) = wire_for(request, "iohub", story), story
    wire.kind, rows = MonocularEyeSampleEvent, trial.samples[:3000]
    with trial_on(win, "iohub", layout, tmp_path / "plain") as reader:
        play(wire, reader, rows)
    wire.path = path
    with trial_on(win, "iohub", layout, tmp_path / "p") as reader:
        for row in rows.tolist():
            wire.send([row])
            if path.endswith("neon"):
                axes = {"left_gaze_x": 0.1, "right_gaze_x": -0.1, "left_pupil_measure1": 4.5}
                wire.add_event(BinocularEyeSampleEvent, time=row[2], **axes)
            else:
                wire.add_event(wire.kind, time=row[2], gaze_x=math.nan, gaze_y=math.nan)
    assert reader.summary["samples"] == len(rows)
    assert lines_in(tmp_path / "p") == lines_in(tmp_path / "plain") != []
    pupil, size = ("left_pupil", "4.5") if path.endswith("neon") else ("right_pupil", "3.5")
    assert read_csv(tmp_path / "p_raw.csv")[0][pupil] == size


def test_an_eyelinks_trials_are_marked(win, iohub):
    show_a_trial(LineTracker(win, page(1), open_source("iohub", win)))
    start = ("draw_box", "TRIALID 0", "startRecording", "TEXT_ONSET", "!V IAREA", "TEXT_OFFSET")
    assert in_order(iohub.calls, *start, "stopRecording", "TRIAL_VAR item 1", "TRIAL_RESULT 0")


@pytest.mark.parametrize(
    ("path", "marked"), [("gazepoint.gp3", True), ("sr_research.eyelink", False)]
)
def test_other_trials_are_marked_in_iohubs_file_at_most(win, iohub, path, marked):
    iohub.path = path
    show_a_trial(LineTracker(win, page(1), open_source("iohub", win, mark_trials=marked)))
    assert not any("TRIAL" in call for call in iohub.calls)
    assert iohub.hdf5 == ["TRIALID 0", "!V TRIAL_VAR item 1", "TRIAL_RESULT 0"] * marked


def test_a_refusal_to_record_and_a_stop_are_noticed(win, iohub, tmp_path, monkeypatch):
    reader = LineTracker(win, page(1), open_source("iohub", win), log=tmp_path / "p")
    iohub.refusals = 4
    with pytest.warns(UserWarning, match="does not start recording"):
        show_a_trial(reader)
    reader.start()
    assert iohub.recording
    iohub.recording = False
    monkeypatch.setattr("psychopy_confla.sources.iohub.source.now", lambda: now() + 1)
    with pytest.warns(UserWarning, match="stopped recording"):
        reader.stop()
    assert iohub.calls.count("TRIAL_RESULT -1") == 2
    assert in_order(events_in(tmp_path / "p"), "recording_failed", "recording_stopped")


def test_a_lost_link_is_reopened_into_a_new_file(win, iohub):
    reader = LineTracker(win, page(1), open_source("iohub", win))
    iohub.connected = False
    with pytest.warns(UserWarning, match="confla fetch FOLDER --edf"):
        show_a_trial(reader)
    assert in_order(iohub.calls, "open_data_file", "DISPLAY_COORDS", "TRIALID", "TRIAL_RESULT 0")
