"""A user's own display."""

import functools

import numpy as np
import pytest

from psychopy_confla import Display
from tests.support.gaze import read
from tests.support.logs import events, trials
from tests.support.manual import code_in


class Counter(Display):
    def __init__(self, reader, step=1, fails=""):
        self.step, self.fails, self.calls = step, fails, []
        super().__init__(reader)

    def called(self, name):
        self.calls += [name] * (self.calls[-1:] != [name])
        if name == self.fails:
            self.fails = ""
            raise KeyError(name)

    def trial_started(self, trial):
        self.count = 0
        self.called("trial_started")

    def frame(self, records, events):
        self.called("frame")
        if self.reader.line_changed:
            self.count += self.step
            self.log_change(count=self.count)

    def trial_ended(self, trial):
        self.called("trial_ended")
        trial.summary["count"] = self.count

    def restore(self):
        self.called("restore")


def test_the_manuals_example_outlines_the_line_being_read(win, reader):
    exec(*code_in("how-to/use-the-line"), made := {"reader": reader})
    reader.start()
    read(reader, [0, 1])
    made["outline"].draw()
    rows = np.flatnonzero((np.array(win.getMovieFrame("back"))[..., 1] < 200).any(axis=1))
    win.movieFrames.clear()
    line = reader.layout.lines[1]
    reader.stop()
    assert [rows[0], rows[-1]] == pytest.approx([line.top, line.bottom], abs=2)
    assert reader.summary["outline_moves"] == 2


def test_its_settings_changes_and_results_are_logged(win, reader):
    Counter(reader, step=5)
    reader.start()
    for line in (0, 1):
        read(reader, [line])
        win.flip()
    reader.stop()
    assert trials(reader)[0]["displays"] == [{"display": "Counter", "step": 5, "fails": ""}]
    assert [details["count"] for _, details in events(reader, "display_change")] == [5, 10]
    assert reader.summary["count"] == events(reader, "trial_end")[0][1]["count"] == 10


@pytest.mark.parametrize("fails", ["frame", "trial_ended", "restore"])
def test_its_error_reaches_the_script_and_costs_nobody_their_turn_or_data(reader, fails):
    displays = Counter(reader), Counter(reader), Counter(reader)
    reader.start()
    read(reader, [0])
    displays[1].fails = fails
    with pytest.raises(KeyError, match=fails):
        reader.stop()
    for each in displays:
        assert each.calls == ["trial_started", "frame", "trial_ended", "restore"]
    assert events(reader, "trial_end")[0][1]["fixations"] == 7


def test_it_is_restored_when_a_trial_is_refused_or_never_shown(reader):
    first, _ = Counter(reader), Counter(reader, fails="trial_started")
    with pytest.raises(KeyError):
        reader.start()
    reader.prepare()
    reader.stop()
    assert first.calls == ["trial_started", "restore"] * 2
    assert (reader.trial, trials(reader)) == (None, [])


def test_the_last_display_to_be_prepared_is_the_first_to_be_restored(reader):
    restored = []
    for number in range(3):
        Display(reader).restore = functools.partial(restored.append, number)
    reader.start()
    reader.stop()
    assert restored == [2, 1, 0]
