import pytest

from psychopy_confla import ConflaError, DisappearingText
from tests.support.displays import TEXT, glide, look_at_word, same_picture


@pytest.mark.parametrize(("mask", "left"), [("blank", " "), ("x", "x")])
def test_the_fixated_word_goes_and_returns_once_the_eye_leaves(reader, mask, left):
    DisappearingText(reader, after=0.06, mask=mask)
    reader.start()
    look_at_word(reader, 0, 1)
    assert same_picture(reader, TEXT.replace("two", left * 3, 1))
    word, y = reader.layout.words[2], reader.layout.centres[0]
    glide(reader, (word.left + 15, y), 0.02)
    assert same_picture(reader, TEXT)
    glide(reader, (word.left + 15, y), 0.046)
    assert same_picture(reader, TEXT)
    glide(reader, (word.left + 15, y), 0.02)
    assert same_picture(reader, gone := TEXT.replace("three", left * 5, 1))
    for seconds in (0.016, 0.03):  # A second look does not bring it back.
        glide(reader, (word.right - 10, y), seconds)
        assert same_picture(reader, gone)


def test_milliseconds_are_refused(reader):
    with pytest.raises(ConflaError, match=r"0\.06 is 60 ms"):
        DisappearingText(reader, after=60)
