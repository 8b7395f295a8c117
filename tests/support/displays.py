"""Reading a page with a display on it."""

import numpy as np
import pytest

from psychopy_confla import Sample
from tests.support.gaze import WORDS, reading
from tests.support.pixels import band, picture, text_box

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


def look_at(reader, *places):
    """Fixate the middle of each word, given as a line and a word of it."""
    rows = [(reader.layout.lines[line], word) for line, word in places]
    points = [((r.words[word].left + r.words[word].right) / 2, r.centre) for r, word in rows]
    reader.source.look(reader, points)


def glide(reader, to, seconds, *, flip=False):
    """Move gaze evenly from where it is, or hold it there, with a frame for each two samples."""
    source, count = reader.source, round(seconds * 500)
    for step, (x, y) in enumerate(np.linspace(source.place, to, count + 1)[1:].tolist()):
        source.waiting.append(Sample(x, y, source.time))
        source.time += 0.002
        if step % 2 or step == count - 1:
            reader.update()
            if flip:
                reader.win.flip()
    source.place = to


def same_picture(reader, text, **changes):
    """Whether the reader's text now looks as this one would, but for rounding."""
    box = reader.textbox
    alike = {"font": box.font, "size": box.size, "languageStyle": box.languageStyle}
    other = text_box(reader.win, text, **alike | changes)
    return np.abs(picture(reader.win, box) - picture(reader.win, other)).max() <= 2


def read_hint(reader, hint, seconds):
    top, bottom, left, right = hint._label.edges
    places = [(left + (right - left) * share, (top + bottom) / 2) for share in (0.15, 0.85)]
    reader.source.look(reader, places * round(seconds / 0.4))
