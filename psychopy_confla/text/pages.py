"""Breaks a text into lines and pages that fit a TextBox2."""

import re
from collections.abc import Iterable
from typing import Any

from psychopy_confla.core.layout import UNSPACED
from psychopy_confla.errors import InputError
from psychopy_confla.text.fonts import settle_font
from psychopy_confla.text.scripts import is_right_to_left
from psychopy_confla.text.versions import held_text, rewrite, written_text

#: ``{preview|target}``, of which only the target takes up room.
MARK = re.compile(r"\{([^{}|]*)\|([^{}|]*)\}")
#: ``[the words]{name}``, as in Eyekit. After a letter it is left alone, as in code: ``a[3]{0}``.
REGION = re.compile(rf"(?<![^\W_{UNSPACED}])(?<![\\\]])\[([^\[\]]+)\]\{{(?!page\}})([\w.+-]+)\}}")
#: Where the author has a page end. It takes the line breaks next to it along.
PAGE_BREAK = re.compile(r"[ \t]*\r?\n?(?:\{page\}|\f)[ \t]*\r?\n?")
# Tab stops lie so many characters apart.
_TAB = 4
# Where a line may end: after a word, or after a Chinese or Japanese character and its punctuation.
_PIECE = re.compile(
    rf"\s*(?:\[[{UNSPACED}]+\]\{{[\w.+-]+\}}[、。，！？：；」』）]*"
    rf"|[{UNSPACED}][、。，！？：；」』）]*|(?:\{{[^{{}}|]*\|[^{{}}|]*\}}|[^\s{UNSPACED}])+)"
)
# The pages that each long text has been split into.
_pages_of: dict[str, set[str]] = {}


def paginate(textbox: Any, text: str) -> list[str]:
    """Split a text into pages that each fit a box, with their line breaks written out.

    ``{page}`` or a form feed in the text begins a new page, and is not shown.

    Where a trial shows one of the pages, a variable that holds the whole text is logged as it.

    Args:
        textbox: The TextBox2 that will show the pages. Its text is left as it is.
        text: The whole text.

    Example:
        >>> pages = paginate(textbox, "A long story. " * 300)
        >>> textbox.text = pages[0]
    """
    settle_font(textbox)
    font, height = textbox.glFont, textbox.contentBox._size.pix[1]
    rows = int((height - font.ascender + font.descender) // font.height) + 1
    if rows < 1:
        raise InputError(f"{textbox.name} is lower than one line. Make it taller.")
    # A page may end within a region, so each of its words gets the mark.
    spread = REGION.sub(_mark_each_word, text)
    parts = [_wrap(textbox, part) for part in PAGE_BREAK.split(spread)]
    boxfuls = (lines[top : top + rows] for lines in parts for top in range(0, len(lines), rows))
    pages = [page for lines in boxfuls if (page := "\n".join(lines).strip("\n"))]
    if len(pages) > 1:
        _pages_of.setdefault(text, set()).update(pages)
    return pages


def page_or_value(value: Any, pages: Iterable[str]) -> Any:
    """That of the pages which was split from this value, if any was; otherwise the value."""
    own = _pages_of.get(value, ()) if isinstance(value, str) else ()
    return next((page for page in pages if page in own), value)


def without_regions(text: str) -> str:
    return REGION.sub(r"\1", text)


def _mark_each_word(region: re.Match[str]) -> str:
    def marked(piece: re.Match[str]) -> str:
        word = piece[0].lstrip()
        return (
            piece[0]
            if word == "{page}"
            else f"{piece[0].removesuffix(word)}[{word}]{{{region[2]}}}"
        )

    return _PIECE.sub(marked, region[1])


def make_drawable(textbox: Any) -> None:
    """PsychoPy draws tabs and carriage returns as boxes, and wraps right-to-left text upwards.

    The marks of regions go too.
    """
    text = (
        without_regions(held_text(textbox))
        .replace("\r\n", "\n")
        .removeprefix("\ufeff")
        .expandtabs(_TAB)
    )
    rewrite(textbox, "\n".join(_wrap(textbox, text)) if is_right_to_left(text) else text)


def main_text(textboxes: Iterable[Any]) -> Any:
    """Of a page's TextBox2s, the one that has page breaks, or else the longest."""
    texts = {written_text(textbox): textbox for textbox in textboxes}
    return texts[max(texts, key=lambda text: (bool(PAGE_BREAK.search(text)), len(text)))]


def _wrap(textbox: Any, text: str) -> list[str]:
    font = textbox.glFont
    # A letter to spare, since PsychoPy breaks a line that so much as touches the edge.
    room = (textbox.contentBox._size.pix[0] - font.size) / textbox.letterSpacing
    lines = []
    for paragraph in text.splitlines():
        line, used = "", 0.0
        for piece in _PIECE.findall(paragraph):
            shown = MARK.sub(r"\2", without_regions(piece)).expandtabs(_TAB)
            width = sum(font[character].advance[0] for character in shown)
            if line and used + width > room:
                lines.append(line)
                line, used, piece = "", 0.0, piece.lstrip()
            line, used = line + piece, used + width
        lines.append(line)
    return lines
