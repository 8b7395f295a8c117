"""Where the spaces are, among boxes that touch. In a fixed-width font, their widths tell.

A ``share`` is how much of each space goes with the box after it. The outermost boxes of a line may
also have a margin, and edges that were fitted to the ink are a little off.
"""

import itertools
import re
import statistics
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from psychopy_confla.core.layout import Character, letters
from psychopy_confla.errors import warn

if TYPE_CHECKING:
    from psychopy_confla.files.boxes import Box

# In characters: how far the width of a letter, and of a word, may be from what a rule expects.
_LETTER_SLACK, _WORD_SLACK = 0.2, 0.35
# The share of the boxes that must fit a rule.
_FITTING = 0.9
# In characters. Outermost words that hold a whole space this exactly may have it on either side.
_EXACTLY = 0.1
# An outermost letter tells less, since its margin is only estimated.
_OUTER_WEIGHT = 0.5
_QUOTED = 30
_ENDS_A_WORD = re.compile(r"[,.;:!?]")


def with_blanks(lines: list[list["Box"]], place: str) -> list[list["Box"]] | None:
    """Where letters' boxes take in the spaces beside them: each letter alone, and those spaces.

    None if their widths do not show that.
    """
    widths = sorted(_width(box) for line in lines for box in line[1:-1])
    if not (narrow := widths[len(widths) // 5]):
        return None
    usual = statistics.median(each for each in widths if abs(each / narrow - 1) < _LETTER_SLACK)
    # A whole space goes with the letter after it, unless the wide boxes are where words end.
    ends = [box for line in lines for box in line[:-1] if _ENDS_A_WORD.fullmatch(box.text)]
    whole = 0.0 if any(_width(box) > 1.75 * usual for box in ends) else 1.0
    margins = [statistics.median_low(_width(e[at]) / usual - 1 for e in lines) for at in (0, -1)]
    for share in (0.5, whole):
        spaces = [_best_spaces(line, usual, share, margins) for line in lines]
        errors = [
            _width(box) / usual - _expected(before, after, share)
            for line, own in zip(lines, spaces, strict=True)
            for box, before, after in zip(line[1:-1], own[1:], own[2:], strict=False)
        ]
        if any(map(any, spaces)) and _mostly_within(_LETTER_SLACK, errors):
            parted = [list(_apart(*each, usual, share)) for each in zip(lines, spaces, strict=True)]
            if share == whole and not ends:
                begins = "".join(box.text or " " for box in parted[0][:_QUOTED])
                warn(
                    f"{place}: each wide letter was taken to begin a word, as in {begins!r}. "
                    "If that is wrong, give a box for each word, or blank boxes for the spaces."
                )
            return parted
    return None


def _expected(before: bool, after: bool, share: float) -> float:
    return 1 + share * before + (1 - share) * after


def _best_spaces(line: list["Box"], usual: float, share: float, margins: list[float]) -> list[bool]:
    """For each edge along the line, whether a space lies there. The least squared error decides."""
    best: dict[bool, tuple[float, list[bool]]] = {False: (0.0, [False])}
    for box in line:
        ways = []
        for before, after in itertools.product(
            best, (False,) if box is line[-1] else (False, True)
        ):
            error = _width(box) / usual - _expected(before, after, share)
            if box is line[0] or box is line[-1]:
                error = _OUTER_WEIGHT * (error - margins[box is line[-1]])
            ways.append((best[before][0] + error**2, [*best[before][1], after]))
        best = {way[1][-1]: way for way in sorted(ways, reverse=True)}
    return best[False][1]


def _apart(line: list["Box"], spaces: list[bool], usual: float, share: float) -> Iterator["Box"]:
    rtl, last = line[0].left > line[-1].left, None
    for box, before, after in zip(line, spaces, spaces[1:], strict=False):
        ahead, behind = share * before * usual, (1 - share) * after * usual
        margin = max(_width(box) - ahead - behind - usual, 0)
        cuts = ahead + margin * (box is line[0]), behind + margin * (box is line[-1] is not line[0])
        left, right = reversed(cuts) if rtl else cuts
        letter = box._replace(left=box.left + left, right=box.right - right)
        if last and before:
            gap = (letter.right, last.left) if rtl else (last.right, letter.left)
            yield box._replace(left=gap[0], right=gap[1], text="")
        yield (last := letter)


def shared_spaces(lines: list[list["Box"]], place: str) -> tuple[float, float] | None:
    """For words' boxes that touch: a character's width, and the share.

    None unless the outermost words of the lines show that the share is less than the whole.
    """
    rows = [line for line in lines if len(line) > 1 and all(box.text for box in line)]
    inner = [box for line in rows for box in line[1:-1]]
    if not (inner and (width := sum(map(_width, inner)) / sum(_length(e) + 1 for e in inner))):
        return None

    def spare(box: "Box") -> float:
        return _width(box) / width - _length(box)

    pairs = (pair for line in rows for pair in itertools.pairwise(line))
    gaps = (max(b.left - a.right, a.left - b.right, 0) / width for a, b in pairs)
    if not all(_mostly_within(_WORD_SLACK, e) for e in (gaps, (spare(box) - 1 for box in inner))):
        return None
    first, last = (statistics.median(spare(line[at]) for line in rows) for at in (0, -1))
    if abs(first - last - 1) < _WORD_SLACK:
        return width, 0.0
    if max(abs(first - 1), abs(last - 1)) <= _EXACTLY:
        warn(
            f"{place}: every box holds a word and a space, which was taken to lie before it, "
            "except at a line's start. So landing positions may be a letter off. For exact ones, "
            "give boxes without the spaces."
        )
        return None
    return (width, 0.5) if abs(first - last) < _WORD_SLACK else None


def characters_of(
    line: list["Box"], width: float, share: float, rtl: bool
) -> tuple[Character, ...]:
    """The letters and spaces of a line's words, with what ``shared_spaces`` found."""
    found = []
    for box in line:
        texts, first = [" ", *letters(box.text)], share - 1
        if box is line[0]:
            spare = _width(box) / width - _length(box)
            texts, first = texts[1:], spare - (1 - share) if len(line) > 1 else spare / 2
        for at, text in enumerate(texts):
            left = box.right - (first + at + 1) * width if rtl else box.left + (first + at) * width
            found.append(Character(text, left, left + width))
    return tuple(found)


def _mostly_within(slack: float, errors: Iterable[float]) -> bool:
    return statistics.fmean(abs(each) <= slack for each in errors) >= _FITTING


def _width(box: "Box") -> float:
    return box.right - box.left


def _length(box: "Box") -> int:
    return len(letters(box.text))
