"""Reads a Layout from a TextBox2. Some of what that takes is private to PsychoPy."""

import itertools
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.layout import UNSPACED, Character, Layout, Line, Word, is_mark
from psychopy_confla.errors import InputError, warn
from psychopy_confla.screen import Screen
from psychopy_confla.text.fonts import font_problem
from psychopy_confla.text.scripts import is_right_to_left, script_problem
from psychopy_confla.text.versions import (
    held_text,
    textbox_problem,
    unknown_textbox,
    version_problem,
)

_EMPHASIS = re.compile(r"(?<![\w*])(\*{1,3})[^\s*](?:[^*]*[^\s*])?\1(?![\w*])|\\\*")
_WORD = re.compile(rf"(?!\s)[{UNSPACED}][\u3099\u309a\ufe00-\ufe0f]*|[^\s{UNSPACED}]+")
_LATIN = "A-Za-z\u00c0-\u024f"
# Latin words keep their order among themselves in right-to-left text; separate numbers do not.
_LEFT_TO_RIGHT_RUN = re.compile(
    rf"[0-9{_LATIN}]+(?:(?:[.,:](?=[0-9])|(?<=[{_LATIN}])[ ,.'’-]+(?=[{_LATIN}]))[0-9{_LATIN}]+)*"
)
# Pixels. A letter's ink may stand out of its cell, and so out of a box that it fits.
_SLACK = 2.0
_REMEDY = "Make its letters smaller, or split it over several pages."


class Glyph(NamedTuple):
    """A character as readers count them: ``quads`` has that of its letter, then of each accent."""

    quads: tuple[int, ...]
    row: int
    baseline: float
    character: Character


def textbox_layout(textbox: Any) -> Layout:
    """The lines, words and characters of the text as it would be drawn now."""
    check_textbox(textbox)
    rows = glyph_lines(textbox)
    rtl = is_right_to_left(textbox.visibleText)
    layout = Layout((_line(row, textbox.glFont) for row in rows), rtl=rtl)
    inked = (each for row in rows for each in row if each.character.text.strip())
    _require_in_view(textbox, [quad for each in inked for quad in each.quads])
    for problem in (
        script_problem(textbox.visibleText),
        font_problem(textbox),
        _code_problem(textbox),
    ):
        if problem:
            warn(f"{textbox.name}: {problem}")
    return layout


def _code_problem(textbox: Any) -> str | None:
    """Signs are no markup in indented text, which is likely source code, nor as in 2*3."""
    held = held_text(textbox)
    lost = Counter(held) - Counter(textbox.visibleText)
    meant = "*<>[]" if re.search(r"\n  +\S", held) else "*" * ("*" in _EMPHASIS.sub("", held))
    if not (signs := [each for each in meant if lost[each]]):
        return None
    return (
        f"PsychoPy takes {' '.join(signs)} in its text for formatting, and leaves them out. "
        "To show them, set its formatting syntax to raw, which needs PsychoPy 2026.2."
    )


def draws_over_others(textbox: Any) -> bool:
    """Whether a thing that is drawn before this text would be covered, or might be."""
    return bool(textbox.autoDraw or textbox._fillColor.alpha > 0)


def as_drawn(textbox: Any, words: str) -> str:
    """Whole words in the characters that this box draws for them: Arabic letters join."""
    if textbox.languageStyle.lower() != "arabic":
        return words
    from arabic_reshaper import ArabicReshaper  # type: ignore[import-untyped]

    return str(ArabicReshaper({"delete_harakat": False}).reshape(words))


def glyph_lines(textbox: Any) -> list[list[Glyph]]:
    """The glyphs of each line that has any, in reading order, without spaces at either end."""
    lines = []
    for _, group in itertools.groupby(_glyphs(textbox), lambda glyph: glyph.row):
        row = list(group)
        if inked := [index for index, glyph in enumerate(row) if glyph.character.text.strip()]:
            lines.append(row[inked[0] : inked[-1] + 1])
    if is_right_to_left(textbox.visibleText):
        _check_right_to_left(textbox, len(lines))
        for row in lines:
            row.reverse()
            for run in _LEFT_TO_RIGHT_RUN.finditer("".join(each.character.text for each in row)):
                row[slice(*run.span())] = row[slice(*run.span())][::-1]
    return [_join_accents(row) for row in lines]


