import pytest

from psychopy_confla import ConflaError, paginate
from psychopy_confla.text.textbox import textbox_layout
from tests.support.pixels import MONO, text_box

LONG = "jumpy Wolf quays " * 60


@pytest.fixture(autouse=True)
def _boxes_may_clip(win, monkeypatch):
    monkeypatch.setattr(win, "allowStencil", True)


@pytest.mark.parametrize(
    ("side", "pos"),
    [("left", (-630, 0)), ("right", (630, 0)), ("top", (0, 400)), ("bottom", (0, -400))],
)
def test_text_off_any_side_is_refused(win, side, pos):
    with pytest.raises(ConflaError, match=f"runs off the window at the {side}\\."):
        textbox_layout(text_box(win, "some words", pos=pos, alignment="center"))


@pytest.mark.parametrize("alignment", ["top left", "center", "bottom right"])
def test_text_is_refused_where_its_box_clips_it(win, alignment):
    box = text_box(win, LONG, size=(900, 200), alignment=alignment, padding=0, overflow="hidden")
    with pytest.raises(ConflaError, match="clipped by its box"):
        textbox_layout(box)
    box.text = "No tails below the line"
    assert len(textbox_layout(box)) == 1


def test_pages_fit_a_box_that_clips_and_marks_take_no_room(win):
    box = text_box(win, "", font=MONO, size=(500, 200), padding=0, overflow="hidden")
    pages = paginate(box, LONG)
    marked = paginate(box, LONG.replace("Wolf quays", "{Golf plays|Wolf quays}", 1))
    assert [each.replace("{Golf plays|", "").replace("}", "") for each in marked] == pages
    for box.text in pages:
        assert len(textbox_layout(box)) > 0
