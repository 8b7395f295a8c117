"""Reading a page with a display on it."""

import numpy as np
import pytest

from tests.support.gaze import WORDS, reading
from tests.support.pixels import band, picture

TEXT = "\n".join([WORDS] * 3)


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
