"""Measures a layout and its fixations in the filter's own units."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psychopy_confla.core.areas import Area, Block, Edged, bounds, distance, nearest, overlap
from psychopy_confla.core.drift.jitter import Jitter
from psychopy_confla.core.drift.links import SLOTS, WINDOW
from psychopy_confla.core.drift.maths import Array
from psychopy_confla.core.drift.page import BLOCKS_APART, SWEEP, Extent, Gaze, PageShape, Window
from psychopy_confla.core.gaze import LONGEST_FIXATION, Fixation
from psychopy_confla.core.layout import Layout

# In characters: a forward saccade, and a degree of visual angle.
_SACCADE, _DEGREE = 8.0, 3.3
# In saccades: a return sweep that is shorter cannot be told from a regression.
_BRIEF = 1.5
# A lone line has no neighbour to be taken for, so its unit is this many degrees.
_LONE_LINE = 2.5
_MOST_WIDENING = 1.5
# In characters: how far beside an area gaze is half as likely to be on it, and how sharply.
_AREA_MARGIN, _AREA_SOFTNESS = 2.0, 0.7
# In lines: gaze that is further from an area is not on it.
_AREA_REACH = 2.5
# How likely reading is to begin at a shorter block, beside the longest.
_SHORTER_BLOCK = 0.5
# In lines: an area that is lower than this is looked along as a line is.
_LINE_LIKE = 1.5
# It may hold two small lines all the same, so a sweep from it says less.
_BRIEF_AREA = 0.2


class Sighting(NamedTuple):
    """A fixation, with the nearest of the areas that are no rows."""

    fixation: Fixation
    gaze: Gaze
    jitter: Jitter
    area: Area | None = None


def is_sweep(launch: Gaze, landing: Gaze) -> bool:
    return bool(launch.along - landing.along > SWEEP)


class Ruler:
    """Converts from pixels. ``unit`` is the pixels in one unit of height.

    An area that is only as high as a line, such as a title, is looked along as a line is. So the
    filter's rows are the layout's lines, and then each of ``line_like`` as a block of its own.
    ``at_first`` has the areas that are there when reading begins. ``noise`` is the reader's
    scatter in pixels, where known, and ``learns`` whether to watch for more of it.
    """

    def __init__(
        self,
        layout: Layout,
        at_first: Sequence[Area],
        noise: float | None = None,
        learns: bool = True,
    ) -> None:
        # A tracker errs in degrees, so by more lines where they are close together.
        crowding = _DEGREE * layout.character_width / layout.pitch
        widening = min(math.sqrt(crowding), _MOST_WIDENING)
        self.unit = layout.pitch * max(1.0, _LONE_LINE * crowding if layout.lone else widening)
        self._layout, self._at_first, tallest = layout, at_first, _LINE_LIKE * layout.pitch
        self.line_like = [
            area
            for area in at_first
            if area.bottom - area.top < tallest
            if all(min(overlap(area, other)) <= 0 for other in at_first if other is not area)
        ]
        rows: list[Edged] = [*layout.lines, *self.line_like]
        self._blocks = [*layout.blocks] + [
            Block(area.name, range(row, row + 1), *bounds([area]))
            for row, area in enumerate(self.line_like, len(layout))
        ]
        self._block_of = [index for index, each in enumerate(self._blocks) for _ in each.lines]
        top, bottom, left, right = np.array([bounds([e]) for e in rows]).T
        centres = (top + bottom) / 2
        self._top, self._scale = float(centres.min()), layout.forward / layout.width
        self._heights = (centres - self._top) / self.unit
        edges = np.sort(np.column_stack([left, right]) * self._scale)
        self._origin = float(edges[: len(layout)].min())
        self._edges = edges - self._origin
        #: The rows in the slots of each window.
        self.members, self._borders = self._windows()
        self._orders = self._order()
        row_at = {place: row for row, place in enumerate(self._orders)}
        #: For each row, the one that a return sweep leads to.
        self.under = [row_at.get(place + 1) for place in self._orders]
        self._first_jitter, self._learns = (
            Jitter.of(noise / self.unit) if noise else Jitter(),
            learns,
        )
        self.set_areas(layout.areas)

    def set_areas(self, areas: Sequence[Area]) -> None:
        """Areas may come and go as the trial goes on. Those that were rows stay rows."""
        self._areas = list(areas)
        rows = [area.timeless() for area in self.line_like]
        self._others = [area for area in self._areas if area.timeless() not in rows]

    def sight(self, fixation: Fixation, last: Sighting | None, error: float = 0.0) -> Sighting:
        """``error`` is how far gaze is thought to lie too low, in units of height."""
        along = float(fixation.x * self._scale - self._origin)
        height = float(fixation.y - self._top) / self.unit
        pause, sunk, jitter = 0.0, 0.0, self._first_jitter
        if last:
            pause, jitter = float(fixation.start - last.fixation.end), last.jitter
            # Nothing else here depends on time, so scripts could always give milliseconds.
            if last.fixation.end - last.fixation.start > LONGEST_FIXATION:
                pause /= 1000
            if abs(along - last.gaze.along) < SWEEP and not last.gaze.aside:
                sunk = height - last.gaze.height
                jitter = jitter.after(sunk) if self._learns else jitter
        seen = Sighting(fixation, Gaze(along, height, pause, jitter.variance, sunk), jitter)
        if self._areas or len(self._blocks) > 1:
            return self._among_parts(seen, fixation.y - error * self.unit)
        return seen

    def between(self, row: int, lower: int) -> float:
        return float(self._heights[lower] - self._heights[row])

    def name_of(self, row: int, time: float) -> str | None:
        """That of the area which this row stands for, if it is there at this time."""
        own = self.line_like[row - len(self._layout)]
        there = (area.timeless() for area in self._areas if area.is_there(time))
        return own.name if own.timeless() in there else None

    def page(self) -> PageShape:
        layout, (starts, ends) = self._layout, self._edges.T
        saccade, rows = _SACCADE * layout.character_width / layout.width, np.arange(len(starts))
        is_line, order = rows < len(layout), self._orders
        first, longest = np.zeros(len(rows)), max(len(block.lines) for block in self._blocks)
        for block in self._blocks:
            first[block.lines.start] = 1.0 if len(block.lines) == longest else _SHORTER_BLOCK
        under = np.array([row if each is None else each for row, each in enumerate(self.under)])
        sweeps = np.maximum(ends - starts[under], saccade)
        brief = np.where((sweeps < _BRIEF * saccade) & (under != rows), 1, _BRIEF_AREA * ~is_line)
        kinds = rows * is_line, is_line, np.ones(len(rows)), order, self._block_of
        places = self._heights, (starts + ends) / 2, (ends - starts) / 2, ends, sweeps, brief
        table = np.array(Window(*kinds, first, np.roll(first, -1) > 0, *places))

        members = self.members
        windows = np.array([table[:, each + each[-1:] * (SLOTS - len(each))] for each in members])
        spare = slice(len(members[0]), None)
        for field in ("line", "is_line", "real", "first", "last"):
            windows[:, Window._fields.index(field), spare] = 0
        windows[:, Window._fields.index("order"), spare] = -BLOCKS_APART - np.arange(SLOTS)[spare]
        spans = np.array([(starts[each].max(), ends[each].min()) for each in members]).tolist()
        extents = np.array([self._extent(block, np.array(order)) for block in self._blocks])
        width = float(extents[: len(layout.blocks), 2:4].sum(axis=1).max())
        counts = len(layout), len(extents), int((brief == 1).sum())
        sizes = width, self._clearance(), saccade
        return PageShape(*counts, *sizes, extents.tolist(), windows, self._borders, spans)

    def _order(self) -> list[float]:
        """A block goes on from the nearest one above it, unless an earlier column does."""
        order, going_on = [0.0] * len(self._heights), set()
        for block in sorted(self._blocks, key=lambda each: each.top):
            higher = (e for e in self._blocks if e.top < block.top and overlap(e, block)[0] > 0)
            above = max(higher, key=lambda each: each.bottom, default=None)
            start = BLOCKS_APART * block.lines.start
            if above and above not in going_on:
                start = order[above.lines[-1]] + 1
                going_on.add(above)
            order[block.lines.start : block.lines.stop] = start + np.arange(len(block.lines))
        return order

    def _extent(self, block: Block, order: Array) -> Extent:
        own = slice(block.lines.start, block.lines.stop)
        (top, *_, bottom), edges = self._heights[own].repeat(2), self._edges[own]
        in_column = abs(order[: len(self._layout)] - order[own.start]) < BLOCKS_APART / 2
        column = self._edges[: len(self._layout)][in_column].min() if in_column.any() else 0.0
        return Extent(top, bottom, edges.min(), np.diff(edges).max(), column)

    def _windows(self) -> tuple[list[list[int]], list[float]]:
        """The rows of each window, which are those nearest to one row, and the borders."""
        heights, owners, borders = self._heights, np.array(self._block_of), []
        members: list[list[int]] = []
        for index, block in enumerate(self._blocks):
            beside = np.array([max(-overlap(block, each)[0], 0) for each in self._blocks])[owners]
            # A line of the next column is no rival, however level with this one it is.
            beside = beside / self.unit + WINDOW * (beside > 0)
            for row in block.lines:
                own, others = abs(np.arange(len(owners)) - row), abs(heights - heights[row])
                away = np.where(owners == index, own, others + beside)
                # Whatever is looked at, some line must be the best.
                away[away[: len(self._layout)].argmin()] = -1
                closest = sorted(np.argsort(away, kind="stable")[:WINDOW].tolist())
                if row == block.lines.start:
                    borders.append(BLOCKS_APART * (index - 0.5))
                elif closest != members[-1]:
                    borders.append(BLOCKS_APART * index + (heights[row - 1] + heights[row]) / 2)
                else:
                    continue
                members.append(closest)
        return members, [float(each) for each in borders[1:]]

    def _clearance(self) -> float:
        layout, gaps = self._layout, [BLOCKS_APART]
        firsts = [layout.lines[block.lines.start] for block in layout.blocks]
        pairs: list[tuple[Edged, Edged]] = [*itertools.combinations(firsts, 2)]
        for one, other in (*pairs, *itertools.product(firsts, self._at_first)):
            if 2 * overlap(one, other)[0] > min(one.right - one.left, other.right - other.left):
                (top, bottom), (other_top, other_bottom) = self._core(one), self._core(other)
                gaps.append(max(top - other_bottom, other_top - bottom, 0.0))
        return min(gaps)

    def _core(self, box: Edged) -> tuple[float, float]:
        """The heights of the first and the last line that would fill this box."""
        inset = min(self._layout.pitch, box.bottom - box.top) / 2
        top, bottom = box.top + inset - self._top, box.bottom - inset - self._top
        return top / self.unit, bottom / self.unit

    def _among_parts(self, seen: Sighting, y: float) -> Sighting:
        """Adds the nearest block and area to gaze that is truly at this ``y``."""
        (fixation, gaze, jitter, _), x = seen, seen.fixation.x
        there = [area for area in self._others if area.is_there(fixation.start)]
        block = nearest(self._blocks, x, y)
        gaze = gaze._replace(block=self._block_of[block.lines.start])
        area = nearest(there, x, y) if there else None
        if not area or (gap := distance(area, x, y)) > _AREA_REACH * self.unit:
            return Sighting(fixation, gaze, jitter)
        beside = max(area.left - x, x - area.right) / self._layout.character_width
        within = 0.5 + 0.5 * math.tanh((_AREA_MARGIN - beside) / _AREA_SOFTNESS)
        aside, (top, bottom) = float(gap < distance(block, x, y)), self._core(area)
        gaze = gaze._replace(aside=aside, in_area=within, area_top=top, area_bottom=bottom)
        return Sighting(fixation, gaze, jitter, area)
