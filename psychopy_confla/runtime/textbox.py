"""Reads a Layout from a TextBox2. The one place that touches PsychoPy's private attributes."""

import itertools
import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np

from psychopy_confla.core.layout import Character, Layout, Line, Word
from psychopy_confla.errors import InputError
from psychopy_confla.screen import Screen

# Chinese and Japanese have no spaces, so each of their characters stands for a word.
_UNSPACED = "\u3000-\u30ff\u3400-\u9fff\uff00-\uffef"
_WORD = re.compile(rf"(?!\s)[{_UNSPACED}]|[^\s{_UNSPACED}]+")
_LEFT_TO_RIGHT_RUN = re.compile(r"[0-9A-Za-z]+(?:[.,:][0-9]+)*")


class _Glyph(NamedTuple):
    row: int
    baseline: float
    character: Character


def textbox_layout(textbox: Any) -> Layout:
    """The lines, words and characters of the text as it would be drawn now."""
    _check_textbox(textbox)
    rtl = _is_right_to_left(textbox.visibleText)
    rows = [list(row) for _, row in itertools.groupby(_glyphs(textbox), lambda glyph: glyph.row)]
    rows = [row for row in rows if any(glyph.character.text.strip() for glyph in row)]
    if rtl:
        _check_right_to_left(textbox, len(rows))
    layout = Layout((_line(row, textbox.glFont, rtl) for row in rows), rtl=rtl)
    screen = Screen(textbox.win)
    if layout.centres[0] < 0 or layout.centres[-1] > screen.height:
        raise InputError(
            f"The text of {textbox.name} runs off the window. Make its letters smaller, "
            "or split it over several pages."
        )
    return layout


def _check_textbox(textbox: Any) -> None:
    if not hasattr(textbox, "_lineNs"):
        raise InputError(
            f"Lines cannot be read from a {type(textbox).__name__}. Show the text in a TextBox2 "
            "(in Builder, a Textbox rather than a Text), or give a Layout."
        )
    if not textbox.visibleText.strip():
        raise InputError(f"{textbox.name} has no text. Set its text before tracking starts.")
    if textbox.ori % 360 or textbox.flipHoriz or textbox.flipVert:
        raise InputError(
            f"{textbox.name} is rotated or flipped. Set its orientation to 0, and flip nothing."
        )
    win = textbox.win
    moved = win.viewPos is not None and np.any(win.viewPos)
    scaled = win.viewScale is not None and np.any(np.asarray(win.viewScale) != 1)
    if moved or scaled or win.viewOri:
        raise InputError(
            "The window's view is moved, scaled or rotated, which gaze is not. "
            "Leave viewPos, viewScale and viewOri unset, and place the text box instead."
        )


def _is_right_to_left(text: str) -> bool:
    kinds = [unicodedata.bidirectional(character) for character in text]
    return kinds.count("R") + kinds.count("AL") > kinds.count("L")


def _check_right_to_left(textbox: Any, rows: int) -> None:
    if textbox.languageStyle.lower() not in ("rtl", "arabic"):
        raise InputError(
            f"{textbox.name} shows right-to-left text backwards. "
            "Set its language style to RTL or Arabic."
        )
    if rows > sum(bool(line.strip()) for line in textbox.visibleText.split("\n")):
        raise InputError(
            f"PsychoPy wraps the right-to-left text of {textbox.name} from the bottom up. "
            "End each line with a line break, and make the box wide enough for the longest."
        )


def _glyphs(textbox: Any) -> list[_Glyph]:
    """Every drawn character from left to right and top to bottom, added hyphens included."""
    text = list(textbox.visibleText)
    added = [hyphen["i"] for hyphen in textbox._renderChars]
    for index in added:
        text.insert(index, "-")
    quads = np.asarray(textbox.verticesPix, dtype=float).reshape(-1, 4, 2)
    if not len(quads) == len(text) == len(textbox._lineNs):
        raise InputError(
            f"This PsychoPy lays out {textbox.name} in an unknown way. Give a Layout instead."
        )
    screen, font = Screen(textbox.win), textbox.glFont
    lefts = (quads[:, :, 0].min(axis=1) + screen.width / 2).tolist()
    rights = (quads[:, :, 0].max(axis=1) + screen.width / 2).tolist()
    tops = (screen.height / 2 - quads[:, :, 1].max(axis=1)).tolist()
    placed = [
        (top + font[each].offset[1], Character(each, left, right))
        for each, left, right, top in zip(text, lefts, rights, tops, strict=True)
        if each != "\n"
    ]
    first = min(baseline for baseline, _ in placed)
    glyphs = [_Glyph(round((y - first) / font.height), y, character) for y, character in placed]
    # PsychoPy stores an added hyphen ahead of letters that it is drawn after.
    return sorted(glyphs, key=lambda glyph: (glyph.row, glyph.character.left if added else 0))


def _line(glyphs: list[_Glyph], font: Any, rtl: bool) -> Line:
    characters = [glyph.character for glyph in glyphs]
    inked = [index for index, each in enumerate(characters) if each.text.strip()]
    characters = characters[inked[0] : inked[-1] + 1]
    if rtl:
        characters.reverse()
        for run in _LEFT_TO_RIGHT_RUN.finditer("".join(each.text for each in characters)):
            characters[slice(*run.span())] = characters[slice(*run.span())][::-1]
    text = "".join(each.text for each in characters)
    words = tuple(
        Word(
            match.group(),
            min(each.left for each in characters[slice(*match.span())]),
            max(each.right for each in characters[slice(*match.span())]),
        )
        for match in _WORD.finditer(text)
    )
    baseline = float(np.median([glyph.baseline for glyph in glyphs]))
    # Line spacing stretches the font's ascender; the face keeps the true one.
    metrics = font.face.size
    top, bottom = baseline - metrics.ascender / 64, baseline - metrics.descender / 64
    left, right = min(word.left for word in words), max(word.right for word in words)
    return Line(top, bottom, left, right, text, words, tuple(characters))
