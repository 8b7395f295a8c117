import numpy as np
import pytest
from psychopy import visual

from psychopy_confla import Highlight
from tests.support.displays import look_at_word
from tests.support.pixels import band, picture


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
