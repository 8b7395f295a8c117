"""Finds the columns among a page's boxes, where the file does not name them."""

import itertools
import statistics
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from psychopy_confla.core.areas import bounds, overlap

if TYPE_CHECKING:
    from psychopy_confla.files.boxes import Box

# In characters: the narrowest gap between columns, and the narrowest column.
_GUTTER, _NARROWEST = 2.0, 10.0
# Without text to count, a character is taken to be this fraction of a box's height.
_CHARACTER_ASPECT = 0.25
# Boxes that are listed across the page show columns once this many rows have the same gap.
_ROWS_ACROSS = 3
_MOST_CUTS = 4


class _Stretch(NamedTuple):
    """Boxes that follow each other closely along one line."""

    top: float
    bottom: float
    left: float
    right: float
    boxes: list["Box"]


def split_columns(boxes: Sequence["Box"], *, across: bool) -> list[list["Box"]]:
    """Each column, and whatever spans the columns above or below them, in reading order.

    Boxes that go back up the page show a column. With ``across``, so does a gap through the rows.
    """
    character = statistics.median(map(_character_width, boxes)) or 1.0
    stretches: list[list[Box]] = []
    for box in boxes:
        if not (stretches and _follows(stretches[-1][-1], box, _GUTTER * character)):
            stretches.append([])
        stretches[-1].append(box)
    parts = _split(
        [_Stretch(*bounds(each), each) for each in stretches], character, across, _MOST_CUTS
    )
    return [[box for each in part for box in each.boxes] for part in parts]


def names_parts_of_lines(boxes: Sequence["Box"]) -> bool:
    """Whether neighbouring words have different areas, as those round a target word may."""
    return any(
        last.area != box.area
        and last.text
        and box.text
        and _follows(last, box, _character_width(box) * _GUTTER)
        for last, box in itertools.pairwise(boxes)
    )


def _follows(last: "Box", box: "Box", gutter: float) -> bool:
    across, down = overlap(last, box)
    return across > -gutter and 2 * down > min(last.height, box.height)


def _character_width(box: "Box") -> float:
    return (box.right - box.left) / len(box.text) if box.text else _CHARACTER_ASPECT * box.height


def _split(
    stretches: list[_Stretch], character: float, across: bool, cuts: int
) -> list[list[_Stretch]]:
    gutter = _gutter(stretches, character, across) if cuts else None
    if gutter is None:
        return [stretches]
    # Whatever spans the gutter ends one band of columns. An even place is such a band.
    spanning = sorted(each.top for each in stretches if each.left < gutter < each.right)
    parts: dict[tuple[int, bool], list[_Stretch]] = {}
    for each in stretches:
        spans = each.left < gutter < each.right
        place = 2 * int(np.searchsorted(spanning, each.top)) + spans
        parts.setdefault((place, not spans and each.left >= gutter), []).append(each)
    ordered: list[list[_Stretch]] = []
    was_alone = False
    for place in sorted({place for place, _ in parts}):
        sides = [part for key, part in parts.items() if key[0] == place]
        if len(sides) == 2:
            ordered += [e for side in sides for e in _split(side, character, across, cuts - 1)]
        elif was_alone:
            ordered[-1] = ordered[-1] + sides[0]
        else:
            ordered.append(sides[0])
        was_alone = len(sides) == 1
    return ordered if len(ordered) > 1 else [stretches]


def _gutter(stretches: list[_Stretch], character: float, across: bool) -> float | None:
    """The x of a gap that has lines of text on both sides, if there is one."""
    pairs = [(a, b) for a, b in itertools.pairwise(stretches) if overlap(a, b)[0] < 0]
    upwards = [(a, b) for a, b in pairs if b.top + b.bottom < 2 * a.top]
    level = [(a, b) for a, b in pairs if across and overlap(a, b)[1] > 0]
    if not (upwards or level):
        return None
    one, other = upwards[0] if upwards else level[len(level) // 2]
    low, high = min(one.right, other.right), max(one.left, other.left)
    lefts, rights = np.sort([(each.left, each.right) for each in stretches], axis=0).T
    edges = np.sort(np.clip([low, high, *lefts, *rights], low, high))
    places = (edges[1:] + edges[:-1])[np.diff(edges) > 0] / 2
    crossings = np.searchsorted(lefts, places) - np.searchsorted(rights, places)
    x = float(places[crossings.argmin()])
    sides = [e for e in stretches if e.right <= x], [e for e in stretches if e.left >= x]
    widths = (statistics.median(each.right - each.left for each in side) for side in sides)
    if min(widths) < _NARROWEST * character:
        return None
    rows = sum(min(a.right, b.right) <= x <= max(a.left, b.left) for a, b in level)
    enough = rows >= _ROWS_ACROSS or (rows >= 2 and not crossings.min())
    return x if upwards or (enough and rows > crossings.min()) else None
