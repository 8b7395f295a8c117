"""Finds the targets of a boundary study in a text, and then on the page."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from psychopy_confla.errors import InputError
from psychopy_confla.runtime.textbox import Page
from psychopy_confla.runtime.textbox_lines import UNSPACED

MARKUP = re.compile(r"\{([^{}|\n]+)\|([^{}|\n]*)\}")


@dataclass(frozen=True, slots=True)
class Target:
    """``occurrence`` counts the earlier places in the text that have the same letters."""

    text: str
    preview: str
    occurrence: int


def find_targets(text: str, listed: Mapping[str, str]) -> tuple[str, list[Target]]:
    """The text without its ``{target|preview}`` markup; its marked and listed targets in order."""
    plain, places, done = "", [], 0
    for mark in MARKUP.finditer(text):
        plain += text[done : mark.start()]
        places.append((len(plain), mark.group(1), mark.group(2)))
        plain, done = plain + mark.group(1), mark.end()
    plain += text[done:]
    if stray := re.search(r".{0,20}[{}|].{0,20}", plain):
        raise InputError(f"Broken markup near {stray.group()!r}. Write {{target|preview}}.")
    places += [(_only_place(plain, target), target, listed[target]) for target in listed]
    targets, end = [], 0
    for start, target, preview in sorted(places):
        if start < end or not _letters(target):
            raise InputError(f"The target {target!r} is blank or overlaps another. Change it.")
        end = start + len(target)
        earlier = len(_starts(_letters(plain[:end]), _letters(target))) - 1
        targets.append(Target(target.strip(), preview.strip(), earlier))
    return plain, targets


def target_cells(page: Page, target: Target) -> range:
    """The cells in which a target stands."""
    owners = [index for index, cell in enumerate(page.cells) for _ in _letters(cell.text)]
    wanted = _letters(target.text)
    starts = _starts(_letters("".join(cell.text for cell in page.cells)), wanted)
    if target.occurrence >= len(starts):
        raise InputError(
            f"The target {target.text!r} is not shown as typed. Remove its formatting."
        )
    start = starts[target.occurrence]
    first, last = owners[start], owners[start + len(wanted) - 1]
    if page.lines[first] != page.lines[last]:
        raise InputError(
            f"The target {target.text!r} is split over two lines. Break the line earlier, by hand."
        )
    return range(first, last + 1)


def _only_place(text: str, target: str) -> int:
    word = re.escape(target) if UNSPACED.search(target) else rf"(?<!\w){re.escape(target)}(?!\w)"
    places = [match.start() for match in re.finditer(word, text)]
    if len(places) != 1:
        raise InputError(
            f"The target {target!r} occurs {len(places)} times in the text, not once. "
            f"Check its spelling, or mark the one you mean as {{{target}|preview}}."
        )
    return places[0]


def _letters(text: str) -> str:
    """Without what wrapping and formatting add or take away."""
    return re.sub(r"[\s*\\-]|</?(?:b|i|span)\b[^>]*>|\[/?colou?r[^\]]*\]", "", text)


def _starts(text: str, wanted: str) -> list[int]:
    return [match.start() for match in re.finditer(f"(?={re.escape(wanted)})", text)]
