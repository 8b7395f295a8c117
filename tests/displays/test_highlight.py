import numpy as np
import pytest
from psychopy import visual

from psychopy_confla import Highlight, LineTracker
from tests.support.displays import look_at_word
from tests.support.gaze import Scripted, page, read
from tests.support.pixels import band, ink, picture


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


@pytest.mark.parametrize("behind", ["fill", "backdrop"])
def test_a_highlight_lies_between_what_is_behind_and_the_letters(win, reader, behind):
    display, stimuli = Highlight(reader, color="red"), [reader.textbox]
    if behind == "fill":
        reader.textbox.fillColor = "white"
    else:  # As in Builder, where all is drawn at the flip.
        reader.textbox.autoDraw = True
        stimuli.insert(0, visual.Rect(win, size=(2000, 2000), fillColor="white"))
    reader.start()
    look_at_word(reader, 1, 3)
    image = picture(win, display, *stimuli)
    marked, other = (band(image, reader.layout.lines[line]).reshape(-1, 3) for line in (1, 0))
    assert np.median(marked, axis=0) == pytest.approx((255, 102, 102), abs=2)
    assert np.median(other, axis=0) == pytest.approx((255, 255, 255))
    assert marked.sum(axis=1).min() == other.sum(axis=1).min()
    reader.stop()
    assert np.ptp(picture(win, display, *stimuli), axis=2).max() == 0


@pytest.mark.parametrize(("paper", "letter"), [(1.0, -1.0), (0.0, -1.0), (-1.0, 1.0)])
@pytest.mark.parametrize("auto_draw", [False, True])
def test_a_highlight_shows_over_an_opaque_picture_of_text(
    win, paper, letter, auto_draw, monkeypatch
):
    reader, pixels = LineTracker(win, page(3), Scripted()), np.full((800, 1280), paper)
    pixels[:, 300:310] = letter
    image, display = visual.ImageStim(win, pixels, size=win.size), Highlight(reader, color="gold")
    plain = picture(win, image)
    reader.start()
    read(reader, [0, 1])
    if auto_draw:
        image.autoDraw, shown = True, []
        display.draw()
        monkeypatch.setattr(win.backend, "swapBuffers", lambda _: shown.append(seen(win)))
        win.flip()
    else:
        shown = [picture(win, display, image)]
    rows, columns = np.nonzero(np.abs(shown[0] - plain).max(axis=2) > 25)
    line = reader.layout.lines[1]
    assert (rows.min(), rows.max(), columns.min()) == pytest.approx((150, 210, line.left), abs=8)
    assert abs(shown[0][180, 305].max() - shown[0][180, 350].max()) > 100
    reader.stop()
    assert np.array_equal(picture(win, image), plain)


def seen(win):
    return np.asarray(win._getFrame(buffer="back"), dtype=int)[:, :, :3]


def test_a_skipped_line_is_pointed_out_until_it_is_read(win, reader):
    display, told = Highlight(reader, "skipped", color="red"), []
    reader.on("skip_line", told.append)
    reader.start()
    read(reader, [0])
    assert not ink(win, display).any()
    read(reader, [2])
    rows, columns = np.nonzero(picture(win, display)[:, :, 1] < 200)
    line = reader.layout.lines[1]
    assert (told, reader.skipped_line) == ([1], 1)
    assert (rows.min(), rows.max()) == pytest.approx((line.top, line.bottom), abs=2)
    assert columns.min() < line.left - 30
    read(reader, [1])
    assert (reader.skipped_line, picture(win, display).min()) == (None, 255)
    reader.stop()
    assert reader.summary["skipped_lines"] == [1]


@pytest.mark.parametrize("units", ["pix", "height", "norm"])
def test_word_pos_and_size_put_a_box_on_the_word(win, reader, units):
    reader.textbox.units, win.units = "pix", units
    box = visual.Rect(win, fillColor="black", lineColor=None, size=reader.word_size)
    reader.start()
    assert (reader.word_pos, reader.word_size) == (reader.line_pos, (0, 0))
    look_at_word(reader, 1, 3)
    box.pos, box.size = reader.word_pos, reader.word_size
    (rows, columns), line = np.nonzero(ink(win, box)), reader.layout.lines[1]
    edges = line.top, line.bottom, line.words[3].left, line.words[3].right
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == pytest.approx(edges, abs=2)
