"""What a tracker's vertical error looks like over the page, and how it changes.

The error is a weighted sum of seven parts, each a function of the place on the page.
"""

from typing import NamedTuple

import numpy as np

from psychopy_confla.core.drift.links import AWAY, ENTERED, KIND, KINDS, LEFT, ORIGIN, SLOTS
from psychopy_confla.core.drift.maths import Array, Maths, Number
from psychopy_confla.core.drift.page import SWEEP, PageShape
from psychopy_confla.core.drift.settings import ByKind, DriftSettings

OFFSET, SLOPE, BEND, STRETCH, PATCH, TILT, EXCURSION = range(PARTS := 7)
# A covariance matrix is kept as one long row. These put a vector on its rows, or on its columns.
_ROWS, _COLUMNS = np.eye(PARTS).repeat(PARTS, axis=1), np.tile(np.eye(PARTS), PARTS)
_DIAGONAL = _ROWS * _COLUMNS
#: 1 at the offset's variance, in such a row.
OFFSET_VARIANCE = _DIAGONAL[OFFSET]
_OFFSET_ALONE, _STRETCH_ALONE = np.eye(PARTS)[OFFSET], np.eye(PARTS)[:, [STRETCH]]
# Within a kind, the lines share one covariance and the slot away has its own: two groups. These
# give each link its group's value, and sum links by the group left and by what is entered.
_GROUP_LEFT, _GROUP_ENTERED = LEFT // AWAY, ENTERED // AWAY
_GROUP = 2 * KIND + _GROUP_LEFT
_GROUP_TO_SLOT = np.eye(2 * SLOTS)[(2 * ENTERED + _GROUP_LEFT)[KIND == 0]]
_GROUP_TO_GROUP = np.eye(4)[(2 * _GROUP_ENTERED + _GROUP_LEFT)[KIND == 0]]
_BY_SLOT = np.indices((PARTS, SLOTS))[0]
_BOTH_GROUPS = np.ones((2, PARTS * PARTS))
# The shifted kind of tracker ignores a guess at the error, in case that is wrong.
_HEEDS_PRIOR = np.array([1.0, 1.0, 1.0, 1.0, 0.0, 1.0]).repeat(SLOTS)[:, None]
_RENEWED = [OFFSET, PATCH, TILT, EXCURSION]
_OFFSET_EVERYWHERE = np.tile(OFFSET_VARIANCE, 2 * KINDS)
# In lines: a sweep that falls by less may have gone to the next line, with an error.
_TWO_LINES = 2.6
# Where along the line the slope adds nothing: about its first word.
_PIVOT = 0.1
_SMALL_OFFSET = 0.5  # In lines.
# Each part's weight at the first letter, and the variance of an offset that is not known at all.
_FIRST_LETTER, _UNKNOWN = np.array((1.0, -_PIVOT, 0.25 - 1 / 12, 0.0, 1.0, -0.5, 1.0)), 4.0
# However long the page, the error that builds up down it is that of this many lines.
_STRETCHED_LINES = 12
# The share of its slope that a column hands on to the next, as a slope seldom stays straight.
_ACROSS_COLUMNS = 0.5
# In lines: the most that the first offset may spread, with another place to begin one line away.
_CLEAR = 0.1


class Estimates(NamedTuple):
    """The parts' mean for each hypothesis, and their covariance for each kind and group."""

    means: Array
    covariances: Array


class Forecast(NamedTuple):
    """For each link, the height at which gaze is expected and the variance of that."""

    heights: Array
    variances: Array
    #: The true height of each slot.
    lines: Array
    #: Each part's weight at that place, and its covariance with the error there.
    parts: Array
    gains: Array


def _outer(vectors: Array) -> Array:
    """Each row's outer product with itself, laid out as a covariance is."""
    return vectors.dot(_ROWS) * vectors.dot(_COLUMNS)


