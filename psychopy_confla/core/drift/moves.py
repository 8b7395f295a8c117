"""The drift model's idea of how readers move between lines."""

import math

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.drift.error_field import Array
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.core.layout import Layout

# A forward saccade in characters. The next three are in such saccades: how near its line's end a
# return sweep starts, how sharply that is so, and how far outside a line gaze may stray.
_SACCADE = 8
_LINE_END, _LINE_END_SHARPNESS, _MARGIN = 0.88, 6.9, 0.2
# No return sweep is shorter than this share of ``sweep_width``.
_LEAST_SWEEP = 0.5
# The forward jump, in line widths, that as likely as not goes back to the line above.
_SWEEP_UP = 0.53
# The chance that a jump across the page stays on its line.
_SAME_LINE_AGAIN = 0.0012
# How much likelier a free move is with each line width that the saccade crosses.
_FREE_WITH_SIZE = 4.8
# A move is free where it ends this many lines from the expected one.
_FREE, _FREE_SHARPNESS = 1.3, 7.6
# The share of free moves that are glances; less for a reader who often jumps.
_GLANCE = 0.6
# Free sweeps at the start, in units of ``jump``; and both rates' learning, in ``learning``.
_FREE_SWEEPS, _JUMP_LEARNING, _SWEEP_LEARNING = 1.9, 4.4, 11.0
# The moves, in lines, that have a chance of their own. One more chance serves any other.
_MOVES = (0, 1, -1, 2)

#: How often this reader has left the order of the text: at a return sweep, and otherwise.
Freedom = tuple[float, float]


def logistic(value: float) -> float:
    return 0.5 + 0.5 * math.tanh(0.5 * value)


