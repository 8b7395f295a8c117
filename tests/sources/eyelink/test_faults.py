"""A Host that refuses, stops, tracks the other eye or is unplugged."""

import pytest

from psychopy_confla import ConflaError, LineTracker, calibrate, open_source
from tests.support.gaze import page
from tests.support.trials import events_in, in_order, show_a_trial, trial_on

pytestmark = pytest.mark.filterwarnings("ignore:The EyeLink")
REFUSALS = pytest.mark.parametrize("refusal", [RuntimeError("no reply"), -1], ids=["error", "code"])


@pytest.fixture
def reader(win, eyelink, tmp_path):
    source = open_source("eyelink", win, edf="p1", folder=tmp_path)
    made = LineTracker(win, page(2), source, log=tmp_path / "p")
    yield made
    made.stop()
    source.close()


@REFUSALS
def test_recording_is_tried_again(reader, eyelink, refusal):
    eyelink.refusals["startRecording"] = [refusal] * 2
    show_a_trial(reader)
    assert eyelink.messages[-1] == "TRIAL_RESULT 0"


def test_a_host_that_will_not_record_costs_one_trial(reader, eyelink, tmp_path):
    eyelink.refusals["startRecording"] = [RuntimeError("no reply")] * 3
    with pytest.warns(UserWarning, match=r"does not start recording \(no reply\)"):
        show_a_trial(reader)
    assert "no reply" in reader.summary["tracker_fault"]
    show_a_trial(reader)
    assert in_order(eyelink.messages, "TRIAL_RESULT -1", "TRIALID 1", "TRIAL_RESULT 0")
    assert "recording_failed" in events_in(tmp_path / "p")


def test_a_host_that_stops_recording_marks_the_trial(reader, eyelink, tmp_path):
    reader.start()
    eyelink.recording, eyelink.stopped_with = False, eyelink.pylink.SKIP_TRIAL
    with pytest.warns(UserWarning, match="stopped recording"):
        reader.update()
    reader.stop()
    assert eyelink.messages[-1] == "TRIAL_RESULT 2"
    assert events_in(tmp_path / "p").count("recording_stopped") == 1


def test_a_link_that_comes_back_between_trials_leaves_no_recording_running(reader, eyelink):
    reader.start()
    eyelink.fault("link_lost")
    reader.update()
    reader.stop()
    eyelink.fault("link_restored")
    reader.prepare(record=False)
    assert not eyelink.recording


def test_the_time_of_a_lost_link_is_data_loss(reader, eyelink, monkeypatch):
    monkeypatch.setattr("psychopy_confla.runtime.link.now", lambda: eyelink.time)
    reader.start()
    for second in range(4):
        eyelink.time += 1
        eyelink.fault("link_lost") if second else eyelink.send([(300, 200, eyelink.time)])
        reader.update()
    reader.stop()
    assert reader.summary["data_loss"] == 0.75


def test_the_eye_that_is_tracked_is_used(win, eyelink, tmp_path):
    eyelink.eyes = "right"
    with trial_on(win, "eyelink", page(), tmp_path / "p", eye="left") as reader:
        eyelink.send([(300, 200, 0.5)])
        with pytest.warns(UserWarning, match="right eye only"):
            reader.update()
        assert reader.tracking
    assert "other_eye" in events_in(tmp_path / "p")


@REFUSALS
def test_a_file_that_cannot_be_opened_is_named(win, eyelink, refusal):
    eyelink.refusals["openDataFile"] = [refusal]
    with pytest.raises(ConflaError, match=r"cannot open the file p1\.EDF"):
        open_source("eyelink", win, edf="p1")


def test_a_refused_command_is_named(win, eyelink, monkeypatch):
    monkeypatch.setattr(eyelink.pylink.EyeLink, "sendCommand", lambda _, text: -("typo" in text))
    with pytest.raises(ConflaError, match="refuses the command 'typo = 1'"):
        open_source("eyelink", win, commands=["typo = 1"])


def test_a_failed_set_up_is_logged_as_one(reader, eyelink):
    eyelink.refusals["doTrackerSetup"] = [RuntimeError("link terminated")]
    with pytest.warns(UserWarning, match="set-up failed"):
        assert calibrate(reader)["calibrated"] is False
    for eyelink.calibration, calibrated in (
        ((1000, ""), False),
        ((-1, "x"), False),
        ((0, "x"), True),
        ((1000, "calibration_result: 0"), True),
        ((1000, "calibration_result: -1"), False),
        ((1000, "calibration_result: 27"), False),
        ((1000, "validation_result: 27.5"), True),
    ):
        eyelink.refusals["doTrackerSetup"] = [None]
        assert calibrate(reader)["calibrated"] is calibrated


def test_a_lost_link_is_reopened_into_a_new_file(reader, eyelink, tmp_path):
    show_a_trial(reader)
    eyelink.fault("link_lost")
    show_a_trial(reader)
    eyelink.plugged_in = True
    reader.prepare()
    assert "reopened" in reader.source.calibration_doubt
    show_a_trial(reader)
    # Lost again, and at the very end.
    eyelink.state = 0
    reader.source.close()
    first, second = ((tmp_path / name).read_text("utf-8") for name in ("p1.EDF", "p1_part2.EDF"))
    assert in_order(first.splitlines(), "TRIALID 0", "TRIAL_RESULT 0")
    assert in_order(second.splitlines(), "DISPLAY_COORDS", "TRIALID 2", "TRIAL_RESULT 0")
    assert in_order(events_in(tmp_path / "p"), "reopening_failed", "link_lost", "link_reopened")


@REFUSALS
def test_a_file_that_is_not_fetched_is_named(reader, eyelink, refusal, capsys):
    eyelink.refusals["receiveDataFile"] = [refusal]
    reader.source.close()
    assert "p1.EDF was not fetched" in capsys.readouterr().err
