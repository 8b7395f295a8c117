"""The log tells of a display what was shown, in the trial in which it was."""

import pytest

from psychopy_confla import BoundaryChange, DisappearingText, Highlight, LineTracker, MovingWindow
from tests.support.displays import look_at
from tests.support.gaze import Scripted
from tests.support.logs import events, trials
from tests.support.pixels import MONO, text_box


@pytest.fixture
def reader(win, tmp_path):
    box = text_box(win, "the old house stood", font=MONO)
    made = LineTracker(win, box, Scripted(), log=tmp_path / "p")
    yield made
    made.stop()


def boundary(reader):
    return BoundaryChange(reader, targets="house", previews="horse")


@pytest.mark.parametrize("display", [Highlight, MovingWindow, DisappearingText, boundary])
@pytest.mark.parametrize("flipped", [False, True], ids=["never shown", "shown"])
def test_a_change_is_logged_once_and_only_if_its_own_trial_shows_it(win, reader, display, flipped):
    display(reader)
    reader.start()
    look_at(reader, (0, 0), (0, 1), (0, 2))
    if flipped:
        win.flip()
    reader.start()
    win.flip()
    reader.stop()
    assert [trial for trial, _ in events(reader, "display_change")] == ["0"] * flipped


def test_a_flip_after_the_trials_end_shows_no_change(win, reader):
    change, marks = boundary(reader), []
    reader.source.mark = lambda text, time: marks.append(text.split()[0])
    reader.start()
    look_at(reader, (0, 0), (0, 1), (0, 2))
    reader.stop()
    win.flip()
    (result,) = change.results
    assert result["crossed"]
    assert (result["flipped"], result["valid"], marks) == (None, False, ["LINE"])


def test_a_change_waits_for_a_flip_that_shows_the_text(win, reader):
    change = boundary(reader)
    reader.start()
    look_at(reader, (0, 0), (0, 1), (0, 2))
    reader.textbox.opacity = 0
    win.flip()
    assert change.results[0]["flipped"] is None
    reader.textbox.opacity = 1
    reader.update()
    win.flip()
    assert change.results[0]["flipped"]


def test_settings_are_logged_as_they_were_in_each_trial(reader):
    window, change = MovingWindow(reader), boundary(reader)
    reader.start()
    reader.stop()
    window.mask_text, change.previews = "aaa bbb ccccc ddddd", "mouse"
    reader.start()
    reader.stop()
    logged = [
        (w["mask"], w["mask_text"], b["previews"])
        for w, b in (e["displays"] for e in trials(reader))
    ]
    assert logged == [("x", "", "horse"), ("text", "aaa bbb ccccc ddddd", "mouse")]


def test_two_boundary_displays_number_their_targets_through(reader):
    reader.textbox.text = "the {odd|old} house stood"
    BoundaryChange(reader)
    boundary(reader)
    reader.start()
    reader.stop()
    targets = {k: v for k, v in reader.summary.items() if k.endswith("_target")}
    assert targets == {"boundary0_target": "old", "boundary1_target": "house"}


@pytest.mark.filterwarnings("ignore:.*as it is written")
def test_a_warning_goes_with_the_trial_that_was_shown(reader):
    BoundaryChange(reader)
    reader.textbox.text = "never {shown"
    reader.prepare()
    reader.textbox.text = "all is {well"
    reader.start()
    reader.stop()
    assert [(trial, e["text"][:7]) for trial, e in events(reader, "warning")] == [("0", "'{well'")]
