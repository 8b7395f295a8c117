"""The one clock on which every time is expressed."""

import functools
import time
from collections.abc import Callable


@functools.cache
def _clock() -> Callable[[], float]:
    try:
        from psychopy.clock import getTime, monotonicClock
    except ImportError:
        return time.perf_counter
    # The clock's own method takes several times as long, to wrap the same number.
    return lambda: float(getTime() - monotonicClock.getLastResetTime())


def now() -> float:
    """Seconds on the clock of ``psychopy.core.getTime()``, which Builder never resets."""
    return _clock()()


def offset_from(other: Callable[[], float]) -> float:
    """What to add to another clock's seconds to get ours, from the quickest of a few readings."""
    readings = [(now(), other(), now()) for _ in range(5)]
    before, theirs, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return (before + after) / 2 - theirs
