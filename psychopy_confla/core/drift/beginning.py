"""The standing doubt that reading began one line lower, and that every line is one off.

Gaze that lies a line too low looks just like a reader who skipped the first line. Unless a check
has measured the error, the filter takes the likelier, and this keeps the odds of the other.
"""

import math

from psychopy_confla.core.events import DriftPrior
from psychopy_confla.core.layout import Layout

# The odds that a reader skips the first line of a text, and that they skip a title.
_SKIPS_LINE, _SKIPS_TITLE = 0.007, 1.0
# In lines: the spread of the first error as a rule, and in the share of trials where it is large.
_USUAL, _LARGE, _SHARE_LARGE = 0.3, 1.0, 0.03
#: Odds that are too slight to report.
SLIGHT = 0.01
# The doubt never outweighs the filter's answer. It is for the filter to change that.
_MOST = 0.4
# In characters: how far beyond a line's end gaze may lie, and how far before it a sweep may start.
_BEYOND, _BEFORE = 3.0, 20.0
# How much likelier a fixation or a sweep is on a line that it fits.
_FITTING = 5.0


class Beginning:
    """``under`` has the row under each of the filter's rows, which begin with the lines."""

    def __init__(self, layout: Layout, prior: DriftPrior, under: list[int | None]) -> None:
        self._layout, self._prior, self._under = layout, prior, under
        self._skipping, self._evidence, self._step, self._moved_down = 0.0, 1.0, 0.0, False
        self._last: tuple[int, float] | None = None
        #: The odds by the size of the first error alone, and what that would be, in pixels.
        self.odds = self.error_if_lower = 0.0

    @property
    def doubt(self) -> float:
        """The probability that the reader is on the row under the one answered."""
        odds = self.odds * self._evidence * (not self._moved_down)
        return min(odds / (1 + odds), _MOST) if odds > SLIGHT else 0.0

    def begin(self, is_title: bool, step: float) -> None:
        """Reading was taken to begin on a first row, with the next one ``step`` pixels lower."""
        self._skipping, self._step = _SKIPS_TITLE if is_title else _SKIPS_LINE, step

    def weigh_error(self, drift: float) -> None:
        """Take the error with which reading began, as far as that is known by now."""
        if self._skipping:
            self.error_if_lower = drift - self._step
            self.odds = self._skipping * self._density(self.error_if_lower) / self._density(drift)

    def weigh_place(self, line: int, x: float, drift: float) -> None:
        """Take a fixation, and the error of late. Lines of unlike lengths tell the two apart."""
        # The filter may have come round to the other reading by itself.
        self._moved_down = drift < self.error_if_lower + self._step / 4
        last, self._last = self._last, (line, x)
        if (under := self._under[line]) is None:
            self._evidence /= _FITTING
        elif under < len(self._layout):
            beyond = [self._to_go(each, x) < -_BEYOND for each in (line, under)]
            self._evidence *= _FITTING ** (beyond[0] - beyond[1])
        if last and self._under[last[0]] == line:
            early = [self._to_go(each, last[1]) > _BEFORE for each in (last[0], line)]
            self._evidence *= _FITTING ** (2 * (early[0] - early[1]))
        self._evidence = min(self._evidence, 1 / _SKIPS_LINE)

    def _to_go(self, line: int, x: float) -> float:
        layout, row = self._layout, self._layout.lines[line]
        return (x - row.left if layout.rtl else row.right - x) / layout.character_width

    def _density(self, drift: float) -> float:
        pitch, total = self._layout.pitch, 1e-12
        for share, lines in ((1 - _SHARE_LARGE, _USUAL), (_SHARE_LARGE, _LARGE)):
            sd = math.hypot(lines * pitch, self._prior.sd)
            total += share * math.exp(-0.5 * ((drift - self._prior.offset) / sd) ** 2) / sd
        return total
