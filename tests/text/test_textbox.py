import itertools

import numpy as np
import pytest
from psychopy import visual
from psychopy.tools.monitorunittools import convertToPix

from psychopy_confla import ConflaError, LineTracker, paginate
from psychopy_confla.files.text import read_text
from psychopy_confla.resources import shipped_folder
from psychopy_confla.screen import Screen
from psychopy_confla.text.textbox import textbox_layout
from tests.support.gaze import Scripted
from tests.support.pixels import ink, text_box

TEXT = (
    "Åsa paid a well-known judge to weigh the eggs, and was glad to go home early. " * 3
    + "\n\nÉpée."
)


def assert_boxes_fit(win, box):
    layout, image = textbox_layout(box), ink(win, box)
    for line in layout.lines:
        rows = slice(round(line.top) - 2, round(line.bottom) + 2)
        for word in line.words:
            left = round(word.left) - 3
            columns = np.flatnonzero(image[rows, left : round(word.right) + 3].any(axis=0)) + left
            assert (columns[0], columns[-1] + 1) == pytest.approx((word.left, word.right), abs=2)
        assert (line.left, line.right) == (line.words[0].left, line.words[-1].right)
    first, last = np.flatnonzero(image.any(axis=1))[[0, -1]]
    if box.text == TEXT:  # Its accents and descenders reach the font's limits.
        assert first == pytest.approx(layout.lines[0].top, abs=2)
        assert last + 1 == pytest.approx(layout.lines[-1].bottom, abs=2)
    for line in layout.lines:
        rows = slice(round(line.top) - 2, round(line.bottom) + 2)
        image[rows, round(line.left) - 2 : round(line.right) + 2] = False
    assert not image.any()
    return layout


@pytest.mark.parametrize(
    ("units", "anchor", "alignment"),
    list(
        itertools.product(
            ["pix", "height", "norm", "deg", "cm"],
            ["center", "top-left", "bottom-right"],
            ["top left", "center", "bottom right"],
        )
    ),
)
def test_boxes_agree_with_pixels(win, units, anchor, alignment):
    size = Screen(win, units).size_to_window
    place = {"size": size(560, 340), "pos": size(20, -10), "letterHeight": size(0, 20)[1]}
    box = text_box(
        win, TEXT, units=units, anchor=anchor, alignment=alignment, lineSpacing=1.2, **place
    )
    assert assert_boxes_fit(win, box).lines[-1].text == "Épée."


@pytest.mark.parametrize(
    "changes", [{"lineSpacing": 2.5}, {"lineBreaking": "uax14"}, {"padding": 40}]
)
def test_other_settings(win, changes):
    assert_boxes_fit(win, text_box(win, TEXT, **changes))


def test_one_line(win):
    assert [word.text for word in assert_boxes_fit(win, text_box(win, "Just this")).words] == [
        "Just",
        "this",
    ]


def test_a_word_wider_than_the_box_is_hyphenated(win):
    word = "Donaudampfschifffahrtsgesellschaftskapitän"
    layout = assert_boxes_fit(win, text_box(win, f"{word} an Bord", size=(260, 400)))
    assert layout.lines[0].text.endswith("-")
    assert "".join(each.text for each in layout.words).replace("-", "") == f"{word}anBord"


@pytest.mark.parametrize("units", ["pix", "height", "norm"])
def test_retina_changes_nothing(win, monkeypatch, units):
    def layout():
        size = Screen(win, units).size_to_window
        place = {"size": size(700, 400), "pos": size(30, 20), "letterHeight": size(0, 20)[1]}
        return textbox_layout(text_box(win, TEXT, units=units, **place))

    ordinary = layout()
    doubled = win.size * 2
    monkeypatch.setattr(type(win), "size", property(lambda _: doubled))
    monkeypatch.setattr(win, "useRetina", True)
    assert layout().centres == pytest.approx(ordinary.centres, abs=0.01)
    assert layout().lines[0].right == pytest.approx(ordinary.lines[0].right, abs=0.01)


@pytest.mark.parametrize("units", ["pix", "height", "norm", "deg", "degFlat", "cm"])
def test_positions_convert_both_ways(win, units):
    screen = Screen(win, units)
    drawn = convertToPix(np.zeros(2), np.array(screen.to_window(1100, 90)), units, win)
    assert drawn == pytest.approx((460, 310), abs=0.1)
    assert screen.from_window(*screen.to_window(1100, 90)) == pytest.approx((1100, 90), abs=0.1)


def test_right_to_left_text_is_read_from_the_top_right(win):
    text = read_text(shipped_folder("demo_texts") / "hebrew.txt").strip()
    reader = LineTracker(win, text_box(win, text, languageStyle="RTL"), Scripted())
    reader.start()
    reader.stop()
    words = reader.layout.words
    assert reader.layout.rtl
    assert len(reader.layout) > 2
    assert [word.text for word in words] == text.split()
    assert words[0].left > words[1].left


@pytest.mark.parametrize("name", ["chinese", "german", "english_children"])
def test_pages_hold_the_whole_text(win, name):
    text = read_text(shipped_folder("demo_texts") / f"{name}.txt")
    box = text_box(win, "", size=(400, 180), font="WenQuanYi Micro Hei")
    pages, words = paginate(box, text), []
    for box.text in pages:
        layout = textbox_layout(box)
        assert layout.lines[-1].bottom <= 400 + 90
        words += [word.text for word in layout.words]
    assert len(pages) > 1
    assert words == (list(text.strip()) if name == "chinese" else text.split())


@pytest.mark.parametrize(
    ("make", "remedy"),
    [
        (lambda win: text_box(win, TEXT, ori=10), "orientation to 0"),
        (lambda win: text_box(win, " "), "Set its text"),
        (lambda win: visual.TextStim(win, "text"), "TextBox2"),
        (lambda win: text_box(win, "a\n" * 40), "several pages"),
        (lambda win: text_box(win, "שלום עולם"), "language style"),
    ],
)
def test_untrustworthy_text_is_refused(win, make, remedy):
    with pytest.raises(ConflaError, match=remedy):
        LineTracker(win, make(win), Scripted()).start()


def test_latin_words_keep_their_order_in_a_hebrew_line(win):
    text = "הוא גר בעיר New York כבר 12 30 שנה"
    layout = textbox_layout(text_box(win, text, languageStyle="RTL"))
    assert [word.text for word in layout.words] == text.split()


@pytest.mark.parametrize(("text", "said"), [("हिन्दी", "cannot shape"), ("ภาษาไทย", "no spaces")])
def test_a_script_that_cannot_be_trusted_is_warned_of(win, text, said):
    with pytest.warns(UserWarning, match=said):
        textbox_layout(text_box(win, text))
