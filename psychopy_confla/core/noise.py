"""Estimates a tracker's noise from the steps between positions."""

import math
import statistics
from collections import deque

_STEPS = 256
_RENEW_EVERY = 32
# The median step of white noise that has a standard deviation of 1 along each axis.
_MEDIAN_STEP = 2 * math.sqrt(math.log(2))


class Noise:
    """The median of the recent steps, which is noise since the eye mostly rests."""

    def __init__(self) -> None:
        self.step = 0.0
        self.count = 0
        self._recent: deque[float] = deque(maxlen=_STEPS)
        self._medians: list[float] = []

    @property
    def overall(self) -> float | None:
        """The standard deviation along one axis, over all steps; None if there were too few."""
        return statistics.median(self._medians) / _MEDIAN_STEP if self._medians else None

    def add(self, step: float, *, trusted: bool = True) -> None:
        """A step that is not yet ``trusted`` is kept, but changes no estimate."""
        self._recent.append(step)
        self.count += 1
        due = self.count % _RENEW_EVERY == 0
        # Later the median is too steady to need each step.
        if trusted and (due or self.count < 2 * _RENEW_EVERY):
            self.step = sorted(self._recent)[(len(self._recent) - 1) // 2]
            if due:
                self._medians.append(self.step)
