"""What a tracker's vertical error looks like over the page, and how it changes.

The error is a weighted sum of seven parts, each a function of the place on the page.
"""

import math

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.drift.settings import DriftSettings

Array = NDArray[np.float64]

OFFSET, SLOPE, BEND, STRETCH, PATCH, TILT, EXCURSION = PARTS = range(7)
# Kinds of tracker. Each scales the settings' spread of every part, and then their wander.
_KINDS = np.array(
    [
        [0.2, 0.69, 0.69, 0.52, 0.34, 0.34, 1.4, 0.24],  # Steady.
        [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0],  # Uneven.
        [1.2, 0.59, 0.59, 7.1, 0.28, 0.28, 1.6, 0.58],  # Stretched.
        [1.5, 0.74, 0.74, 2.0, 1.2, 1.2, 0.97, 2.5],  # Wandering.
        [1.2, 0.7, 0.7, 0.76, 0.25, 0.25, 1.5, 0.45],  # Shifted.
    ]
)
_UNSTEADY_SHARES = (0.44, 0.065, 0.12, 0.37)
# The bend's spread in slope_sd, and the tilt's in patch_sd.
_BEND, _TILT = 2.4, 0.86
# Where along the line the slope adds nothing.
_PIVOT = 0.14
# Rates of fading: for each fixation, each line width moved, and each line moved.
_PATCH_WITH_TIME, _PATCH_ALONG, _PATCH_DOWN = 0.0073, 0.057, 0.29
_TILT_DOWN, _EXCURSION_ALONG = 0.37, 2.6
# However long the page, the error that builds up down it is that of this many lines.
_STRETCHED_LINES = 12


class ErrorField:
    """Covariances are those of all kinds of tracker, one below the other.

    ``offset`` is known beforehand, and ``doubt`` is added to its spread.
    """

    def __init__(self, settings: DriftSettings, lines: int, offset: float, doubt: float) -> None:
        self._settings = settings
        spreads = (
            settings.offset_sd,
            settings.slope_sd,
            settings.slope_sd * _BEND,
            settings.stretch_sd * min(1.0, _STRETCHED_LINES / lines),
            settings.patch_sd,
            settings.patch_sd * _TILT,
            settings.excursion_sd,
        )
        count = len(PARTS)
        #: The chance of each kind of tracker, and the covariance, before any gaze.
        self.chances = np.array(
            [settings.steady, *((1 - settings.steady) * share for share in _UNSTEADY_SHARES)]
        )
        self.covariance = np.vstack([np.diag(kind[:count] * spreads) ** 2 for kind in _KINDS])
        #: Each kind's parts before any gaze. The last kind starts from nothing, in case what is
        #: known is wrong.
        self.errors = np.zeros((len(_KINDS), count))
        self.errors[:-1, OFFSET] = offset
        self._renewed = self.covariance.copy()
        self._renewed[OFFSET::count, OFFSET] = _KINDS[:, count] ** 2
        self.covariance[OFFSET::count, OFFSET] += doubt**2
        self._row, self._column = np.indices(self.covariance.shape)
        kind, self._part = np.divmod(self._row, count)
        self._kind, self._other_row = kind[:, 0].copy(), kind * count + self._column

    def after_saccade(self, covariance: Array, along: float, down: float) -> tuple[Array, Array]:
        """The share of each part that is left after a saccade of this size, and the covariance."""
        settings = self._settings
        patch = math.exp(-_PATCH_WITH_TIME - _PATCH_ALONG * along - _PATCH_DOWN * down)
        tilt = math.exp(-_TILT_DOWN * down)
        excursion = settings.excursion_memory * math.exp(-_EXCURSION_ALONG * along)
        wander = settings.wander**2 + (settings.saccade_wander * along) ** 2
        kept = np.array((1 - settings.pull, 1.0, 1.0, 1.0, patch, tilt, excursion))
        fresh = np.array((wander, 0.0, 0.0, 0.0, 1 - patch**2, 1 - tilt**2, 1 - excursion**2))
        faded = kept[self._part]
        faded *= kept[self._column]
        faded *= covariance
        faded += self._renewed * fresh[self._part]
        return kept, faded

    def after_fixation(self, covariance: Array, gain: Array, precision: Array) -> Array:
        """The Kalman update, with a precision for each kind."""
        learnt = gain[self._row]
        learnt *= (gain * precision[self._kind])[self._other_row]
        return covariance - learnt


def parts_at(along: float, row: float) -> Array:
    """Each part's weight at this place."""
    centred = along - 0.5
    return np.array((1.0, along - _PIVOT, centred * centred - 1 / 12, row, 1.0, centred, 1.0))
