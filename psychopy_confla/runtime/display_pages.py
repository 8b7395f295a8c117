"""Cuts a long text into pages."""

import re
from typing import Any

from psychopy_confla.errors import InputError
from psychopy_confla.runtime.display_targets import MARKUP
from psychopy_confla.runtime.textbox import (
    fits_box,
    is_right_to_left,
    require_textbox,
    wrapped_paragraphs,
)
from psychopy_confla.runtime.textbox_lines import UNSPACED

# A page may end after a word, or after a Chinese or Japanese character and its punctuation,
# but not within a target or formatted words.
_PIECE = re.compile(
    rf"(?:{MARKUP.pattern}|\*+[^*\n]+\*+|(?!{UNSPACED.pattern})\S)+[，。、！？；：」』）]*\s*"
    rf"|{UNSPACED.pattern}[，。、！？；：」』）”]*\s*"
)


def paginate(textbox: Any, text: str) -> list[str]:
    """Cut ``text`` into the pages that fill ``textbox``. Slow: call it between trials.

    A form feed, or a line of three hyphens, forces a new page. Markup is kept.
    """
    require_textbox(textbox)
    kept, pages = textbox.rawText, []
    try:
        for section in re.split(r"\f|^---[ \t]*$", text.replace("\r\n", "\n"), flags=re.MULTILINE):
            pieces = [piece.group() for piece in _PIECE.finditer(section)]
            while pieces:
                count = _most_that_fit(textbox, pieces)
                pages.append("".join(pieces[:count]).strip())
                del pieces[:count]
    finally:
        textbox.text = kept
    if not pages:
        raise InputError("There is no text to cut into pages.")
    return pages


def _most_that_fit(textbox: Any, pieces: list[str]) -> int:
    fitting, too_many = 0, len(pieces) + 1
    while too_many - fitting > 1:
        # Growing from below keeps each trial layout near one page long, even for a book.
        count = min((fitting + too_many) // 2, 2 * fitting + 64)
        if _fits(textbox, "".join(pieces[:count])):
            fitting = count
        else:
            too_many = count
    if not fitting:
        raise InputError(f"{pieces[0]!r} does not fit the box. Make it larger than one line.")
    return fitting


def _fits(textbox: Any, text: str) -> bool:
    textbox.text = plain = MARKUP.sub(r"\1", text).strip()
    if is_right_to_left(textbox):
        textbox.text = "\n".join(map("\n".join, wrapped_paragraphs(textbox, plain)))
    return fits_box(textbox)