def _join_accents(row: list[Glyph]) -> list[Glyph]:
    joined: list[Glyph] = []
    for glyph in row:
        if joined and is_mark(glyph.character.text):
            base = joined.pop()
            whole = replace(base.character, text=base.character.text + glyph.character.text)
            glyph = Glyph(base.quads + glyph.quads, base.row, base.baseline, whole)
        joined.append(glyph)
    return joined


def check_textbox(textbox: Any) -> None:
    """Refuse a stimulus from which no lines can be read."""
    if problem := version_problem():
        raise InputError(problem)
    if not hasattr(textbox, "visibleText"):
        raise InputError(
            f"Lines cannot be read from a {type(textbox).__name__}. Show the text in a TextBox2 "
            "(in Builder, a Textbox rather than a Text), or give a Layout."
        )
    if problem := textbox_problem(type(textbox)):
        raise InputError(problem)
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


def _require_in_view(textbox: Any, quads: Sequence[int]) -> None:
    """Refuse a text of which one of these quads is cut off."""
    ink = np.asarray(textbox.verticesPix).reshape(-1, 4, 2)[list(quads)].reshape(-1, 2)
    if textbox.overflow in ("hidden", "scroll"):
        box = np.asarray(textbox.contentBox.verticesPix)
        if sides := _sides_crossed(ink, box.min(axis=0), box.max(axis=0)):
            problem = f"The text of {textbox.name} is clipped by its box at the {sides}."
            raise InputError(f"{problem} {_REMEDY}")
    screen = Screen(textbox.win)
    half = np.array([screen.width, screen.height]) / 2
    if sides := _sides_crossed(ink, -half, half):
        problem = f"The text of {textbox.name} runs off the window at the {sides}."
        # Builder pilots in a small window, to which only these units shrink.
        if "--pilot" not in sys.argv or textbox.units in ("height", "norm"):
            raise InputError(f"{problem} {_REMEDY}")
        warn(f"{problem} Outside pilot mode, that is refused.")


def _sides_crossed(ink: NDArray[Any], low: NDArray[Any], high: NDArray[Any]) -> str:
    (left, bottom), (right, top) = low - ink.min(axis=0), ink.max(axis=0) - high
    beyond = {"top": top, "bottom": bottom, "left": left, "right": right}
    return " and ".join(side for side, pixels in beyond.items() if pixels > _SLACK)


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


def _glyphs(textbox: Any) -> list[Glyph]:
    """Every drawn character from left to right and top to bottom, added hyphens included."""
    text = list(textbox.visibleText)
    added = [hyphen["i"] for hyphen in textbox._renderChars]
    for index in added:
        text.insert(index, "-")
    quads = np.asarray(textbox.verticesPix, dtype=float).reshape(-1, 4, 2)
    if not len(quads) == len(text) == len(textbox._lineNs):
        raise InputError(unknown_textbox(f"it lays out {textbox.name} in an unknown way"))
    screen, font = Screen(textbox.win), textbox.glFont
    lefts = (quads[:, :, 0].min(axis=1) + screen.width / 2).tolist()
    rights = (quads[:, :, 0].max(axis=1) + screen.width / 2).tolist()
    tops = (screen.height / 2 - quads[:, :, 1].max(axis=1)).tolist()
    placed = [
        (quad, top + font[each].offset[1], Character(each, left, right))
        for quad, (each, left, right, top) in enumerate(zip(text, lefts, rights, tops, strict=True))
        if each != "\n"
    ]
    first = min(baseline for _, baseline, _ in placed)
    glyphs = [Glyph((quad,), round((y - first) / font.height), y, each) for quad, y, each in placed]
    # PsychoPy stores an added hyphen ahead of letters that it is drawn after.
    return sorted(glyphs, key=lambda glyph: (glyph.row, glyph.character.left if added else 0))


def _line(glyphs: list[Glyph], font: Any) -> Line:
    characters = [glyph.character for glyph in glyphs]
    text = "".join(each.text for each in characters)
    owners = [each for each in characters for _ in each.text]
    spelt = ((match[0], owners[slice(*match.span())]) for match in _WORD.finditer(text))
    words = tuple(Word(w, min(e.left for e in own), max(e.right for e in own)) for w, own in spelt)
    baseline = float(np.median([glyph.baseline for glyph in glyphs]))
    top, bottom = baseline - font.ascender, baseline - font.descender
    left, right = min(word.left for word in words), max(word.right for word in words)
    return Line(top, bottom, left, right, text, words, tuple(characters))
