"""The page and the gaze in the filter's own units.

Places along a line are in line widths, in the direction of reading. Heights are below the first
line, in units of about a line.
"""

from typing import NamedTuple

from psychopy_confla.core.drift.maths import Array, Number

#: What each block adds to the heights of its ``borders``, so that those of all are in order.
BLOCKS_APART = 1e6
#: A saccade that is longer may be a return sweep.
SWEEP = 0.3


class Gaze(NamedTuple):
    """A fixation, and the seconds since the last one ended."""

    along: Number
    height: Number
    pause: Number
    #: The variance of noise beyond the ordinary.
    jitter: Number = 0.0
    #: How far gaze sank in this saccade, if that was a short one within the text.
    sunk: Number = 0.0
    #: The index of the nearest block.
    block: Number = 0
    #: 1 where an area is nearer than any block.
    aside: Number = 0.0
    #: From 0 to 1: whether it lies between the sides of the nearest area, if there is one.
    in_area: Number = 0.0
    #: The heights that the first and the last line of that area would have.
    area_top: Number = 0.0
    area_bottom: Number = 0.0


class Extent(NamedTuple):
    """A block: the heights of its outer lines, and the start and the length of its longest.

    ``column`` is where the first to start of the blocks above and below it does.
    """

    top: Number
    bottom: Number
    start: Number
    width: Number
    column: Number


class Window(NamedTuple):
    """An entry for each slot, about its row. ``real`` is 0 for the slot away, and for any that a
    short page lacks. ``is_line`` and ``line`` are 0 also where the row stands for an area.

    ``sweep`` is the length of a return sweep from that row, and ``brief`` is 1 where that is no
    longer than an ordinary saccade may be. ``order`` rises by 1 from a row to the one under it,
    and ``first`` and ``last`` are 0 except for the outer rows of their ``block``.
    """

    line: Array
    is_line: Array
    real: Array
    order: Array
    block: Array
    first: Array
    last: Array
    height: Array
    middle: Array
    half_width: Array
    end: Array
    sweep: Array
    brief: Array


class PageShape(NamedTuple):
    """Each of the ``windows`` takes over from the one before at one of the ``borders``."""

    lines: Number
    blocks: Number
    brief_lines: Number
    #: How many line widths the blocks take up side by side.
    width: Number
    #: How far an error would have to go, to make one place to begin look like another.
    clearance: Number
    saccade: Number
    extents: Array
    windows: Array
    borders: Array
    #: For each window, where along the line all of its lines have text.
    spans: Array
