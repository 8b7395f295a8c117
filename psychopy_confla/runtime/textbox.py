"""Reads a TextBox2's geometry. With textbox_quads, the only user of its private attributes."""

import itertools
import unicodedata
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.runtime.textbox_lines import Cell, Glyph, line_of, reading_order
from psychopy_confla.screen import Screen

_BY_HAND = "or give a Layout of its lines instead"


@dataclass(frozen=True, slots=True)
class Page:
    """A layout, and the cell behind each of its characters, counted through the page."""

    layout: Layout
    cells: tuple[Cell, ...]
    #: The line of each cell.
    lines: np.ndarray


def textbox_layout(textbox: Any) -> Layout:
    """Ready a TextBox2 for a trial, and return where its lines, words and characters are.

    Displays take their markup out first, and right-to-left text is put in top-down order.
    """
    require_textbox(textbox)
    for rewrite in rewriters(textbox):
        rewrite()
    if is_right_to_left(textbox) and _has_wrapped(textbox):
        textbox.text = "\n".join(itertools.chain(*wrapped_paragraphs(textbox, textbox.rawText)))
    page = read_page(textbox)
    _require_visible(textbox, page)
    warn_of_missing_glyphs(textbox, textbox._text)
    return page.layout


def require_textbox(textbox: Any) -> None:
    if not hasattr(textbox, "glFont"):
        raise InputError(
            f"Lines cannot be read from a {type(textbox).__name__}. Show the text in a TextBox2 "
            f"(in Builder, a Textbox component rather than a Text component), {_BY_HAND}."
        )


def rewriters(textbox: Any) -> list[Callable[[], None]]:
    """The functions that may change this text before each trial."""
    return vars(textbox).setdefault("_confla_rewriters", [])


def read_page(textbox: Any) -> Page:
    """Measure the text as it is now."""
    _require_upright(textbox)
    rtl, font = is_right_to_left(textbox), textbox.glFont
    if rtl and textbox.languageStyle.lower() == "ltr":
        raise _refusal(textbox, "is written right to left", "Set its language style RTL or Arabic")
    if rtl and _has_wrapped(textbox):
        raise _refusal(textbox, "is wrapped bottom-up", "Widen the box, or break its lines by hand")
    rows = [cells for row in _rows(textbox) if (cells := reading_order(row, rtl))]
    if not rows:
        raise _refusal(textbox, "is empty", "Set the text before the trial starts")
    layout = Layout((line_of(row, font.ascender, font.descender) for row in rows), rtl=rtl)
    lines = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    return Page(layout, tuple(itertools.chain(*rows)), lines)


def is_right_to_left(textbox: Any) -> bool:
    directions = [unicodedata.bidirectional(each) for each in textbox._text]
    return directions.count("R") + directions.count("AL") > directions.count("L")


def shown_text(textbox: Any, text: str) -> str:
    """``text`` as this box would draw it from left to right: shaped, and without formatting."""
    styling = type(textbox._stylingObj)(text, textbox.formattingSyntax, textbox.languageStyle)
    return str(styling.getVisibleTextAndStyling()[0])


def wrapped_paragraphs(textbox: Any, text: str) -> list[list[str]]:
    """Break each paragraph at its spaces into lines that the box will not break again."""
    font, room = textbox.glFont, textbox.contentBox._size.pix[0] - 1
    styling = textbox._stylingObj

    def width(word: str) -> float:
        shaped = styling.arabicReshaper.reshape(word) if styling.needsArabic else word
        # PsychoPy widens each bold letter.
        extra = 0.15 * font.size if "**" in word or "<b>" in word else 0.0
        return sum(font[each].advance[0] + extra for each in shaped) * textbox.letterSpacing

    paragraphs = []
    for paragraph in text.splitlines():
        lines: list[str] = []
        used = np.inf
        for word in filter(None, paragraph.split(" ")):
            used += width(" " + word)
            if used < room:
                lines[-1] += " " + word
            else:
                lines.append(word)
                used = width(word)
        paragraphs.append(lines or [""])
    return paragraphs


def fits_box(textbox: Any) -> bool:
    """Whether the text's rows, blank ones included, fit between the box's top and bottom."""
    font = textbox.glFont
    needed = max(textbox._lineNs, default=0) * font.height + font.ascender - font.descender
    return bool(needed <= textbox.contentBox._size.pix[1] + 1)