class Moves:
    """Chances of moving between two windows of ``size`` lines, each named by its first line.

    Tables have a row for each line that is left, ``repeats`` times over, and a column for each
    that is entered. Places along a line are in line widths, in the direction of reading.
    """

    def __init__(self, layout: Layout, settings: DriftSettings, size: int, repeats: int) -> None:
        self._settings, self._size, self._count = settings, size, len(layout)
        self._per_line = len(layout) ** -0.5
        self._scale = (-1 if layout.rtl else 1) / layout.width
        edges = [
            sorted((line.left * self._scale, line.right * self._scale)) for line in layout.lines
        ]
        self._origin = min(start for start, _ in edges)
        self._edges = [(start - self._origin, end - self._origin) for start, end in edges]
        self._saccade = _SACCADE * layout.character_width / layout.width
        # A return sweep runs from a line's end to the next one's start, however short that is.
        following = [*self._edges[1:], self._edges[-1]]
        self._sweeps = [
            max(end - start, self._saccade)
            for (_, end), (start, _) in zip(self._edges, following, strict=True)
        ]
        # A saccade that goes further ahead than this is no sweep. From a very short line, any is.
        self._short_of_sweep = [
            -_LEAST_SWEEP * settings.sweep_width * sweep if sweep >= 2 * self._saccade else math.inf
            for sweep in self._sweeps
        ]
        firsts = range(len(layout) - size + 1)
        self._short_of_any = [max(self._short_of_sweep[n : n + size]) for n in firsts]
        starts, ends = zip(*self._edges, strict=True)
        self._shared_spans = [(max(starts[n : n + size]), min(ends[n : n + size])) for n in firsts]
        row, self._entered = np.indices((repeats * size, size))
        self._left = row % size
        self._firsts = self._left * (len(_MOVES) + 1)
        self._columns: dict[int, NDArray[np.intp]] = {}
        self._sweep_learning = min(settings.learning * _SWEEP_LEARNING, 1.0)
        self._jump_learning = min(settings.learning * _JUMP_LEARNING, 1.0)
        self.usual = (_FREE_SWEEPS * settings.jump, settings.jump)

    def along(self, x: float) -> float:
        """How far ``x`` is from the start of the lines."""
        return x * self._scale - self._origin

    def at_start(self, window: int, landing: float) -> Array:
        """The chance of each line for the first fixation."""
        at_top = self._settings.first_line * logistic((0.3 - landing + self._edges[0][0]) * 15)
        chances = np.full(self._size, (1 - at_top) / self._count)
        chances[0] += at_top * (window == 0)
        return self._within(chances[self._entered], window, landing)

    def between(
        self, left: int, window: int, launch: float, landing: float, freedom: Freedom
    ) -> Array:
        """From the window that was ``left`` to the new one."""
        settings, ahead, (sweeps, jumps) = self._settings, landing - launch, freedom
        returned = logistic((ahead - self._saccade - _SWEEP_UP) * 12)
        other = jumps * (0.25 + _FREE_WITH_SIZE * abs(ahead)) * self._per_line
        stay = 1 - returned + _SAME_LINE_AGAIN * returned
        up = settings.step + settings.sweep_up * returned
        plain = (other + stay, other + settings.step, other + up, other, other)
        columns = self._columns_for(window - left)
        if ahead > self._short_of_any[left]:
            # Most saccades, whose chances are the same from every line.
            return self._within(np.array(plain)[columns], window, landing)
        chances: list[float] = []
        for line in range(left, left + self._size):
            if back := self._back(line, ahead):
                swept = back * self._onwards(line, launch)
                free = other + back * (sweeps * self._per_line - other)
                same = stay + back * (_SAME_LINE_AGAIN - stay)
                down, skip = settings.step + swept, swept * (settings.skip + sweeps / 2)
                chances += free + same, free + down, free + up, free + skip, free
            else:
                chances += plain
        return self._within(np.array(chances)[self._firsts + columns], window, landing)

    def judge(self, was: Freedom, line: int, ahead: float, down: float) -> tuple[Freedom, float]:
        """The freedom after a saccade from ``line``, and the chance that it led to a glance."""
        back, (sweeps, jumps) = self._back(line, ahead), was
        free = logistic((abs(down - back) - _FREE) * _FREE_SHARPNESS)
        glance = _GLANCE * free * (1 - back) * (1 - 4 * jumps * jumps)
        sweeps += self._sweep_learning * max(back, free) * (self.usual[0] + free - sweeps)
        jumps += self._jump_learning * (1 - back) * (self.usual[1] + free - jumps)
        return (sweeps, jumps), glance

    def _columns_for(self, shift: int) -> NDArray[np.intp]:
        """Which of a line's chances each move has, where the window shifts by so many lines."""
        if shift not in self._columns:
            moved = shift + self._entered - self._left
            self._columns[shift] = np.full(moved.shape, len(_MOVES), np.intp)
            for column, move in enumerate(_MOVES):
                self._columns[shift][moved == move] = column
        return self._columns[shift]

    def _back(self, line: int, ahead: float) -> float:
        """The chance that a saccade from ``line`` went back to the start of a line."""
        if ahead > (limit := self._short_of_sweep[line]):
            return 0.0
        beyond = -ahead / self._sweeps[line] - self._settings.sweep_width
        back = logistic(beyond / self._settings.sweep_softness)
        return min(max(back, 0.3), 0.7) if limit > 0 else back

    def _onwards(self, line: int, launch: float) -> float:
        """The weight of a sweep to the next line, which is less from the middle of this one."""
        early, unread = self._settings.early_sweep, (self._edges[line][1] - launch) / self._saccade
        return early + (1 - early) * logistic((_LINE_END - unread) * _LINE_END_SHARPNESS)

    def _within(self, table: Array, window: int, landing: float) -> Array:
        """Gaze beyond a line's ends counts against that line."""
        start, end = self._shared_spans[window]
        if start <= landing <= end:
            return table
        weights = [
            1.0 if start <= landing <= end else self._outside(max(landing - end, start - landing))
            for start, end in self._edges[window : window + self._size]
        ]
        return table * np.array(weights)[self._entered]

    def _outside(self, distance: float) -> float:
        return 1 / (1 + min(distance / (_MARGIN * self._saccade), 30.0) ** 4)
