"""Where saccades that began alike have ended: typical ones, and a reader's own.

A *course* is where the eye is now and was at each of ``LAGS``, in characters in the direction of
its flight. The method is in prediction.py.
"""

import copy
import functools
import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

#: Seconds before a course's newest sample.
LAGS = np.array([0.0, 0.004, 0.008, 0.014, 0.022])
#: Seconds between the moments of a saccade that are remembered.
MOMENT = 0.002
#: Characters. A window that is this near to a fixation is in place.
NEAR = 2.5

# What a character of difference counts for: in the place, and in each step that led to it.
_PLACE_WEIGHT, _STEP_WEIGHTS, _DIRECTION_WEIGHT = 0.5, (2.2, 2.0, 0.8, 0.3), 0.5
_FEATURES = np.column_stack([_PLACE_WEIGHT * np.eye(5)[0], -np.diff(np.eye(5)) * _STEP_WEIGHTS])
# Return sweeps are few and fast, so they count as alike from this many times as far.
_SWEEPS_APART = 2.0
# How many typical saccades one of the reader's own counts for, and how many moments are kept.
_OWN_WEIGHT, _OWN_MOMENTS = 8.0, 2400
# The way that is left to go, in characters.
_BIN = 0.5
_LEFT = np.arange(-8.0, 100.0, _BIN)
_IN_PLACE = 1 / (1 + np.exp((np.abs(np.arange(-4.5, 4.6, _BIN)) - NEAR) / 0.6))
# Characters: a swing back that is too slight to count on, and the step of an eye that goes on.
_SLIGHT_SWING, _GOING_ON = 1.0, 0.5
# Of each kind: the median length in characters, the spread of its logarithm, and how many to make.
_FORWARDS, _REGRESSIONS, _SWEEPS = (7.3, 0.45, 72), (3.6, 0.75, 28), (55.0, 0.3, 30)
# In characters from the start of the next line.
_SWEEP_LANDING = NormalDist(5.0, 2.5)


class Moments:
    """Moments of saccades, each with the way that was then left to go.

    A ``direction`` is 1 for that of reading, and -1 against it.
    """

    def __init__(self, typical: list[tuple[Floats, int, float]], apart: float = 1.0) -> None:
        self._typical, self._apart = sum(len(courses) for courses, _, _ in typical), apart
        size, self._count = self._typical + _OWN_MOMENTS, 0
        self._features = np.zeros((len(LAGS) + 1, size), np.float32)
        self._bins, self._weights = np.zeros(size, np.intp), np.zeros(size, np.float32)
        for each in typical:
            self.add(*each, weight=1.0)

    def add(
        self, courses: Floats, direction: int, landing: float, weight: float = _OWN_WEIGHT
    ) -> None:
        """The reader's oldest moments make room. The typical ones stay."""
        at = self._count + np.arange(len(courses))
        if self._count >= self._typical:
            at = self._typical + (at - self._typical) % _OWN_MOMENTS
        self._count += len(courses)
        self._features[:-1, at] = courses.dot(_FEATURES).T
        self._features[-1, at] = _DIRECTION_WEIGHT * direction
        bins = np.rint((landing - courses[:, 0] - _LEFT[0]) / _BIN)
        self._bins[at], self._weights[at] = bins.clip(0, len(_LEFT) - 1), weight

    def landing(self, course: Floats, direction: int) -> float:
        """The place that is most likely to be ``NEAR`` the landing."""
        used = slice(self._count)
        own = np.array([*course.dot(_FEATURES), _DIRECTION_WEIGHT * direction], np.float32)
        # Not a product of matrices, for which NumPy may first wake other threads.
        gaps = self._features[:, used] - own[:, None]
        unlike = self._apart**2 + np.einsum("ij,ij->j", gaps, gaps)
        votes = self._weights[used] / (unlike * unlike * unlike)
        chances = np.bincount(self._bins[used], votes, len(_LEFT))
        best = int(np.correlate(chances, _IN_PLACE, "same").argmax())
        # The mean of the votes round it moves less from sample to sample than the best does.
        near = slice(max(best - round(NEAR / _BIN), 0), best + round(NEAR / _BIN) + 1)
        left = chances[near].dot(_LEFT[near]) / chances[near].sum()
        may_glide_on = -_SLIGHT_SWING < left < 0 and course[0] - course[1] > _GOING_ON
        return float(course[0] if may_glide_on else course[0] + left)


class Saccades:
    """Saccades ``along`` a line count from their launch, ``sweeps`` from the next line's start."""

    def __init__(self) -> None:
        self.along, self.sweeps = copy.deepcopy(_typical())
        #: The number of the last trial that they learnt from, which a replay has to go through.
        self.learnt_in: int | None = None


@functools.cache
def _typical() -> tuple[Moments, Moments]:
    along = [
        (courses, direction, length)
        for kind, direction in ((_FORWARDS, 1), (_REGRESSIONS, -1))
        for courses, length in _flights(*kind)
    ]
    sweeps = []
    for index, (courses, length) in enumerate(_flights(*_SWEEPS)):
        landing = -_SWEEP_LANDING.inv_cdf(_share(index, 7))
        sweeps.append((courses[courses[:, 0] > length / 4] - length + landing, -1, landing))
    return Moments(along), Moments(sweeps, _SWEEPS_APART)


def _flights(median: float, spread: float, count: int) -> list[tuple[Floats, float]]:
    """Courses and lengths, for eyes that are quick or slow and that overshoot more or less."""
    flights, time = [], np.arange(-0.03, 0.15, 0.001)
    for index in range(count):
        length = median * math.exp(NormalDist(0, spread).inv_cdf((index + 0.5) / count))
        slowness = math.exp(NormalDist(0, 0.2).inv_cdf(_share(index, 2)))
        seconds = (0.016 + 0.0006 * length) * slowness  # For about three characters to a degree.
        done = np.clip(time / seconds, 0, 1)
        swing = np.exp(-0.5 * ((time - 0.85 * seconds) / 0.006) ** 2) * np.minimum(2 * done, 1) ** 2
        overshoot = 0.3 * _share(index, 3) * min(length, 7)
        path = length * (1 - np.cos(np.pi * done)) / 2 + overshoot * swing
        moments = np.arange(MOMENT * (1 + _share(index, 5)), seconds + 0.02, MOMENT)
        flights.append((np.interp(moments[:, None] - LAGS, time, path), length))
    return flights


def _share(index: int, prime: int) -> float:
    """From 0 to 1, evenly over the indices and unrelated between primes. No chance is involved."""
    return (0.5 + (index + 1) * math.sqrt(prime)) % 1