def warn_of_missing_glyphs(textbox: Any, text: Iterable[str]) -> None:
    face = textbox.glFont.face
    missing = sorted(each for each in set(text) - {"\n"} if not face.get_char_index(each))
    if missing:
        warnings.warn(
            f"The font {textbox.glFont.name} lacks {''.join(missing[:10])!r}, which will show as "
            f"boxes. Give {textbox.name} an installed font that has them.",
            stacklevel=2,
        )


def _has_wrapped(textbox: Any) -> bool:
    breaks = textbox._text.rstrip("\n").count("\n")
    rows = [row for row, each in zip(textbox._lineNs, textbox._text, strict=False) if each != "\n"]
    return bool(textbox._renderChars or max(rows, default=0) > breaks)


def _rows(textbox: Any) -> list[list[Glyph]]:
    """The glyphs of each row from left to right, rows from the top."""
    screen, font = Screen(textbox.win, "pix"), textbox.glFont
    corners = np.asarray(textbox.verticesPix).reshape(-1, 4, 2) * (1, -1)
    corners += (screen.width / 2, screen.height / 2)
    drawn = list(textbox._text)
    for hyphen in textbox._renderChars:
        drawn.insert(hyphen["i"], "-")
    if len(drawn) != len(corners):
        raise _refusal(textbox, "is laid out in an unknown way", "Use PsychoPy 2026.2")
    spacing = textbox.letterSpacing if textbox._lineBreaking == "default" else 1.0
    rows: dict[int, list[Glyph]] = {}
    first_baseline = None
    for quad, (text, points) in enumerate(zip(drawn, corners.tolist(), strict=True)):
        if text == "\n":
            continue
        shape = font[text]
        (x, top), (bottom_left, _), _, (right, _) = points
        pen, baseline = x - shape.offset[0], top + shape.offset[1]
        first_baseline = baseline if first_baseline is None else first_baseline
        glyph = Glyph(
            text, quad, pen, shape.advance[0] * spacing, baseline, min(x, bottom_left), right
        )
        rows.setdefault(round((baseline - first_baseline) / font.height), []).append(glyph)
    # Added hyphens are stored before the letters that they follow.
    added = _added_quads(textbox)
    return [sorted(rows[row], key=lambda each: each.quad in added) for row in sorted(rows)]


def _added_quads(textbox: Any) -> set[int]:
    added = [False] * len(textbox._text)
    for hyphen in textbox._renderChars:
        added.insert(hyphen["i"], True)
    return {quad for quad, is_added in enumerate(added) if is_added}


def _require_upright(textbox: Any) -> None:
    win = textbox.win
    if textbox.ori % 360:
        raise _refusal(textbox, "is rotated", "Set its orientation to 0")
    if textbox.flipHoriz or textbox.flipVert:
        raise _refusal(textbox, "is flipped", "Turn flipping off")
    if textbox.glFont.height <= 0:
        raise _refusal(textbox, "has no room between its lines", "Set its line spacing above 0")
    for view, neutral in ((win.viewPos, 0), (win.viewScale, 1), (win.viewOri, 0)):
        if view is not None and np.any(np.asarray(view) != neutral):
            raise _refusal(textbox, "is in a moved view", "Reset viewPos, viewScale and viewOri")


def _require_visible(textbox: Any, page: Page) -> None:
    remedy = "Use smaller letters, a larger box, or several pages (see paginate)"
    screen = Screen(textbox.win, "pix")
    for index, line in enumerate(page.layout.lines):
        slack = (line.bottom - line.top) / 4
        across = line.left >= -1 and line.right <= screen.width + 1
        if not (across and line.top >= -slack and line.bottom <= screen.height + slack):
            raise _refusal(textbox, f"runs off the window at line {index}", remedy)
    if textbox.overflow in ("hidden", "scroll") and not fits_box(textbox):
        raise _refusal(textbox, "is cut off by its box", remedy)


def _refusal(textbox: Any, problem: str, remedy: str) -> InputError:
    return InputError(f"The text of {textbox.name or 'the TextBox2'} {problem}. {remedy}.")
