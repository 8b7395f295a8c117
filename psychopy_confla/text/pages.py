"""Breaks a text into lines and pages that fit a TextBox2."""

import re
from typing import Any

from psychopy_confla.errors import InputError
from psychopy_confla.text.scripts import UNSPACED, is_right_to_left
from psychopy_confla.text.versions import written_text

#: ``{preview|target}``, of which only the target takes up room.
MARK = re.compile(r"\{([^{}|]*)\|([^{}|]*)\}")
# Where a line may end: after a word, or after a Chinese or Japanese character and its punctuation.
_PIECE = re.compile(
    rf"\s*(?:[{UNSPACED}][、。，！？：；」』）]*|(?:\{{[^{{}}|]*\|[^{{}}|]*\}}|[^\s{UNSPACED}])+)"
)


def paginate(textbox: Any, text: str) -> list[str]:
    """Pages that each fit the box, with their line breaks written out. Set one as its text."""
    lines = _wrap(textbox, text)
    font, height = textbox.glFont, textbox.contentBox._size.pix[1]
    rows = int((height - font.ascender + font.descender) // font.height) + 1
    if rows < 1:
        raise InputError(f"{textbox.name} is lower than one line. Make it taller.")
    pages = ("\n".join(lines[top : top + rows]).strip("\n") for top in range(0, len(lines), rows))
    return [page for page in pages if page]


def wrap_right_to_left(textbox: Any) -> None:
    """PsychoPy would wrap right-to-left text from the bottom up, so break its lines here."""
    if is_right_to_left(text := written_text(textbox)):
        wrapped = "\n".join(_wrap(textbox, text))
        if wrapped != text:
            textbox.text = wrapped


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
