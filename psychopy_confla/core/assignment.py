"""What the line models answer, and what they carry between trials."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Assignment:
    """The answer for one fixation.

    ``line`` is None when deferred; ``confidence`` is the probability of ``best_line``;
    ``posterior`` holds every line's. ``drift`` is how far gaze is reported below the text at
    this fixation, in pixels: the corrected position is ``y - drift``. ``on_text`` is False for
    gaze that was probably not on the text at all.
    """

    line: int | None
    best_line: int
    confidence: float
    posterior: NDArray[np.float64] = field(compare=False, repr=False)
    drift: float = 0.0
    on_text: bool = True

    @property
    def final_line(self) -> int | None:
        """The line to analyse: the best, however sure, unless gaze was not on the text."""
        return self.best_line if self.on_text else None


@dataclass(frozen=True, slots=True)
class DriftPrior:
    """What is known of the vertical error before a trial, in pixels, downwards positive."""

    offset: float
    sd: float
