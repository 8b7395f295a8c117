"""Notices within a few fixations that gaze is far noisier than a laboratory tracker's.

The filter learns an ordinary reader's scatter from its residuals, but only while it knows the line.
How far gaze rises and sinks along a line tells of noise without knowing that.
"""

import math
from typing import NamedTuple

# In lines: the sizes of noise that are told apart, and the chance of each before any gaze.
_LEVELS, _USUAL = (0.0, 0.5, 1.0, 2.0), (0.97, 0.01, 0.01, 0.01)
#: In lines: how far a saccade along a line ordinarily rises or sinks.
ORDINARY = 0.3
_SPREADS = [math.sqrt(ORDINARY**2 + 2 * level**2) for level in _LEVELS]
# The density of a real move to another line, where a spread of 1 has 1 at its peak.
_MOVED = 0.06
# The chance at each fixation that the noise changes.
_CHANGE = 0.002
# The chances of ordinary gaze below which jitter is allowed for, and above which it is not sought.
_RULED_OUT, _SURELY_NONE = 0.1, 0.999
_EACH_LEVEL = [(_CHANGE * e, -0.5 / sd**2, 1 / sd) for e, sd in zip(_USUAL, _SPREADS, strict=True)]


class Jitter(NamedTuple):
    """The chance of each level of noise, and the variance that they come to, in lines."""

    chances: tuple[float, ...] = _USUAL
    variance: float = 0.0

    @classmethod
    def of(cls, noise: float) -> "Jitter":
        """For a reader whose fixations scattered by so many lines in the last trial."""
        fits = [math.exp(-0.5 * ((noise - level) / ORDINARY) ** 2) for level in _LEVELS]
        return _from(*(fit + _CHANGE * usual for fit, usual in zip(fits, _USUAL, strict=True)))

    def after(self, rise: float) -> "Jitter":
        """Once a saccade that was no return sweep has risen or sunk by so many lines."""
        if self.chances[0] > _SURELY_NONE and abs(rise) < ORDINARY:
            return self
        square, weights = rise * rise, []
        for was, (renewed, falling, peak) in zip(self.chances, _EACH_LEVEL, strict=False):
            weights.append((was + renewed) * (math.exp(falling * square) * peak + _MOVED))
        return _from(*weights)


def _from(none: float, half: float, one: float, two: float) -> Jitter:
    total = none + half + one + two
    variance = (half / 4 + one + 4 * two) / total
    chances = none / total, half / total, one / total, two / total
    return Jitter(chances, variance if chances[0] < _RULED_OUT else 0.0)
