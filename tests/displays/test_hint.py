import sys
import types
import wave

import numpy as np
import pandas as pd
import pytest
from psychopy import visual

from psychopy_confla import ConflaError, Hint, LineTracker, assign, check_items
from psychopy_confla.displays import hint as module
from psychopy_confla.files.hints import Hints
from tests.support.displays import glide, look_at, look_at_word, read_hint
from tests.support.gaze import Scripted, page
from tests.support.logs import events
from tests.support.pixels import MONO, band, ink, picture, text_box

BLUE = (135, 206, 250)


def struggle(reader, line, word):
    """Looks that are each too brief, with glances back between them."""
    look_at_word(reader, line, word - 1)
    look_at(reader, *[(line, word), (line, word - 2)] * 2, (line, word))
    look_at(reader, *[(line, word - 1), (line, word)] * 2)


def box_of(image):
    rows, columns = np.nonzero((image == BLUE).all(axis=2))
    return (rows.min(), rows.max(), columns.min(), columns.max()) if len(rows) else None


@pytest.fixture
def reader(reader):
    reader.stuck_after = 0.9
    return reader


def test_a_hint_stands_over_the_text_above_its_word_until_the_reader_moves_on(win, reader):
    plain, hint, told = picture(win, reader.textbox), Hint(reader, {"Six": "s-i-x"}), []
    reader.on("stuck", told.append)
    reader.start()
    struggle(reader, 1, 5)
    image, word, line = picture(win, hint, reader.textbox), reader.layout.words[17], reader.line
    top, bottom, left, right = box_of(image)
    assert (told, reader.stuck, reader.stuck_word) == ([17], True, "six")
    assert (left + right) / 2 == pytest.approx((word.left + word.right) / 2, abs=2)
    assert np.array_equal(*(band(e, reader.layout.lines[line])[3:] for e in (image, plain)))
    inside = np.s_[top:bottom, left:right]
    assert np.array_equal(image[inside], picture(win, hint)[inside])
    assert (image[inside].max(axis=2) < 100).sum() > 30
    look_at(reader, (1, 6), (1, 7), (1, 8), (1, 9))
    assert np.array_equal(picture(win, hint, reader.textbox), plain)
    reader.stop()
    assert [reader.summary[e] for e in ("stuck_on", "helped_with")] == [["six"], ["six"]]


@pytest.mark.parametrize("options", [{}, {"lookahead": 2}, {"model": "paper"}])
def test_reading_a_hint_is_no_drift_and_no_reading_and_replays(win, reader, tmp_path, options):
    log = tmp_path / "look"
    reader = LineTracker(win, reader.textbox, Scripted(), log=log, stuck_after=0.9, **options)
    hint = Hint(reader, {"six": "half a dozen"})
    reader.start()
    assert reader.area_time["hint"] == 0
    struggle(reader, 1, 5)
    drift = reader.drift
    read_hint(reader, hint, 6)
    assert (reader.area, reader.line, reader.stuck) == ("hint", 1, True)
    look_at(reader, (1, 5), (1, 6), (1, 7), (1, 8), (1, 9), (0, 5))
    assert (reader.line, reader.drift) == (0, pytest.approx(drift, abs=6))
    reader.stop()
    assert (reader.summary["regressions"], reader.summary["area_time"]["hint"] > 4) == (1, True)
    rows = pd.read_csv(tmp_path / "look_fixations.csv")
    on_hint = rows.area == "hint"
    assert (on_hint.sum(), rows.final_line.isna().tolist()) == (30, on_hint.tolist())
    assert assign(tmp_path / "look_fixations.csv").final_line.isna().tolist() == on_hint.tolist()


@pytest.mark.parametrize(
    ("word", "then", "finished"),
    [("one", "stays", True), ("last", "stays", False), ("last", "reads the hint", False)]
    + [("last", then, True) for then in ("stays long", "looks away", "closes the eyes")],
)
def test_a_page_waits_for_help_with_its_last_word(win, word, then, finished):
    box = text_box(win, "one two three four five six\nseven eight nine ten and last", font=MONO)
    reader = LineTracker(win, box, Scripted(), stuck_after=0.9)
    hint = Hint(reader, {word: "a hint for it"})
    reader.start()
    look_at_word(reader, 1, 5)
    glide(reader, reader.source.place, 4.5 if then == "stays long" else 1.2)
    if then == "reads the hint":
        read_hint(reader, hint, 0.8)
    elif then == "looks away":
        reader.source.look(reader, [(1200, 760)])
    elif then == "closes the eyes":
        reader.source.place = np.nan, np.nan
        glide(reader, reader.source.place, 0.6)
    assert reader.finished is finished
    reader.stop()


def test_a_word_without_a_hint_gets_none_and_the_trial_takes_its_hint_away(win, reader):
    hint = Hint(reader, {"six": "6"})
    reader.start()
    struggle(reader, 0, 3)
    assert (reader.stuck, box_of(picture(win, hint, reader.textbox))) == (True, None)
    reader.start()
    struggle(reader, 0, 5)
    hint.draw()
    reader.stop()
    assert box_of(picture(win, reader.textbox, hint)) is None
    assert not hasattr(visual.ImageStim.draw, "patch")


