import numpy as np
import pytest

from psychopy_confla import BoundaryChange, ConflaError, Highlight, LineTracker, MovingWindow
from tests.support.gaze import WORDS, Scripted, reading
from tests.support.pixels import band, ink, picture, text_box

TEXT = "\n".join([WORDS] * 3)


@pytest.fixture
def reader(win):
    tracker = LineTracker(win, text_box(win, TEXT), Scripted())
    yield tracker
    tracker.stop()


def look_at_word(reader, line, word):
    """Read up to a word, with no new layout of the text allowed."""
    reader.textbox._layout = lambda: pytest.fail("the text was laid out inside a trial")
    row = reader.layout.lines[line]
    along = [((each.left + each.right) / 2, row.centre) for each in row.words[: word + 1]]
    reader.source.look(reader, reading(reader.layout, range(line)) + along)
    del reader.textbox._layout


def unchanged_words(reader, plain, line):
    image, row = picture(reader.win, reader.textbox), reader.layout.lines[line]
    return [w.text for w in row.words if np.array_equal(band(image, row, w), band(plain, row, w))]


@pytest.mark.parametrize("style", ["line", "word"])
def test_highlight_marks_the_current_place(win, reader, style):
    display = Highlight(reader, style, color="red")
    reader.start()
    look_at_word(reader, 1, 3)
    reader.source.look(reader, [(600, 780)])
    rows, columns = np.nonzero(picture(win, display)[:, :, 1] < 200)
    line = reader.layout.lines[1]
    span = line if style == "line" else line.words[3]
    assert (rows.min(), rows.max()) == pytest.approx((line.top, line.bottom), abs=2)
    assert (columns.min(), columns.max()) == pytest.approx((span.left, span.right), abs=8)


@pytest.mark.parametrize(("style", "darkest"), [("dim", 178), ("hide", 255)])
def test_other_lines_fade(win, reader, style, darkest):
    Highlight(reader, style)
    reader.start()
    look_at_word(reader, 1, 3)
    image = picture(win, reader.textbox)
    assert [band(image, line).min() for line in reader.layout.lines] == pytest.approx(
        [darkest, 0, darkest], abs=8
    )


@pytest.mark.parametrize("mask", ["x", "random", "blank"])
def test_moving_window_shows_only_its_words_and_moves_nothing(win, reader, mask):
    plain = picture(win, reader.textbox)
    MovingWindow(reader, before=1, after=2, unit="words", mask=mask)
    reader.start()
    assert unchanged_words(reader, plain, 0) == []
    look_at_word(reader, 1, 3)
    assert unchanged_words(reader, plain, 1) == ["three", "four", "five", "six"]
    assert unchanged_words(reader, plain, 2) == []
    assert band(ink(win, reader.textbox), reader.layout.lines[2]).any() == (mask != "blank")
    reader.stop()
    assert np.array_equal(picture(win, reader.textbox), plain)


def test_moving_mask_by_characters(win, reader):
    plain = picture(win, reader.textbox)
    MovingWindow(reader, before=1, after=1, invert=True)
    reader.start()
    look_at_word(reader, 0, 2)
    assert set(WORDS.split()) - set(unchanged_words(reader, plain, 0)) == {"three"}
    assert unchanged_words(reader, plain, 1) == WORDS.split()


def test_spaces_can_be_filled_and_other_lines_left(win, reader):
    plain = picture(win, reader.textbox)
    MovingWindow(reader, keep_spaces=False, mask_other_lines=False)
    reader.start()
    look_at_word(reader, 0, 0)
    line = reader.layout.lines[0]
    assert band(ink(win, reader.textbox), line, line.characters[-7]).any()
    assert unchanged_words(reader, plain, 1) == WORDS.split()


def test_a_change_of_text_mid_trial_is_reported(reader):
    reader.start()
    reader.textbox.text = "Something else"
    with pytest.warns(UserWarning, match="text changed"):
        reader.update()


def test_a_boundary_fires_only_from_its_own_line(win, reader):
    plain = picture(win, reader.textbox)
    reader.textbox.text = "\n".join([WORDS, WORDS.replace("seven", "{mmmmm|seven}"), WORDS])
    display = BoundaryChange(reader)
    reader.start()
    look_at_word(reader, 1, 4)
    reader.source.lose_gaze(reader, 0.2)
    assert set(WORDS.split()) - set(unchanged_words(reader, plain, 1)) == {"seven"}
    line = reader.layout.lines[1]
    reader.source.look(reader, [(word.left + 9, line.centre) for word in line.words[5:7]])
    assert np.array_equal(picture(win, reader.textbox), plain)
    win.flip()
    (result,) = display.results
    assert 0 < result["next_fixation"] - result["crossed"] < 0.05
    assert result["in_time"] == (result["flipped"] <= result["next_fixation"])


@pytest.mark.parametrize(
    ("target", "preview", "remedy"),
    [
        ("six", "xxx", "mark the one meant"),
        ("six", "x", "as many letters"),
        ("six", "", "one preview"),
    ],
)
def test_unusable_targets_are_refused(reader, target, preview, remedy):
    BoundaryChange(reader, targets=target, previews=preview)
    with pytest.raises(ConflaError, match=remedy):
        reader.start()


def test_right_to_left_windows_and_boundaries_run_leftwards(win):
    words = ["בקצה", "הכפר", "עמד", "עץ", "תאנה", "גדול", "בכל", "בוקר", "ישבה", "תחתיו", "ילדה"]
    box = text_box(win, "\n".join([" ".join(words)] * 2), languageStyle="RTL")
    plain, reader = picture(win, box), LineTracker(win, box, Scripted())
    box.text = " ".join(words).replace("תאנה", "{שששש|תאנה}") + "\n" + " ".join(words)
    MovingWindow(reader, before=0, after=3, unit="words", mask="blank")
    BoundaryChange(reader)
    reader.start()
    look_at_word(reader, 0, 2)
    assert unchanged_words(reader, plain, 0) == [words[2], words[3], words[5]]
    line = reader.layout.lines[0]
    reader.source.look(reader, [((line.words[4].left + line.words[4].right) / 2, line.centre)])
    assert unchanged_words(reader, plain, 0) == words[4:8]
    reader.stop()
