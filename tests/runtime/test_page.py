import subprocess
import sys

import numpy as np
import pytest

from psychopy_confla import BoundaryChange, DisappearingText, Highlight, LineTracker, MovingWindow
from tests.support.builder import read_csv
from tests.support.displays import glide, look_at, same_picture
from tests.support.logs import events
from tests.support.pixels import MONO, ink, picture, text_box

MARKED, PLAIN = "the old {horse|house} stood\nby the river", "the old house stood\nby the river"
DISPLAYS = {
    "window": lambda reader: MovingWindow(reader, before=1, after=1),
    "boundary": lambda reader: None,
    "hidden lines": lambda reader: Highlight(reader, "hide"),
    "disappearing": DisappearingText,
}


@pytest.fixture
def box(win, reader):
    reader.textbox = text_box(win, MARKED, font=MONO)
    return reader.textbox


@pytest.mark.parametrize(("name", "off", "on"), [("autoDraw", False, True), ("opacity", 0, 1)])
def test_gaze_is_ignored_while_the_text_is_off(win, reader, name, off, on):
    reader.textbox = box = text_box(win, "one two three\nfour five six\nseven", autoDraw=True)
    reader.start()
    first, second, third = ((line.left + 20, line.centre) for line in reader.layout.lines)
    reader.source.look(reader, [first])
    setattr(box, name, off)
    reader.update()
    reader.source.look(reader, [third, third])
    assert (reader.line, reader.text_drawn, reader.tracking) == (0, False, False)
    setattr(box, name, on)
    reader.update()
    reader.source.look(reader, [second])
    reader.stop()
    fixations = read_csv(f"{reader.log.prefix}_fixations.csv")
    assert [float(each["y"]) for each in fixations] == pytest.approx([first[1], second[1]], abs=3)
    kinds = [each["kind"] for each in read_csv(f"{reader.log.prefix}_events.csv")]
    assert kinds.index("text_hidden") < kinds.index("text_shown")
    assert reader.summary["text_steady"]


@pytest.mark.parametrize("then", ["update", "draw at once"])
@pytest.mark.parametrize("display", DISPLAYS.values(), ids=DISPLAYS)
@pytest.mark.parametrize(
    ("name", "value"),
    [("color", "#000001"), ("text", MARKED), ("text", PLAIN), ("pos", (0, 0)), ("font", MONO)],
    ids=["colour", "marked text", "plain text", "same place", "same font"],
)
def test_a_display_survives_a_new_layout_of_the_same_letters(
    win, reader, box, display, name, value, then
):
    change, bare = BoundaryChange(reader), ink(win, text_box(win, PLAIN, font=MONO))
    display(reader)
    reader.start()
    look_at(reader, (0, 0))
    before = ink(win, box)
    assert (bare != before).any()
    setattr(box, name, value)
    if then == "update":
        reader.update()
    assert (ink(win, box) != before).sum() < 0.1 * (bare != before).sum()
    look_at(reader, (0, 1), (0, 2))
    win.flip()
    reader.stop()
    assert reader.summary["text_steady"]
    assert change.results[0]["flipped"]
    alike = text_box(win, PLAIN, font=MONO, color=box.color)
    assert np.array_equal(picture(win, box), picture(win, alike))


def test_right_to_left_text_is_wrapped_again_when_it_is_set_again(win, reader):
    text = "בקצה הכפר עמד עץ תאנה גדול " * 6
    reader.textbox = box = text_box(win, text, languageStyle="RTL")
    MovingWindow(reader, mask="blank")
    reader.start()
    look_at(reader, (0, 0))
    before, box.text = picture(win, box), text
    assert np.array_equal(picture(win, box), before)


def test_a_text_that_moves_keeps_its_mask_and_is_reported(win, reader, box):
    box.text = PLAIN
    MovingWindow(reader)
    reader.start()
    before, box.pos = ink(win, box), (0, -40)
    with pytest.warns(UserWarning, match="text moved"):
        reader.update()
    assert np.array_equal(ink(win, box), np.roll(before, 40, axis=0))
    reader.stop()
    assert not reader.summary["text_steady"]


@pytest.mark.parametrize("crossed_first", [False, True])
def test_a_target_is_invalid_if_the_text_changed_before_it_did(win, reader, box, crossed_first):
    BoundaryChange(reader)
    MovingWindow(reader)
    reader.start()
    look_at(reader, *[(0, 0), (0, 1), (0, 2)][: 3 if crossed_first else 1])
    win.flip()
    box.text = "the new house stood\nby the river"
    with pytest.warns(UserWarning, match="text changed"):
        look_at(reader, (0, 1), (0, 2), (0, 3))
    win.flip()
    reader.stop()
    assert (reader.summary["boundary0_problem"] == "text changed") is not crossed_first
    assert len(events(reader, "display_change")) == 1 + crossed_first


@pytest.mark.parametrize("prepared", [False, True])
@pytest.mark.parametrize(("text", "targets"), [(PLAIN, []), (MARKED, ["house"]), (None, ["house"])])
def test_marks_last_until_the_text_is_set_again(reader, box, text, targets, prepared):
    change = BoundaryChange(reader)
    reader.start()
    reader.prepare() if prepared else reader.stop()
    if text:
        box.text = text
    reader.start()
    assert [each["target"] for each in change.results] == targets