class ErrorField:
    def __init__(self, maths: Maths, settings: DriftSettings, page: PageShape) -> None:
        self._maths, self._settings, array = maths, settings, maths.arrays.array

        def by_kind(scales: ByKind) -> Array:
            """Once a tracker has slipped, it is otherwise a steady one."""
            return array([*scales, scales[0]])

        slope, patch = by_kind(settings.kind_slope), by_kind(settings.kind_patch)
        stretch = settings.stretch_sd * maths.clip(_STRETCHED_LINES / page.lines, 0.0, 1.0)
        others = [
            settings.slope_sd * slope,
            settings.bend_sd * slope,
            stretch * by_kind(settings.kind_stretch),
            settings.patch_sd * patch,
            settings.tilt_sd * patch,
            settings.excursion_sd * by_kind(settings.kind_excursion),
        ]
        # Offsets of whole lines can be allowed for only as far as the first line is known.
        large = maths.clip(_CLEAR * page.clearance**1.5, 0.0, settings.top_offset_sd)
        offsets = maths.arrays.hypot(settings.offset_sd, large * settings.sure_of_top)
        self._stretch_alone = array(_STRETCH_ALONE)
        self._at_first = array([offsets * np.ones(KINDS), *others]).T ** 2
        # What each renewed part adds to every covariance, and lastly what a large offset does.
        sizes = array([by_kind(settings.kind_wander), *others]).repeat(2, axis=1) ** 2
        renewals = ((sizes[part][:, None] * _DIAGONAL[part]).ravel() for part in _RENEWED)
        self._renewals = array([*renewals, _OFFSET_EVERYWHERE])

    def at_start(self, offset: Number, doubt: Number, measured: bool) -> Estimates:
        """A guess at the ``offset`` adds its ``doubt`` to the spread. One that was ``measured`` is
        an observation of the whole error at the first letter, and replaces what was assumed."""
        if not measured:
            covariances = (self._at_first + doubt**2 * _OFFSET_ALONE).dot(_DIAGONAL)
            return Estimates(offset * _HEEDS_PRIOR * _OFFSET_ALONE, covariances.repeat(2, axis=0))
        variances = self._at_first + _UNKNOWN * _OFFSET_ALONE
        gains = variances * _FIRST_LETTER
        total = (gains.dot(_FIRST_LETTER) + doubt**2)[:, None]
        means, covariances = (
            offset * gains / total,
            variances.dot(_DIAGONAL) - _outer(gains) / total,
        )
        return Estimates(means.repeat(SLOTS, axis=0), covariances.repeat(2, axis=0))

    def predict(
        self,
        before: Estimates,
        saccade: tuple[Number, Number, Number],
        noise: Number,
        weights: Array,
    ) -> Estimates:
        """Each part fades and is renewed. More is renewed for a reader of greater ``noise``.

        ``saccade`` has how far it went ahead and down, and the chance that gaze was lost meanwhile.
        """
        settings, maths = self._settings, self._maths
        ahead, down, lost = saccade
        along, down = abs(ahead), abs(down)
        # Moving up or down may itself be error, so it must not make more error expected. That goes
        # for a small move, and for the second line of a return sweep.
        moved = maths.logistic(20 * (along - 0.25)) + maths.logistic(6 * (down - 1.6))
        skipped = (ahead < -SWEEP) * (down > 1) * (down < _TWO_LINES) * (down - 1)
        down = (down - skipped) * maths.clip(moved, 0.0, 1.0)
        patch = maths.exp(-settings.patch_fading - settings.patch_fading_down * down)
        tilt = maths.exp(-settings.tilt_fading_down * down)
        excursion = settings.excursion_memory * maths.exp(-settings.excursion_fading * along)
        kept = maths.arrays.array((1.0, 1.0, 1.0, 1.0, patch, tilt, excursion))

        unrest = noise / settings.noise**2
        scale = unrest**settings.unrest_with_noise
        wander = scale * settings.wander**2 + lost * settings.slip**2
        passing = scale * (1 - patch**2), scale * (1 - tilt**2), unrest * (1 - excursion**2)
        # An offset of whole lines may go as it came, most likely as the eye crosses the page.
        offset = maths.number(weights.dot(before.means)[OFFSET])
        excess = maths.clip(abs(offset) - _SMALL_OFFSET, 0.0, _SMALL_OFFSET)
        going = (settings.large_offset_slip * excess * along**2) ** 2
        added = maths.arrays.array((wander, *passing, going)).dot(self._renewals)
        faded = before.covariances * _outer(kept)
        return Estimates(before.means * kept, faded + added.reshape(faded.shape))

    def forecast(
        self, estimates: Estimates, along: Number, column: Number, height: Number, lines: Array
    ) -> Forecast:
        """For gaze at this place and column, if it is on each of the ``lines``, given by height."""
        centred = along - column - 0.5
        across = along - (1 - _ACROSS_COLUMNS) * column
        parts = self._maths.arrays.array(
            (1.0, across - _PIVOT, centred * centred - 1 / 12, height, 1.0, centred, 1.0)
        )
        # The stretch counts at the line that is read: at the gaze, it could explain any noise.
        by_line = parts[_BY_SLOT] + self._stretch_alone.dot((lines - height)[None])
        gains = estimates.covariances.reshape(-1, PARTS).dot(parts).reshape(-1, PARTS)
        heights = lines[ENTERED] + estimates.means.dot(by_line).ravel()
        return Forecast(heights, gains.dot(parts)[_GROUP], lines, parts, gains)

    def corrected_here(
        self, before: Estimates, forecast: Forecast, flows: Array, pulls: Array
    ) -> Array:
        """For each link, its flow times the error at the gaze that ``correct`` will come to."""
        return flows * before.means.dot(forecast.parts)[ORIGIN] + pulls * forecast.variances

    def correct(
        self, before: Estimates, forecast: Forecast, flows: Array, precisions: Array, pulls: Array
    ) -> Estimates:
        """Each link's Kalman update. The means are summed over the links into each hypothesis, by
        their probabilities; the covariances are averaged over those into each group.

        ``flows`` has those probabilities, ``precisions`` each over its residual's variance, and
        ``pulls`` that times the residual.
        """
        matmul = self._maths.matmul
        inflows = flows.reshape(KINDS, SLOTS, SLOTS).swapaxes(1, 2)
        means = matmul(inflows, before.means.reshape(KINDS, SLOTS, -1))
        pulls = pulls.reshape(KINDS, -1).dot(_GROUP_TO_SLOT).reshape(KINDS, -1, 2)
        means = means + matmul(pulls, forecast.gains.reshape(KINDS, 2, -1))

        inflows = flows.reshape(KINDS, -1).dot(_GROUP_TO_GROUP).reshape(KINDS, -1, 2)
        precisions = precisions.reshape(KINDS, -1).dot(_GROUP_TO_GROUP).reshape(KINDS, -1, 2)
        kept = matmul(inflows, before.covariances.reshape(KINDS, 2, -1))
        kept = kept - matmul(precisions, _outer(forecast.gains).reshape(KINDS, 2, -1))
        totals = inflows.reshape(-1, 2).dot(_BOTH_GROUPS)
        return Estimates(means, kept.reshape(totals.shape) / totals)
