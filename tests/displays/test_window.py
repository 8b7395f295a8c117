import numpy as np
import pytest

from psychopy_confla import MovingWindow
from tests.support.displays import look_at_word, unchanged_words
from tests.support.gaze import WORDS
from tests.support.pixels import band, ink, picture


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
