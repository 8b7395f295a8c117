"""What passes from one trial or reader to another, and what must not."""

import functools
import gc
import re
import time
import weakref
from unittest.mock import Mock

import pytest
from psychopy import data

from psychopy_confla import LineTracker, calibrate, open_source
from psychopy_confla.clock import now
from psychopy_confla.files.tables import csv_text
from psychopy_confla.log.reading import replay_log
from psychopy_confla.runtime.session import Session
from psychopy_confla.sources.scanpath import samples_from_fixations
from tests.support.gaze import Scripted, fixations_at, page, read, reading
from tests.support.logs import events, table, trials


class Both:
    """Updates two readers on each frame."""

    def __init__(self, *readers):
        self.readers, self.line_changed = readers, False

    def update(self):
        for reader in self.readers:
            reader.update()


@pytest.fixture
def other(win, reader, tmp_path):
    made = LineTracker(win, page(4), reader.source, log=tmp_path / "p01", name="other")
    yield made
    made.stop()


@pytest.mark.parametrize("first_to_stop", [0, 1])
def test_two_readers_at_once_get_all_gaze_and_their_own_rows(reader, other, first_to_stop):
    reader.start({"who": "a"})
    other.start({"who": "b", "more": "x,\ny"})
    reader.source.look(Both(reader, other), reading(page(), [0, 1]))
    first, second = (reader, other)[:: -1 if first_to_stop else 1]
    first.stop()
    read(second, [2])
    second.stop()
    rows = table(reader, "fixations")
    for each, count in ((first, 14), (second, 21)):
        own = [row for row in rows if row["trial"] == str(each.summary["trial"])]
        assert {row["who"] for row in own} == {"a" if each is reader else "b"}
        assert [row["final_line"] for row in own] == [str(at // 7) for at in range(count)]
        replayed = dict(replay_log(reader.log.prefix))[own[0]["trial"]]
        assert [float(row["confidence"]) for row in own] == [e.answer.confidence for e in replayed]


def test_the_second_readers_marks_name_their_trial(reader, other):
    reader.source.trial_marks, reader.source.mark = Mock(), Mock()
    reader.start()
    other.start()
    reader.source.look(Both(reader, other), reading(page(), [0]))
    other.stop()
    first, second = (call.args[0] for call in reader.source.mark.call_args_list)
    assert re.fullmatch(r"LINE 0 [\d.]+", first)
    assert re.fullmatch(r"LINE 0 [\d.]+ \(trial 1\)", second)
    assert other.summary["lines_read"] == 1


def test_one_readers_pause_or_end_leaves_the_other_recording(reader, other):
    calls = []
    reader.source.start_recording = functools.partial(calls.append, "start")
    reader.source.stop_recording = functools.partial(calls.append, "stop")
    reader.start()
    other.start()
    reader.pause()
    read(other, [0])
    reader.play()
    other.stop()
    assert calls == ["start"]
    reader.stop()
    assert calls == ["start", "stop"]
    assert (reader.summary["samples"], other.summary["fixations"]) == (0, 7)


def test_readers_that_begin_together_share_a_replayed_trial(win, tmp_path):
    rows = [[n, e.x, e.y, e.start, e.end] for n in "ab" for e in fixations_at(reading(page(), [0]))]
    (tmp_path / "gaze.csv").write_text(csv_text([["trial", "x", "y", "start", "end"], *rows]))
    source = open_source("replay", win, path=tmp_path / "gaze.csv", speed=4)
    readers = [LineTracker(win, page(), source, log=tmp_path / "p") for _ in range(2)]
    for _ in "ab":
        for reader in readers:  # In Builder's order.
            reader.start()
            reader.update()
        win.flip()
        time.sleep(0.6)
        for reader in readers:
            reader.stop()
    assert [each["source"]["trial"] for each in trials(readers[0])] == list("aabb")
    assert [details["fixations"] > 3 for _, details in events(readers[0], "trial_end")] == [
        True
    ] * 4


@pytest.mark.parametrize("then", ["time passes", "a calibration"])
def test_a_trial_that_is_never_stopped_gets_no_later_gaze(reader, other, monkeypatch, then):
    reader.start()
    read(reader, [0])
    reader.win.flip()
    if then == "a calibration":
        calibrate(other)
    else:
        monkeypatch.setattr("psychopy_confla.runtime.link.now", lambda: now() + 3)
    other.start()
    read(other, [0, 1])
    other.stop()
    assert not reader.source.records_for_trial
    reader.stop()
    assert (reader.summary["fixations"], other.summary["fixations"]) == (7, 14)


def test_results_go_into_the_row_in_which_their_trial_last_ran(win):
    experiment = data.ExperimentHandler(savePickle=False, saveWideText=False)
    reader = LineTracker(win, page(), Scripted(), experiment=experiment)
    for row, starts in enumerate((True, True, False)):
        if starts:
            reader.start()
        read(reader, [row])
        experiment.nextEntry()
    reader.stop()
    assert [row.get("reader.trial") for row in experiment.getAllEntries()] == [0, None, 1]


def test_trials_on_two_sources_have_their_own_numbers_in_one_log(win, reader, tmp_path):
    for each in (reader, LineTracker(win, page(), Scripted(), log=tmp_path / "p01"), reader):
        each.start()
        each.stop()
    assert [each["trial"] for each in trials(reader)] == [0, 1, 2]


def test_drift_is_carried_to_the_next_trial_of_any_reader(reader, other):
    reader.start()
    reader.source.look(reader, [(x, y + 24) for x, y in reading(page(), [0, 1, 2])])
    reader.stop()
    other.start()
    other.stop()
    first, second = (each["assigner"]["prior"] for each in trials(reader))
    assert first is None
    assert 12 < second["offset"] < 24


def test_nothing_keeps_a_trial_once_the_next_has_begun(win, reader):
    reader.start()
    read(reader, [0])
    follower = weakref.ref(reader.state.follower)
    reader.start()
    win.flip()
    gc.collect()
    assert follower() is None


@pytest.mark.parametrize(("name", "value"), [("exact", True), ("reconnect", lambda: True)])
def test_no_drift_is_carried_for_an_exact_source_or_over_a_new_link(reader, name, value):
    reader.start()
    reader.source.look(reader, [(x, y + 24) for x, y in reading(page(), [0, 1, 2])])
    reader.stop()
    setattr(reader.source, name, value)
    reader.start()
    reader.stop()
    assert trials(reader)[1]["assigner"]["prior"] is None


@pytest.mark.parametrize(
    ("drift", "loss", "doubt"), [(0.9, 0.2, None), (1.1, 0.2, "1.1 lines"), (0.9, 0.3, "30%")]
)
def test_a_line_of_drift_or_a_quarter_lost_puts_the_calibration_in_doubt(drift, loss, doubt):
    session = Session(Scripted())
    session.take_over(None, drift, loss)
    assert doubt in session.calibration_doubt if doubt else session.calibration_doubt is None


def test_closing_the_session_saves_a_running_trial(reader):
    reader.start()
    read(reader, [0])
    Session.of(reader.source).close()
    assert [row["final_line"] for row in table(reader, "fixations")] == ["0"] * 7


def test_only_losses_longer_than_a_blink_are_dropouts(reader):
    reader.start()
    for seconds in (0.3, 0.5, 0.5):
        read(reader, [0])
        reader.source.lose_gaze(reader, seconds)
    read(reader, [0])
    reader.stop()
    assert reader.summary["dropouts"] == len(events(reader, "tracking_lost")) == 2


def test_no_change_stays_flagged_after_the_last_frame(reader):
    reader.start()
    fixations = fixations_at(reading(page(), [0, 1]))
    reader.source.waiting = list(samples_from_fixations(fixations, rate=500, noise=0.3))
    reader.stop_following()
    assert (reader.line, reader.line_changed, reader.word_changed) == (1, False, False)


def test_a_reader_that_is_updated_less_often_loses_no_gaze(reader, other):
    reader.start()
    other.start()
    read(other, [0])
    for each in (reader, other):
        each.stop()
    assert reader.summary["samples"] == other.summary["samples"] > 0


def test_a_lasting_failure_of_the_link_is_logged_once(reader):
    reader.start()
    reader.source.poll = Mock(side_effect=OSError("unplugged"))
    for _ in range(3):
        reader.update()
    reader.stop()
    assert len(events(reader, "link_lost")) == 1
