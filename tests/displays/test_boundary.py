import numpy as np
import pytest

from psychopy_confla import BoundaryChange, ConflaError, LineTracker, MovingWindow
from tests.support.displays import look_at_word, unchanged_words
from tests.support.gaze import WORDS, Scripted
from tests.support.pixels import picture, text_box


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
