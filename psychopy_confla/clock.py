"""The one clock on which every time is expressed."""

import functools
import time
from collections.abc import Callable


@functools.cache
def _clock() -> Callable[[], float]:
    try:
        from psychopy.clock import monotonicClock
    except ImportError:
        return time.perf_counter
    return monotonicClock.getTime


def now() -> float:
    """Seconds on the clock of ``psychopy.core.getTime()``, which Builder never resets."""
    return _clock()()
