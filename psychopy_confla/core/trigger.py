"""Decides when gaze crosses an invisible boundary on one line."""

import math
from collections.abc import Iterable

from psychopy_confla.core.gaze import Fixation, Record, Sample
from psychopy_confla.core.layout import Layout

# A saccade along a line stays within this many lines of the height at which it began.
_LEVEL = 0.5
# Round a blink, the eyelid throws the gaze position about.
_AFTER_LOSS = 0.05
# At higher rates, one sample past the boundary may be noise, and a second costs little.
_CONFIRM_WITHIN = 0.005


class Trigger:
    """Armed by a fixation on the line, short of ``x``; fired by the samples that leave it."""

    def __init__(self, layout: Layout, line: int, x: float) -> None:
        self.line, self.x = line, x
        #: The time of the first sample past the boundary.
        self.crossed: float | None = None
        self._forward, self._level = -1 if layout.rtl else 1, _LEVEL * layout.pitch
        self._height: float | None = None
        self._lost = self._last = -math.inf
        self._first_past: float | None = None

    def arm(self, line: int | None, fixation: Fixation | None) -> None:
        """Give the latest fixation, with its line unless that was deferred."""
        ready = fixation and line == self.line and (fixation.x - self.x) * self._forward < 0
        self._height = fixation.y if fixation and ready else None

    def fires(self, records: Iterable[Record]) -> bool:
        """True once only."""
        if self._height is None or self.crossed is not None:
            return False
        for sample in records:
            if not isinstance(sample, Sample):
                continue
            interval, self._last = sample.time - self._last, sample.time
            if not math.isfinite(sample.x + sample.y):
                self._lost = sample.time
            past = (sample.x - self.x) * self._forward > 0
            level = abs(sample.y - self._height) < self._level
            if not (past and level and sample.time - self._lost > _AFTER_LOSS):
                self._first_past = None
            elif self._first_past is None and interval < _CONFIRM_WITHIN:
                self._first_past = sample.time
            else:
                self.crossed = sample.time if self._first_past is None else self._first_past
                return True
        return False
