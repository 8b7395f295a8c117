import json

import pytest

from psychopy_confla import BoundaryChange, ConflaError, LineTracker, MovingWindow
from tests.support.gaze import Scripted, read


def test_a_display_made_too_late_is_explained_and_serves_the_next_trial(reader):
    reader.start()
    read(reader, [0])
    MovingWindow(reader)
    with pytest.raises(ConflaError, match=r"MovingWindow before reader\.start"):
        reader.update()
    reader.start()
    read(reader, [0, 1])
    assert reader.line == 1


def test_marks_without_a_boundary_display_are_warned_of(reader):
    reader.textbox.text = "The old {horse|house} stood there."
    with pytest.warns(UserWarning, match="add a boundary display"):
        reader.start()


def test_settings_are_logged(win, reader, tmp_path):
    logged = LineTracker(win, reader.textbox, Scripted(), log=tmp_path / "p")
    MovingWindow(logged, after=7, keep_spaces=False)
    logged.start()
    logged.stop()
    (display,) = json.loads((tmp_path / "p_trials.jsonl").read_text("utf-8"))["displays"]
    assert [display[key] for key in ("display", "after", "keep_spaces")] == [
        "MovingWindow",
        7,
        False,
    ]


@pytest.mark.parametrize("typed", ["{horse|house", "{horse/house}"])
def test_a_mistyped_mark_is_warned_of(reader, typed):
    reader.textbox.text = f"The old {typed} stood there."
    BoundaryChange(reader)
    with pytest.warns(UserWarning, match="shown as it is written"):
        reader.start()
