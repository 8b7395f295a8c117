"""Breaks a text into lines and pages that fit a TextBox2."""

import re
from typing import Any

from psychopy_confla.errors import InputError
from psychopy_confla.text.fonts import settle_font
from psychopy_confla.text.scripts import UNSPACED, is_right_to_left
from psychopy_confla.text.versions import held_text, rewrite

#: ``{preview|target}``, of which only the target takes up room.
MARK = re.compile(r"\{([^{}|]*)\|([^{}|]*)\}")
# Where a line may end: after a word, or after a Chinese or Japanese character and its punctuation.
_PIECE = re.compile(
    rf"\s*(?:[{UNSPACED}][、。，！？：；」』）]*|(?:\{{[^{{}}|]*\|[^{{}}|]*\}}|[^\s{UNSPACED}])+)"
)
# The pages that each long text has been split into.
_pages_of: dict[str, set[str]] = {}


def paginate(textbox: Any, text: str) -> list[str]:
    """Split a text into pages that each fit a box, with their line breaks written out.

    Where a trial shows one of the pages, a variable that holds the whole text is logged as it.

    Args:
        textbox: The TextBox2 that will show the pages. Its text is left as it is.
        text: The whole text.

    Example:
        >>> pages = paginate(textbox, "A long story. " * 300)
        >>> textbox.text = pages[0]
    """
    settle_font(textbox)
    lines = _wrap(textbox, text)
    font, height = textbox.glFont, textbox.contentBox._size.pix[1]
    rows = int((height - font.ascender + font.descender) // font.height) + 1
    if rows < 1:
        raise InputError(f"{textbox.name} is lower than one line. Make it taller.")
    boxfuls = ("\n".join(lines[top : top + rows]).strip("\n") for top in range(0, len(lines), rows))
    if len(pages := list(filter(None, boxfuls))) > 1:
        _pages_of.setdefault(text, set()).update(pages)
    return pages


def page_or_value(value: Any, page: str) -> Any:
    """The page, if the value is the whole text that it was split from; otherwise the value."""
    return page if isinstance(value, str) and page in _pages_of.get(value, ()) else value


def wrap_right_to_left(textbox: Any) -> None:
    """PsychoPy would wrap right-to-left text from the bottom up, so break its lines here."""
    if is_right_to_left(text := held_text(textbox)):
        rewrite(textbox, "\n".join(_wrap(textbox, text)))


def _wrap(textbox: Any, text: str) -> list[str]:
    font = textbox.glFont
    # A letter to spare, since PsychoPy breaks a line that so much as touches the edge.
    room = (textbox.contentBox._size.pix[0] - font.size) / textbox.letterSpacing
    lines = []
    for paragraph in text.splitlines():
        line, used = "", 0.0
        for piece in _PIECE.findall(paragraph):
            width = sum(font[character].advance[0] for character in MARK.sub(r"\2", piece))
            if line and used + width > room:
                lines.append(line)
                line, used, piece = "", 0.0, piece.lstrip()
            line, used = line + piece, used + width
        lines.append(line)
    return lines
