"""Tables and interest areas with several texts."""

import csv

import pytest

from psychopy_confla import Area, ConflaError, Layout, read_layout
from psychopy_confla.core.layout import monospaced_layout
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.sources.eyelink.trials import interest_areas
from tests.support.gaze import WORDS, columns, page, titled

PICTURE = Area("picture", 90, 400, 1300, 1500)


def table(folder, rows, *heads):
    with open(folder / "boxes.csv", "w", newline="") as file:
        csv.writer(file).writerows([("top", "bottom", "left", "right", *heads), *rows])
    return read_layout(folder / "boxes.csv")


def words(lines):
    return [(e.top, e.bottom, w.left, w.right, w.text) for e in lines for w in e.words]


def places(layout):
    return [(line.centre, line.left, line.right) for line in layout.lines]


def across(lines):
    return sorted(lines, key=lambda line: (line.top, line.left))


@pytest.mark.parametrize("order", [list, across])
@pytest.mark.parametrize("kind", ["lines", "words"])
def test_columns_without_names_are_never_read_across(tmp_path, order, kind):
    spanning = monospaced_layout([WORDS], left=80, first_centre=40, pitch=60, character_width=16)
    footer = monospaced_layout([WORDS], left=80, first_centre=400, pitch=60, character_width=16)
    lines = [*spanning.lines, *columns().lines, *footer.lines]
    whole = [(e.top, e.bottom, e.left, e.right, e.text) for e in order(lines)]
    rows, head = (whole, "text") if kind == "lines" else (words(order(lines)), "word")
    with pytest.warns(UserWarning, match="in columns, as 4 texts.*called area"):
        layout = table(tmp_path, rows, head)
    assert places(layout) == [(line.centre, line.left, line.right) for line in lines]
    assert [len(block.lines) for block in layout.blocks] == [1, 4, 4, 1]


def test_the_right_column_comes_first_in_right_to_left_text(tmp_path):
    rows = sorted(words(columns().lines), key=lambda row: (row[0], -row[2]))
    with pytest.warns(UserWarning, match="in columns"):
        layout = table(tmp_path, rows, "word")
    assert (layout.rtl, places(layout)) == (True, places(columns(rtl=True)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "texts",
    [["cat     dog     sun"] * 4, [WORDS, "a line with one      wide gap in the middle", WORDS]],
    ids=["a grid of words", "one wide gap"],
)
def test_gaps_alone_make_no_columns(tmp_path, texts):
    lines = monospaced_layout(texts, left=80, first_centre=40, pitch=60, character_width=16)
    assert places(table(tmp_path, words(lines.lines), "word")) == places(lines)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("head", ["word", "no text"])
def test_a_column_names_texts_and_pictures(tmp_path, head):
    lines, picture = across(columns().lines), (90, 400, 1300, 1500)
    if head == "word":
        rows = [(*row, line.area) for line in lines for row in words([line])]
    else:
        rows = [(e.top, e.bottom, e.left, e.right, "", e.area) for e in lines]
    layout = table(tmp_path, [(*picture, "", "picture"), *rows], head, "Area")
    assert (places(layout), layout.areas) == (places(columns()), (PICTURE,))
    assert layout.area_names == ["first", "second", "picture"]


def test_pictures_may_outnumber_the_lines_and_share_a_name(tmp_path):
    rows = [
        (0, 50, 0, 900, "sentence"),
        (99, 399, 0, 300, "pictures"),
        (99, 399, 500, 800, "pictures"),
    ]
    layout = table(tmp_path, rows, "area")
    assert (len(layout), [area.name for area in layout.areas]) == (1, ["pictures"] * 2)


def test_a_tall_box_beside_the_words_is_a_picture(tmp_path):
    layout = table(tmp_path, [*words(page().lines), (90, 400, 1300, 1500, "picture")], "word")
    assert (places(layout), layout.areas) == (places(page()), (PICTURE,))


def test_a_column_that_names_words_is_not_taken_for_texts(tmp_path):
    rows = [(*row, "target" if row[4] == "six" else "rest") for row in words(page(2).lines)]
    with pytest.warns(UserWarning, match="changes within lines"):
        assert places(table(tmp_path, rows, "word", "area")) == places(page(2))


def test_two_pages_in_one_table_are_still_refused(tmp_path):
    rows = words(page(2).lines) + [(*row[:4], "other") for row in words(page(2).lines)]
    with pytest.raises(ConflaError, match=r"one page.*called area"):
        table(tmp_path, rows, "word")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lines", [titled(3).lines, columns().lines], ids=["title", "columns"])
def test_an_edf_gives_the_same_page_back(tmp_path, lines):
    shown = Layout(lines, areas=[PICTURE, Area("a question", 500, 530, 140, 600)])
    messages = "".join(f"MSG 10 {each}\n" for each in interest_areas(shown))
    fixation = "EFIX R 20 220 201 200.0 120.0 900\n"
    (tmp_path / "p.asc").write_text(
        f"MSG 1 TRIALID 0\nSTART 5 RIGHT EVENTS\n{messages}{fixation}END 300\n"
    )
    (trial,) = read_trials(tmp_path / "p.asc")
    assert (places(trial.layout), trial.layout.areas) == (places(shown), shown.areas)
    assert [line.area for line in trial.layout.lines] == [line.area for line in lines]
