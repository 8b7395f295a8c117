"""The page and the gaze in the filter's own units.

Places along a line are in line widths, in the direction of reading. Heights are below the first
line, in units of about a line.
"""

import math
from typing import NamedTuple

import numpy as np

from psychopy_confla.core.drift.links import SLOTS, WINDOW
from psychopy_confla.core.drift.maths import Array, Number
from psychopy_confla.core.gaze import LONGEST_FIXATION, Fixation
from psychopy_confla.core.layout import Layout

# In characters: a forward saccade, and a degree of visual angle.
_SACCADE, _DEGREE = 8.0, 3.3
# In saccades: a return sweep that is shorter cannot be told from a regression.
_BRIEF = 1.5
# A lone line has no neighbour to be taken for, so its unit is this many degrees.
_LONE_LINE = 2.5
_MOST_WIDENING = 1.5


class Gaze(NamedTuple):
    """A fixation, and the seconds since the last one ended."""

    along: Number
    height: Number
    pause: Number


class Window(NamedTuple):
    """An entry for each slot. ``line`` and ``real`` are 0 for the slot away, and for any
    that a short page lacks.

    ``sweep`` is the length of a return sweep from that line, and ``brief`` is 1 where that is no
    longer than an ordinary saccade may be.
    """

    line: Array
    real: Array
    height: Array
    middle: Array
    half_width: Array
    end: Array
    sweep: Array
    brief: Array


class PageShape(NamedTuple):
    """``windows[n]`` begins at line n, and takes over from the one before at ``borders[n - 1]``."""

    lines: Number
    bottom: Number
    start: Number
    saccade: Number
    brief_lines: Number
    windows: Array
    borders: Array
    #: For each window, where along the line all of its lines have text.
    spans: Array


class Ruler:
    """Converts from pixels. ``unit`` is the pixels in one unit of height."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._top = layout, float(layout.centres[0])
        self._scale = layout.forward / layout.width
        edges = np.sort([(line.left, line.right) for line in layout.lines] * np.array(self._scale))
        self._origin = float(edges.min())
        self._edges = edges - self._origin
        # A tracker errs in degrees, so by more lines where they are close together.
        crowding = _DEGREE * layout.character_width / layout.pitch
        widening = min(math.sqrt(crowding), _MOST_WIDENING)
        self.unit = layout.pitch * max(1.0, widening if len(layout) > 1 else _LONE_LINE * crowding)

    def gaze(self, fixation: Fixation, last: Fixation | None) -> Gaze:
        pause = float(fixation.start - last.end) if last else 0.0
        # Nothing else here depends on time, so scripts could always give milliseconds.
        in_milliseconds = last and last.end - last.start > LONGEST_FIXATION
        return Gaze(
            float(fixation.x * self._scale - self._origin),
            float(fixation.y - self._top) / self.unit,
            pause / 1000 if in_milliseconds else pause,
        )

    def page(self) -> PageShape:
        layout, (starts, ends) = self._layout, self._edges.T
        count, saccade = len(layout), _SACCADE * layout.character_width / layout.width
        heights = (layout.centres - self._top) / self.unit
        sweeps = np.maximum(ends - np.append(starts[1:], starts[-1]), saccade)
        brief = np.append(sweeps[:-1] < _BRIEF * saccade, False)
        middles, halves = (starts + ends) / 2, (ends - starts) / 2
        table = np.array(
            Window(np.arange(count), np.ones(count), heights, middles, halves, ends, sweeps, brief)
        )
        firsts = range(max(count - WINDOW, 0) + 1)
        windows = np.array([table[:, np.minimum(np.arange(SLOTS) + n, count - 1)] for n in firsts])
        for field in ("line", "real"):
            windows[:, Window._fields.index(field), min(count, WINDOW) :] = 0
        spans = [(starts[n : n + WINDOW].max(), ends[n : n + WINDOW].min()) for n in firsts]
        between = (heights[1:] + heights[:-1]) / 2
        borders = between[WINDOW // 2 :][: len(firsts) - 1]
        outline = count, float(heights[-1]), float(starts[0]), saccade, int(brief.sum())
        return PageShape(*outline, windows, borders.tolist(), np.array(spans).tolist())
