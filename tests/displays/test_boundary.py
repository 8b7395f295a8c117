import numpy as np
import pytest

from psychopy_confla import BoundaryChange, ConflaError, LineTracker, MovingWindow
from psychopy_confla.runtime import frames
from tests.support.displays import glide, look_at, look_at_word, same_picture, unchanged_words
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
    box.text = " ".join(words).replace("תאנה", "{תאנח|תאנה}") + "\n" + " ".join(words)
    MovingWindow(reader, before=0, after=3, unit="words", mask="blank")
    BoundaryChange(reader)
    reader.start()
    look_at_word(reader, 0, 2)
    assert unchanged_words(reader, plain, 0) == [words[2], words[3], words[5]]
    line = reader.layout.lines[0]
    reader.source.look(reader, [((line.words[4].left + line.words[4].right) / 2, line.centre)])
    assert unchanged_words(reader, plain, 0) == words[4:8]
    reader.stop()


def start(reader, text, **options):
    reader.textbox.text = text
    display = BoundaryChange(reader, **options)
    reader.start()
    return display


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("one two{|} three {fear|four} {hive|five}", {}),
        (
            "one two three four five",
            {"targets": "four; five", "previews": "fear; hive", "boundaries": "two"},
        ),
    ],
)
def test_one_early_boundary_changes_several_words(reader, text, options):
    start(reader, text, **options)
    look_at(reader, (0, 0), (0, 1))
    assert same_picture(reader, "one two three fear hive")
    look_at(reader, (0, 2))
    assert same_picture(reader, "one two three four five")


def test_a_target_that_begins_a_line_changes_during_the_sweep(reader):
    start(reader, f"{WORDS}\n{{horse|house}} and {{cord|cart}}")
    look_at_word(reader, 0, 11)
    assert same_picture(reader, f"{WORDS}\nhorse and cord")
    line = reader.layout.lines[1]
    glide(reader, (line.left + 300, line.centre - 10), 0.04)
    assert reader.line == 0
    assert same_picture(reader, f"{WORDS}\nhouse and cord")


@pytest.mark.parametrize(
    ("preview", "target", "changes"),
    [
        ("mown", "till", {}),
        ("fill", "worm", {"letterSpacing": 1.4}),
        ("**horse**", "**house**", {"formattingSyntax": "md"}),
        ("*horse*", "*house*", {"formattingSyntax": "md"}),
        ("cafe", "cafe\u0301", {}),
        ("مدرسة", "مكتبة", {"languageStyle": "Arabic", "alignment": "top right"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*as wide as")
def test_a_preview_looks_as_it_would_in_the_text(win, reader, preview, target, changes):
    before = "هذه " if "languageStyle" in changes else "a "
    reader.textbox = text_box(win, before + target, **changes)
    BoundaryChange(reader, targets=target.strip("*"), previews=preview.strip("*"))
    reader.start()
    assert same_picture(reader, before + preview, **changes)


def test_a_preview_of_another_width_is_warned_of(win, reader):
    reader.textbox = text_box(win, "")
    with pytest.warns(UserWarning, match="'mown' is 2..% as wide as 'till'.*monospaced"):
        start(reader, "a {mown|till}")


@pytest.mark.parametrize(
    ("text", "options", "remedy"),
    [
        ("{a|b} c", {}, "words before it"),
        ("a {b|c}{|} d", {}, "No target follows"),
        ("a b c", {"targets": "b", "previews": "d", "boundaries": "c"}, "does not stand before"),
        ("a {b|c}", {"latest": 10}, "is 10 ms"),
    ],
)
def test_misplaced_boundaries_are_refused(reader, text, options, remedy):
    with pytest.raises(ConflaError, match=remedy):
        start(reader, text, **options)


def read_with_lag(reader, monkeypatch, lag, targets=3):
    """Each change is shown so many seconds after the sample that set it off."""
    start(reader, "first" + " {aaaaa|other}" * targets)
    monkeypatch.setattr(frames, "now", lambda: reader.trial.follower.time + lag)
    update = reader.update
    with monkeypatch.context() as patch:
        patch.setattr(reader, "update", lambda: (update(), reader.win.flip()))
        look_at(reader, *((0, word) for word in range(targets + 1)))
    reader.stop()
    monkeypatch.undo()
    return reader.summary


@pytest.mark.parametrize("lag", [0.004, 0.05])
def test_results_reach_the_data_and_a_slow_set_up_is_warned_of(reader, monkeypatch, recwarn, lag):
    summary, slow = read_with_lag(reader, monkeypatch, lag), lag > 0.01
    assert summary["boundary2_valid"] is not slow
    assert summary["boundary2_problem"] == ("late" if slow else None)
    assert any("too slow" in str(each.message) for each in recwarn) is slow


@pytest.mark.parametrize(("delay", "problem"), [(0.009, None), (0.011, "late")])
def test_a_change_is_late_from_10_ms_into_the_fixation(reader, monkeypatch, delay, problem):
    without_lag = read_with_lag(reader, monkeypatch, 0, targets=1)["boundary0_delay"]
    reader.displays.clear()
    reader.source.time, reader.source.place = 0.0, None
    summary = read_with_lag(reader, monkeypatch, delay - without_lag, targets=1)
    assert summary["boundary0_delay"] == pytest.approx(delay)
    assert (summary["boundary0_problem"], summary["boundary0_latest"]) == (problem, 0.01)
    assert summary["boundary0_in_time"] is False


def test_two_late_changes_in_five_are_too_many(reader, monkeypatch):
    read_with_lag(reader, monkeypatch, 0.004)
    reader.displays.clear()
    with pytest.warns(UserWarning, match="2 of the first 5 changes"):
        read_with_lag(reader, monkeypatch, 0.05, targets=2)