def test_a_hint_shows_over_a_picture_and_stays_on_the_screen(win):
    layout = page(2)
    reader = LineTracker(win, layout, Scripted(), stuck_after=0.5)
    hint = Hint(reader, {"one": "a very long hint that is **not** <b>bold</b> " * 3})
    paper = visual.ImageStim(win, np.ones((8, 8)), size=win.size)
    reader.start()
    reader.source.look(reader, [(160, 120), (175, 120), (150, 120), (170, 120)])
    top, bottom, left, _ = box_of(picture(win, hint, paper))
    assert (left >= 0, top > 120, bottom < 800) == (True, True, True)
    win.flip()
    assert box_of(picture(win, paper)) is None
    reader.stop()


def test_markup_in_a_hint_stays_text(win, reader):
    hint = Hint(reader, {"six": "**a** <b>"}, background="white")
    reader.start()
    struggle(reader, 1, 5)
    columns = np.flatnonzero(ink(win, hint).any(axis=0))
    assert np.ptp(columns) > 9 * reader.layout.character_width


@pytest.mark.parametrize("word", ["Éléphant,", "«éléphant»", "l’éléphant", "E\u0301LE\u0301PHANT"])
def test_words_match_without_case_and_punctuation(word):
    assert Hints({"éléphant": "x"}).for_word(word).text == "x"
    assert Hints({"élé": "x"}).for_word(word) is None


@pytest.mark.parametrize(
    ("row", "word", "matches"),
    [(*each.split(), True) for each in ("oro dell'oro", "il qu'il", "boy boy's", "sea sea—and")]
    + [(*each.split(), False) for each in ("can can't", "we we'll", "Maße Masse")],
)
def test_a_row_serves_for_a_word_that_is_joined_to_another(row, word, matches):
    assert bool(Hints({row: "x"}).for_word(word)) is matches


def test_an_empty_value_is_no_hint():
    assert not any(map(Hints({"a": None, "b": np.nan}).for_word, "ab"))


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("word,help\na,b", "word, hint"),
        ("word,hint\na,", "no hint"),
        ("word,hint,Sounds\na,b,c.wav", "Sounds. Name it sound"),
        ("word,hint\n小桥,b", "each character"),
        ("word,hint\na,b\nA.,c", "row 3.*two different"),
        ("word,hint\nice cream,b", "row 2.*not one word"),
        ("word,sound\na,missing.wav", "row 2: there is no sound"),
    ],
)
def test_a_bad_table_is_refused_before_any_trial(reader, tmp_path, content, remedy):
    (tmp_path / "hints.csv").write_text(content, "utf-8")
    with pytest.raises(ConflaError, match=remedy):
        Hint(reader, tmp_path / "hints.csv")
    assert reader.displays == []


def test_letters_that_the_font_lacks_are_found_by_the_item_check(reader):
    Hint(reader, {"six": "六"})
    with pytest.warns(UserWarning, match="row 2: .*has no 六"):
        check_items(reader, [{"text": "one two"}, {"text": "five six"}])


@pytest.fixture
def with_sound(win, tmp_path):
    with wave.open(str(tmp_path / "six.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(1600))
    (tmp_path / "hints.csv").write_text("Word;Sound\nsix;six.wav\n")
    box = text_box(win, "one two three four five six seven eight nine ten", font=MONO)
    reader = LineTracker(win, box, Scripted(), log=tmp_path / "p", stuck_after=0.9)
    Hint(reader, tmp_path / "hints.csv")
    yield reader
    reader.stop()
    module._sound.cache_clear()


def speaker(monkeypatch, play):
    """There is no sound card to test on."""
    calls = []

    class Sound:
        def __init__(self, path, **_):
            calls.append(play("load"))
            self.play, self.stop = (lambda e=e: calls.append(play(e)) for e in ("play", "stop"))

    monkeypatch.setattr(sys.modules["psychopy"], "sound", types.SimpleNamespace(Sound=Sound), False)
    return calls


def test_a_sound_is_loaded_ahead_played_once_and_stopped(win, with_sound, monkeypatch):
    calls = speaker(monkeypatch, str)
    with_sound.start()
    assert calls == ["load"]
    struggle(with_sound, 0, 5)
    win.flip()
    assert calls == ["load", "play"]
    look_at(with_sound, (0, 6), (0, 7), (0, 8), (0, 9))
    win.flip()
    with_sound.stop()
    assert calls == ["load", "play", "stop"]
    assert [e["sound"] for _, e in events(with_sound, "display_change")] == ["six.wav", None]
    assert events(with_sound, "stuck") == [("0", {"word_index": 5, "word": "six"})]


@pytest.mark.parametrize(("when", "error"), [("load", BaseException), ("play", RuntimeError)])
def test_a_speaker_that_fails_costs_no_trial(win, with_sound, monkeypatch, when, error):
    def fail(action):
        if action == when:
            raise error("unplugged")

    speaker(monkeypatch, fail)
    with pytest.warns(UserWarning, match="cannot be played .unplugged"):  # noqa: PT031
        with_sound.start()
        struggle(with_sound, 0, 5)
    win.flip()
    with_sound.stop()
    assert [e["sound"] for _, e in events(with_sound, "display_change")] == [None]
    assert (len(events(with_sound, "warning")), with_sound.summary["helped_with"]) == (1, [])
