"""Finds a boundary display's targets on the page, from marks in the text or from lists."""

import re
from typing import Any, NamedTuple

from psychopy_confla.core.layout import UNSPACED, Layout, letters
from psychopy_confla.displays.masks import cell_text
from psychopy_confla.errors import InputError
from psychopy_confla.text.pages import MARK
from psychopy_confla.text.textbox import as_drawn

_SENTENCE_END = re.compile(r"[.!?]\W*\s|[。！？]")
_FORMATTING = re.compile(r"<[^<>]*>|[*_]")


class Target(NamedTuple):
    """Places are a line and a character of it. The boundary lies before ``boundary``."""

    word: str
    preview: str
    start: tuple[int, int]
    boundary: tuple[int, int]


class _Occurrence(NamedTuple):
    """A place on the page: where ``text`` occurs after ``earlier`` other occurrences."""

    text: str
    earlier: int


def marked_targets(textbox: Any, layout: Layout, text: str, first_line: int) -> list[Target]:
    """From the ``{preview|target}`` and ``{|}`` in a text as it was written.

    ``layout`` is that text's alone, which begins at the page's ``first_line``.
    """
    page, found = "\n" * first_line + _page(layout), []
    last_word, unused, since = None, False, 0
    for mark in MARK.finditer(text):
        before = as_drawn(textbox, MARK.sub(r"\2", text[: mark.start()]))
        # A boundary serves its first target, and the others of that sentence.
        if not unused and _SENTENCE_END.search(text, since, mark.start()):
            last_word = None
        since = mark.end()
        if unused := not (mark[1] or mark[2]):
            last_word = _last_word(before)
            continue
        _check_pair(textbox, mark[2], mark[1])
        drawn = as_drawn(textbox, mark[2])
        start = _find(page, _Occurrence(drawn, before.count(drawn)))
        boundary = _find(page, last_word) + len(last_word.text) if last_word else start
        found.append(Target(mark[2], mark[1], _place(page, start), _place(page, boundary)))
    if unused:
        raise InputError("No target follows the last {|}. Mark one as {preview|target}.")
    return found


def listed_targets(
    textbox: Any, layout: Layout, targets: Any, previews: Any, boundaries: Any
) -> list[Target]:
    """From words separated by semicolons. Each boundary lies after its word in ``boundaries``."""
    words, previews, boundaries = _split(targets), _split(previews), _split(boundaries)
    if len(words) != len(previews):
        raise InputError(f"Give one preview for each target: {words} has {previews}.")
    if len(boundaries) not in (0, 1, len(words)):
        raise InputError(f"Give one boundary for all of {words}, or one each, not {boundaries}.")
    page, found = _page(layout), []
    for index, (word, preview) in enumerate(zip(words, previews, strict=True)):
        _check_pair(textbox, word, preview)
        matches = _whole(as_drawn(textbox, word), page)
        if len(matches) != 1:
            raise _not_once(word, len(matches))
        start = boundary = matches[0].start()
        if boundaries:
            last_word = boundaries[index % len(boundaries)]
            # One boundary for all must lie before the first of them.
            limit = start
            if len(boundaries) == 1:
                limit = min(e.start() for w in words for e in _whole(as_drawn(textbox, w), page))
            if not (before := _whole(as_drawn(textbox, last_word), page[:limit])):
                raise InputError(
                    f"{last_word!r} does not stand before the target {word!r}. "
                    "Give the word after which the boundary lies."
                )
            boundary = before[-1].end()
        found.append(Target(word, preview, _place(page, start), _place(page, boundary)))
    return found


def _check_pair(textbox: Any, word: str, preview: str) -> None:
    if len(letters(as_drawn(textbox, preview))) != len(letters(as_drawn(textbox, word))):
        raise InputError(f"Give {word!r} a preview of as many letters, not {preview!r}.")


def _last_word(text: str) -> _Occurrence:
    words = _FORMATTING.sub(" ", text).split()
    if not words:
        raise InputError("Nothing stands before the boundary {|}. Put it after a word.")
    return _Occurrence(words[-1], text.count(words[-1]) - 1)


def _page(layout: Layout) -> str:
    return "\n".join(line.text for line in layout.lines)


def _find(page: str, wanted: _Occurrence) -> int:
    places = [found.start() for found in re.finditer(re.escape(wanted.text), page)]
    if wanted.earlier >= len(places):
        raise _not_once(wanted.text, 0)
    return places[wanted.earlier]


def _whole(word: str, page: str) -> list[re.Match[str]]:
    return list(re.finditer(rf"(?<![^\W{UNSPACED}]){re.escape(word)}(?![^\W{UNSPACED}])", page))


def _place(page: str, offset: int) -> tuple[int, int]:
    line_start = page.rfind("\n", 0, offset) + 1
    return page.count("\n", 0, offset), len(letters(page[line_start:offset]))


def _not_once(word: str, count: int) -> InputError:
    if count:
        return InputError(
            f"The target {word!r} is on the page {count} times. "
            "In the text, mark the one meant as {preview|target}."
        )
    return InputError(
        f"The target {word!r} is not on the page, or is split over two lines. "
        "Check its spelling, and keep it on one line."
    )


def _split(words: Any) -> list[str]:
    listed = words if isinstance(words, list | tuple) else cell_text(words).split(";")
    return [word for each in listed if (word := str(each).strip())]
