import numpy as np
import pytest

from psychopy_confla import ConflaError, LineTracker, MovingWindow, Sample
from psychopy_confla.evaluation.trials import sampled_pages
from tests.support.builder import read_csv
from tests.support.displays import glide, look_at_word, same_picture, unchanged_words
from tests.support.gaze import WORDS, Scripted
from tests.support.pixels import MONO, band, ink, picture, text_box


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


def middle(reader, line, word):
    row = reader.layout.lines[line]
    return (row.words[word].left + row.words[word].right) / 2, row.centre


@pytest.mark.parametrize(("follow", "early"), [("newest", ["six"]), ("fixations", ["four"])])
def test_only_a_window_on_samples_is_there_as_the_eye_lands(win, reader, follow, early):
    plain = picture(win, reader.textbox)
    MovingWindow(reader, before=0, after=0, unit="words", follow=follow)
    reader.start()
    look_at_word(reader, 0, 3)
    glide(reader, middle(reader, 0, 5), 0.024)
    assert unchanged_words(reader, plain, 0) == early
    glide(reader, middle(reader, 0, 5), 0.05)
    assert unchanged_words(reader, plain, 0) == ["six"]


@pytest.mark.parametrize(("follow", "guess"), [("samples", ["one"]), ("newest", ["five"])])
def test_a_sweep_takes_the_window_ahead_and_a_wrong_guess_is_put_right(win, reader, follow, guess):
    plain = picture(win, reader.textbox)
    MovingWindow(reader, before=0, after=0, unit="words", follow=follow)
    reader.start()
    look_at_word(reader, 0, 9)
    x, y = middle(reader, 0, 4)
    glide(reader, (x, y + 0.4 * reader.layout.pitch), 0.04)
    assert (reader.line, reader.expected_line) == (0, 1)
    assert unchanged_words(reader, plain, 1) == guess
    glide(reader, (x, y), 0.006)
    glide(reader, (x, y), 0.04)
    assert (reader.expected_line, unchanged_words(reader, plain, 0)) == (0, ["five"])


def test_a_line_alone_is_followed_whatever_the_height(win, reader):
    reader.textbox.text = WORDS
    plain = picture(win, reader.textbox)
    MovingWindow(reader, before=0, after=0, unit="words")
    reader.start()
    look_at_word(reader, 0, 2)
    x, y = middle(reader, 0, 5)
    glide(reader, (x, y + 4.5 * reader.layout.character_width), 0.024)
    assert unchanged_words(reader, plain, 0) == ["six"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"keep_spaces": False}, "xxxxxxxxxxxxxx"),
        ({}, "Xx xxx xxx xxx"),
        ({"mask": "#", "keep_spaces": False}, "#" * 14),
        ({"mask_text": "Wa lom-ruv gen"}, "Wa lom-ruv gen"),
        ({"mask_text": "Walomruvgen"}, "Wa lom ruv gen"),
    ],
)
def test_masks_look_like_plain_text(reader, options, expected):
    reader.textbox.text = "My old cat sat"
    MovingWindow(reader, **options)
    reader.start()
    assert same_picture(reader, expected)


@pytest.mark.parametrize(
    ("text", "expected", "changes"),
    [
        ("cafe\u0301 noir", "xxxxx xxxx", {}),  # This font gives the accent a cell.
        ("Мой кот", "Ххх ххх", {}),
        ("我的猫。", "口口口口", {"font": "WenQuanYi Micro Hei"}),
    ],
)
def test_the_mask_suits_the_script(win, reader, text, expected, changes):
    reader.textbox = text_box(win, text, **{"font": MONO, **changes})
    MovingWindow(reader)
    reader.start()
    assert same_picture(reader, expected)


def test_an_accent_takes_no_place_in_the_window(reader):
    reader.textbox.text = "one e\u0301te\u0301s two"
    MovingWindow(reader, before=0, after=6)
    reader.start()
    first = reader.layout.lines[0].characters[0]
    reader.source.look(reader, [((first.left + first.right) / 2, reader.layout.centres[0])])
    assert [each.text for each in reader.layout.lines[0].characters[4:6]] == ["e\u0301", "t"]
    assert same_picture(reader, "one e\u0301te\u0301x xxx")


def test_a_proportional_font_is_warned_of_and_logged(win, tmp_path):
    reader = LineTracker(win, text_box(win, WORDS), Scripted(), log=tmp_path / "p")
    MovingWindow(reader)
    with pytest.warns(UserWarning, match="monospaced"):
        reader.start()
    reader.stop()
    (row,) = (e for e in read_csv(tmp_path / "p_events.csv") if e["kind"] == "warning")
    assert (row["trial"], "betrays" in row["details"]) == ("0", True)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"mask": "##"}, "one character"), ({"mask": "猫"}, "has no"), ({"mask_text": "a"}, "has 1")],
)
def test_unusable_masks_are_refused(reader, options, remedy):
    with pytest.raises(ConflaError, match=remedy):  # noqa: PT012
        MovingWindow(reader, **options)
        reader.start()


def test_a_window_of_one_word_ends_up_on_the_fixated_one(win, reader):
    plain = picture(win, reader.textbox)
    MovingWindow(reader, before=0, after=0, unit="words")
    reader.start()
    look_at_word(reader, 0, 1)
    four, y = reader.layout.words[3], reader.layout.centres[0]
    glide(reader, (four.left - 9, y), 0.02)
    glide(reader, (four.left + 9, y), 0.03)
    glide(reader, (four.left + 9, y), 0.1)
    assert unchanged_words(reader, plain, 0) == ["four"]


@pytest.mark.parametrize(("by", "least"), [(0.01, 0.88), (0.0, 0.5)])
def test_on_real_gaze_the_fixated_letter_is_on_the_screen_in_time(
    win, reader, recordings, by, least
):
    (page,) = sampled_pages(recordings)["1000 Hz"]
    recorded, row = page.layout, "o" * 72
    reader.textbox = text_box(win, "\n".join([row] * len(recorded)), font=MONO, size=(1200, 780))
    plain = picture(win, reader.textbox)
    MovingWindow(reader, before=2, after=2, mask="blank")
    reader.start()
    layout = reader.layout
    scale = layout.character_width / recorded.character_width, layout.pitch / recorded.pitch
    origin, ours = ((e.lines[1].left, e.centres[1]) for e in (recorded, layout))
    samples = np.column_stack([(page.samples[:, :2] - origin) * scale + ours, page.samples[:, 2]])
    seen, taken = [], 0
    for fixation, line in page.looks[1:]:
        # The last update whose frame, at 144 a second, is shown by then.
        update = (np.floor((fixation.start + by) * 144) - 1) / 144
        until = np.searchsorted(samples[:, 2], update, "right")
        reader.source.waiting, taken = [Sample(*e) for e in samples[taken:until].tolist()], until
        reader.update()
        column = int(np.clip((fixation.x - origin[0]) / recorded.character_width, 0, len(row) - 1))
        place = layout.lines[line], layout.lines[line].characters[column]
        seen.append(np.array_equal(band(picture(win, reader.textbox), *place), band(plain, *place)))
    print(f"{np.mean(seen):.1%} of {len(seen)}")
    assert np.mean(seen) > least
