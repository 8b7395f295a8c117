import os

import pytest
from psychopy import visual

from psychopy_confla import ConflaError, LineTracker, open_source
from psychopy_confla.sources.scanpath import samples_from_fixations
from tests.support.builder import read_csv
from tests.support.gaze import fixations_at, page, read
from tests.support.pixels import text_box


def events_of(reader):
    return read_csv(f"{reader.log.prefix}_events.csv")


def test_values_are_usable_from_the_start(win, reader):
    for _ in range(2):
        assert (reader.line, reader.confidence, reader.word, reader.tracking) == (
            None,
            0,
            "",
            False,
        )
        visual.Rect(win, pos=reader.line_pos, size=reader.line_size).draw()
        visual.Circle(win, pos=reader.gaze).draw()
        reader.start()


def test_follows_reading_in_the_windows_units(win, reader):
    win.units = "height"
    reader.start()
    assert sum(read(reader, [0, 1])) == 2
    assert (reader.line, reader.word, reader.word_index) == (1, "twelve", 23)
    assert reader.confidence == reader.posterior[1] > 0.9
    assert reader.line_pos == pytest.approx((-4 / 800, 220 / 800))
    assert reader.line_size == pytest.approx((992 / 800, 60 / 800))
    assert reader.gaze[1] == pytest.approx(220 / 800, abs=0.003)


def test_holds_the_line_through_blinks_and_glances(reader):
    reader.start()
    read(reader, [0])
    reader.source.lose_gaze(reader, 0.2)
    assert (reader.line, reader.tracking) == (0, True)
    reader.source.lose_gaze(reader, 1)
    assert (reader.line, reader.tracking) == (0, False)
    reader.source.look(reader, [(600, 750)])
    assert (reader.line, reader.deferred, reader.tracking) == (0, True, True)
    reader.stop()
    assert {"tracking_lost", "tracking_resumed", "gap"} <= {
        row["kind"] for row in events_of(reader)
    }


def test_hooks_dwell_and_the_end(reader):
    calls = []
    for name in ("enter_line", "leave_line", "regression", "end"):
        reader.on(name, lambda *lines, name=name: calls.append((name, *lines)))
    reader.start()
    read(reader, [0, 1, 0, 1, 2])
    assert not reader.finished
    reader.source.lose_gaze(reader, 0.2)
    assert calls[:3] == [("enter_line", 0), ("leave_line", 0), ("enter_line", 1)]
    assert (calls.count(("regression", 1, 0)), calls[-1]) == (1, ("end",))
    assert reader.visits == [2, 2, 1]
    assert reader.dwell == pytest.approx([2.9, 2.9, 1.45], rel=0.1)


def test_a_glance_at_the_end_does_not_finish(reader):
    reader.start()
    reader.source.look(reader, [(900, 240), (1100, 240), (150, 120)])
    assert not reader.finished


def test_a_failing_source_does_not_end_the_trial(reader):
    reader.start()
    read(reader, [0])
    reader.source.poll = lambda: os.stat("no such tracker")
    reader.update()
    assert not reader.tracking
    del reader.source.poll
    read(reader, [1])
    assert (reader.line, reader.tracking) == (1, True)


def test_wrong_use_is_explained(win, reader):
    with pytest.raises(ConflaError, match=r"start\(\)"):
        reader.update()
    with pytest.raises(ConflaError, match="open_source"):
        LineTracker(win, page(), "mouse")
    with pytest.raises(ConflaError, match="options are: seed"):
        open_source("simulated", win, sead=1)


def test_a_change_of_text_mid_trial_is_reported(win, reader):
    reader.textbox = text_box(win, "Some text")
    reader.start()
    reader.textbox.text = "Something else"
    with pytest.warns(UserWarning, match="text changed"):
        reader.update()


def test_words_are_announced_and_timed(reader):
    entered = []
    reader.on("enter_word", entered.append)
    reader.start()
    reader.source.look(reader, [(160, 120), (280, 120), (335, 120)])
    assert (entered, reader.word, reader.word_changed) == ([0, 2], "three", False)
    assert reader.word_time == pytest.approx(0.42, abs=0.03)
    reader.source.lose_gaze(reader, 0.3)
    assert reader.word_time == pytest.approx(0.42, abs=0.03)


def test_the_text_is_not_finished_while_its_last_words_are_read(reader):
    reader.start()
    read(reader, [0, 1])
    reader.source.look(reader, [(x, 240) for x in (180, 500, 800, 1000, 1050, 1100)])
    assert not reader.finished
    reader.source.look(reader, [(600, 600)])
    assert reader.finished


@pytest.mark.parametrize("noise", [2, 8, 15])
def test_precision_is_logged_and_too_much_noise_warned_of(reader, recwarn, noise):
    reader.start()
    true = fixations_at([(200 + 100 * (step % 8), 120) for step in range(24)])
    reader.source.waiting = list(samples_from_fixations(true, rate=60, noise=noise))
    reader.stop()
    assert reader.summary["precision"] == pytest.approx(noise, rel=0.25)
    assert reader.summary["durations_usable"] is (noise < 11)
    assert any("fixation durations" in str(each.message) for each in recwarn) is (noise > 11)