def test_two_readers_of_one_textbox_combine_their_displays(win, reader, box):
    other = LineTracker(win, box, reader.source, name="other")
    box.text = PLAIN
    bare = ink(win, box)
    MovingWindow(reader, mask="blank")
    Highlight(other, "hide")
    reader.start()
    other.start()
    assert (other.layout == reader.layout, ink(win, box).any()) == (True, False)
    reader.stop()
    assert 0 < ink(win, box).sum() < bare.sum()
    other.stop()
    assert np.array_equal(ink(win, box), bare)
    assert "draw" not in vars(box)


@pytest.mark.filterwarnings("error")
def test_the_marks_of_a_shared_textbox_may_belong_to_the_later_reader(win, reader, box):
    other = LineTracker(win, box, reader.source, name="other")
    BoundaryChange(other)
    for each in (reader, other):
        each.start()
        each.update()
    win.flip()
    assert same_picture(reader, PLAIN.replace("house", "horse"))
    reader.stop()
    other.stop()
    assert (reader.layout, reader.summary["text_steady"]) == (other.layout, True)
    reader.start()
    reader.update()
    with pytest.warns(UserWarning, match="No display makes use of the text's mark"):
        win.flip()


def test_a_text_that_changes_after_the_last_update_is_reported(reader, box):
    box.text = PLAIN
    reader.start()
    reader.update()
    box.text = "another text"
    box.draw()
    with pytest.warns(UserWarning, match="the text changed"):
        reader.stop()
    assert not reader.summary["text_steady"]


def test_a_trial_whose_textbox_gets_other_marks_is_not_steady(win, reader, box):
    other = LineTracker(win, box, reader.source, name="other")
    BoundaryChange(other)
    reader.start()
    box.text = PLAIN
    other.start()
    other.stop()
    with pytest.warns(UserWarning, match="the text changed"):
        reader.stop()
    assert not reader.summary["text_steady"]


def test_the_picture_for_the_tracker_has_no_masks(win, reader, box):
    box.text = PLAIN
    bare = picture(win, box)
    MovingWindow(reader)
    reader.start()
    assert np.array_equal(reader.trial.page.picture(), bare)
    assert not np.array_equal(picture(win, box), bare)


def test_a_change_that_is_shown_on_a_moved_text_is_invalid(win, reader, box):
    change = BoundaryChange(reader)
    reader.start()
    box.pos = 0, -100
    with pytest.warns(UserWarning, match="the text moved"):
        look_at(reader, (0, 0), (0, 1), (0, 2))
    win.flip()
    assert change.results[0]["flipped"]
    assert change.results[0]["problem"] == "text changed"


def test_a_highlight_ends_with_its_text(win, reader, box):
    box.text = PLAIN
    highlight = Highlight(reader)
    reader.start()
    look_at(reader, (0, 0))
    assert picture(win, highlight).min() < 200
    box.text = "another text"
    with pytest.warns(UserWarning, match="the text changed"):
        reader.update()
    assert picture(win, highlight).min() == 255


def test_a_boundary_that_is_crossed_in_a_pause_is_no_blink(win, reader, box):
    change = BoundaryChange(reader)
    reader.start()
    look_at(reader, (0, 0), (0, 1))
    reader.pause()
    reader.source.time, reader.source.place = reader.source.time + 1, None
    reader.play()
    look_at(reader, (0, 2))
    win.flip()
    assert change.results[0]["problem"] == "no gaze"


def test_reading_something_else_sets_no_boundary_off(win, reader, box):
    change = BoundaryChange(reader)
    reader.start()
    look_at(reader, (0, 0))
    line = reader.layout.lines[0]
    reader.source.look(reader, [(x, line.centre + 500) for x in (line.left, line.right)])
    assert change.results[0]["crossed"] is None


def test_a_saccade_that_leaves_the_text_is_no_hook(win, reader, box):
    change = BoundaryChange(reader)
    reader.start()
    look_at(reader, (0, 0))
    line = reader.layout.lines[0]
    glide(reader, (line.right, line.centre), 0.02, flip=True)
    for seconds in (0.04, 0.3):
        glide(reader, (line.right, line.centre + 500), seconds)
    assert change.results[0]["problem"] == "off the text"


def test_a_setting_that_changes_after_preparing_is_the_one_that_counts(reader, box):
    box.text = PLAIN
    change = BoundaryChange(reader)
    reader.prepare()
    change.targets, change.previews = ["house", "river"], ["horse", "rover"]
    reader.start()
    assert [each["preview"] for each in change.results] == ["horse", "rover"]


FACE = """
import sys
from psychopy import visual
from psychopy.visual.textbox2 import allFonts

# PsychoPy finds a family's faces in the order of a set, which differs from run to run.
family = allFonts.getFontsMatching("DejaVu Sans")[0].family.encode()
styles = sorted(allFonts._fontInfos[family].items(), reverse="backwards" in sys.argv)
allFonts._fontInfos[family] = dict(styles)
if "imported first" in sys.argv:
    import psychopy_confla
win = visual.Window(units="pix", checkTiming=False)
box = visual.TextBox2(win, "some words " * 20, font="DejaVu Sans", letterHeight=20, size=(500, 400))

from psychopy_confla import LineTracker, open_source
reader = LineTracker(win, box, open_source("simulated", win))
reader.start()
reader.stop()
print("face", reader.summary["font"], [line.text for line in reader.layout.lines])
"""


def test_a_font_name_gives_the_same_face_on_every_run():
    faces = set()
    for how in (["forwards"], ["backwards"], ["backwards", "imported first"]):
        said = subprocess.check_output([sys.executable, "-c", FACE, *how], text=True)
        faces |= {line for line in said.splitlines() if line.startswith("face")}
    assert [face.partition(" [")[0] for face in faces] == ["face DejaVu Sans Book"]
