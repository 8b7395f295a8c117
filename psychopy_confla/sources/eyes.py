"""Makes one gaze position out of two eyes."""

import math

from psychopy_confla.errors import require_choice

# How quickly the usual distance between the two eyes' gaze is learnt, for each sample.
_LEARNING = 0.02


class Eyes:
    """``eye`` is left, right or both. Positions are complex numbers; None is lost."""

    def __init__(self, eye: str = "both") -> None:
        require_choice("eye", eye, ("both", "left", "right"))
        self.eye = eye
        self._half_apart = 0j
        self._pairs = 0

    def gaze(self, left: complex | None, right: complex | None) -> tuple[float, float]:
        """With both, their midpoint, which does not jump when one of them drops out."""
        one_eye = left if self.eye == "left" else right
        gaze = self._between(left, right) if self.eye == "both" else one_eye
        return (math.nan, math.nan) if gaze is None else (gaze.real, gaze.imag)

    def _between(self, left: complex | None, right: complex | None) -> complex | None:
        if left is None:
            return None if right is None else right - self._half_apart
        if right is None:
            return left + self._half_apart
        self._pairs += 1
        rate = max(_LEARNING, 1 / self._pairs)
        self._half_apart += rate * ((right - left) / 2 - self._half_apart)
        return (left + right) / 2
