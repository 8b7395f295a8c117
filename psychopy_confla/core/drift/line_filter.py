"""Tracks the line and the tracker's vertical error together.

A hypothesis is a kind of tracker and one of the lines around the gaze. Each has a weight, and a
Kalman filter's estimate of the error that it implies; those of one kind share their covariance.

The arrays are so small that NumPy's overhead is all of their cost. So they are kept in two
dimensions, spread by index arrays rather than by broadcasting, and summed by products.
"""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from psychopy_confla.core.drift.error_field import PARTS, STRETCH, Array, ErrorField, parts_at
from psychopy_confla.core.drift.moves import Freedom, Moves
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.core.layout import Layout

_WINDOW, _PARTS = 5, len(PARTS)
# Residuals follow Student's t with five degrees of freedom; this is its density's constant.
_DEGREES, _T_SCALE = np.array(5.0), 0.38 * 5**3
# How far an outlier counts as a noisier measurement, and the share of each that is trusted.
_ROBUSTNESS, _TRUST = 0.11, 0.83
# The noise is steered towards this mean of squared standard residuals, each capped; and its limit.
_USUAL_SURPRISE, _MOST_SURPRISE, _MOST_NOISE = 0.47, 6.0, 0.5
# After a fixation that was not reading: what is added to ``not_reading`` on a page of up to so
# many lines, and to the reader's freedom, since they may come back anywhere.
_STAYING_AWAY, _USUAL_LINES, _COMING_BACK = 0.019, 12, 0.5
# Lines above or below the text from which gaze is seldom reading, and its density there.
_OFF_TEXT, _OFF_TEXT_DENSITY = 1.1, 0.1
# A chance that is too slight to count.
_SLIGHT = 0.001


@dataclass(slots=True)
class Reader:
    """The likeliest story of the last fixation that was reading. ``line`` is -1 before it."""

    line: int
    along: float
    place: float
    row: float
    error: float
    noise: float
    freedom: Freedom


@dataclass(slots=True)
class Belief:
    """A row for each hypothesis: by kind, then by line from ``window`` on."""

    window: int
    weights: Array
    errors: Array
    covariance: Array
    best: int
    reader: Reader
    away: float


@dataclass(slots=True)
class Step:
    """One fixation's result. ``lines`` has the probability of each from ``window`` on.

    ``links`` has a weight for each move from an earlier hypothesis to a line, and ``reading`` the
    part of it in which gaze was reading. They are None where the belief was left as it was.
    """

    belief: Belief
    window: int
    lines: list[float]
    parts: Array
    links: Array | None = None
    reading: Array | None = None


class LineFilter:
    """Heights are in lines below the first. ``offset`` and ``doubt`` are known beforehand."""

    def __init__(
        self, layout: Layout, settings: DriftSettings, offset: float, doubt: float
    ) -> None:
        size = self._size = min(_WINDOW, len(layout))
        self._settings, self._field = settings, ErrorField(settings, len(layout), offset, doubt)
        kinds = len(self._field.chances)
        self._moves = Moves(layout, settings, size, kinds)
        self._staying_away = _STAYING_AWAY * min(1.0, _USUAL_LINES / len(layout))
        rows = (layout.centres - layout.centres[0]) / layout.pitch
        self._rows: list[float] = rows.tolist()
        # The heights at which the window moves on, so that the nearest line is in its middle.
        borders, count = (rows[1:] + rows[:-1]) / 2, len(rows) - size + 1
        self._borders: list[float] = borders[size // 2 :][: count - 1].tolist()
        # For each link, and each entry of the errors: where its hypothesis, kind and so on are.
        self._origin, target = np.indices((kinds * size, size))
        self._owner, self._part = np.indices((kinds * size, _PARTS))
        self._kind, self._gain = self._origin // size, self._owner // size * _PARTS + self._part
        self._targets = [rows[first + target] for first in range(count)]
        self._moved = target - self._origin % size
        self._by_kind, self._all = np.eye(kinds).repeat(size, axis=1), np.ones(kinds * size)
        # Some weight always goes to a tracker with no error at all, so that a wrong lock can end.
        chances = self._field.chances.repeat(size)
        self._restarts = chances * settings.recovery + 1e-100
        reader = Reader(-1, 0.0, 0.0, 0.0, offset, settings.noise**2, self._moves.usual)
        errors = self._field.errors.repeat(size, axis=0)
        self.start = Belief(0, chances / size, errors, self._field.covariance, 0, reader, 0.0)

    def advance(self, last: Belief, x: float, y: float) -> Step:
        """Take in one fixation. ``last`` is left as it is."""
        before, size, along = last.reader, self._size, self._moves.along(x)
        place, row = _clip(along, -0.1, 1.1), _clip(y - before.error, 0.0, self._rows[-1])
        saccade = abs(place - before.place), abs(row - before.row)
        kept, covariance = self._field.after_saccade(last.covariance, *saccade)
        errors, parts = last.errors * kept[self._part], parts_at(place, row)
        gain = covariance.dot(parts)
        variance = gain.reshape(-1, _PARTS).dot(parts) + before.noise

        corrected = y - errors.dot(parts)
        height = corrected.item(last.best)
        window = bisect.bisect(self._borders, height)
        # The stretch counts at the line that is read: at the gaze, it could explain any noise.
        targets, stretch = self._targets[window], errors[:, STRETCH][self._origin]
        residuals = corrected[self._origin] - targets - stretch * (targets - row)
        spread, weights = variance[self._kind], last.weights[self._origin]
        surprise = residuals * residuals / spread
        tail = surprise + _DEGREES
        if before.line < 0:
            moves = self._moves.at_start(window, along)
        else:
            (sweeps, jumps), returning = before.freedom, _COMING_BACK * last.away
            freedom = sweeps + returning, jumps + returning
            moves = self._moves.between(last.window, window, before.along, along, freedom)
        links = reading = weights * moves / (np.sqrt(spread) * tail * tail * tail)

        lines = self._all.dot(reading).tolist()
        idle = self._not_reading(last.away, y, height) / _T_SCALE
        total = sum(lines) + idle + 1e-100
        lines, away = [each / total for each in lines], idle / total
        if away > 1 - _SLIGHT or (away > 0.5 and (window != last.window or before.line < 0)):
            return Step(replace(last, away=away), window, lines, parts)
        if away > _SLIGHT:
            links = reading + weights * idle * (self._moved == last.window - window)

        pulls = reading * residuals / (spread + _ROBUSTNESS * before.noise * surprise)
        weights, errors = self._merge(links, errors, pulls, gain, total)
        covariance = self._field.after_fixation(covariance, gain, _TRUST * (1 - away) / variance)
        best, reader = int(weights.argmax()), before
        if away <= 0.5:
            line, error = window + best % size, float(errors[best].dot(parts))
            residual = height - self._rows[line]
            noise = self._noise_after(before.noise, residual**2 / variance.item(best // size))
            freedom, glance = self._judge(before, along, height)
            reader = Reader(line, along, place, row, error, noise, freedom)
            if glance > _SLIGHT:
                lines = [each * (1 - glance) for each in lines]
        belief = Belief(window, weights, errors, covariance, best, reader, away)
        return Step(belief, window, lines, parts, links, reading)

    def error_on(self, step: Step, line: int) -> float:
        """The error at a step's fixation, if it was on this line."""
        belief = step.belief
        if step.links is None or line == belief.reader.line:
            return belief.reader.error
        on_line = slice(line - step.window, None, self._size)
        return float(belief.errors[on_line][belief.weights[on_line].argmax()].dot(step.parts))

    def smoothed(self, steps: Sequence[Step]) -> list[list[float]]:
        """Each step's ``lines``, weighted anew in the light of the steps after it."""
        smoothed, later = [], steps[-1].belief.weights
        for step in reversed(steps):
            if step.links is None or step.reading is None:
                smoothed.append(step.lines)
                continue
            arrived = self._by_kind.dot(step.links).ravel() / step.links.sum()
            factors = later / (arrived + self._restarts)
            # Weight that goes back to a restart says nothing of what came before it.
            factors += factors.dot(self._restarts)
            by_link = factors.reshape(-1, self._size).repeat(self._size, axis=0)
            earlier = (step.links * by_link).sum(axis=1)
            smoothed.append((self._all.dot(step.reading * by_link) / earlier.sum()).tolist())
            later = earlier / earlier.sum()
        return smoothed[::-1]

    def _not_reading(self, away: float, y: float, height: float) -> float:
        """Its density, which is high off the text, unless only the correction puts gaze there."""
        density, bottom = self._settings.not_reading + self._staying_away * away, self._rows[-1]
        if not -_OFF_TEXT < height < bottom + _OFF_TEXT and not -0.5 < y < bottom + 0.5:
            return density + _OFF_TEXT_DENSITY
        return density

    def _merge(
        self, links: Array, errors: Array, pulls: Array, gain: Array, total: float
    ) -> tuple[Array, Array]:
        """Each new hypothesis's weight, and the mean of the corrected estimates that lead to it."""
        size = self._size
        inherited = links.reshape(-1, size, size).swapaxes(1, 2) @ errors.reshape(-1, size, _PARTS)
        merged = self._by_kind.dot(pulls).ravel()[self._owner] * gain[self._gain]
        merged += inherited.reshape(merged.shape)
        weights = self._by_kind.dot(links).ravel() + self._restarts * total
        merged /= weights[self._owner]
        return weights / total, merged

    def _noise_after(self, noise: float, surprise: float) -> float:
        excess = _clip(surprise, 0.0, _MOST_SURPRISE) - _USUAL_SURPRISE
        noise *= 1 + self._settings.learning * excess
        return _clip(noise, self._settings.least_noise**2, _MOST_NOISE)

    def _judge(self, before: Reader, along: float, height: float) -> tuple[Freedom, float]:
        if before.line < 0:
            return before.freedom, 0.0
        down = height - self._rows[before.line]
        return self._moves.judge(before.freedom, before.line, along - before.along, down)


def _clip(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value
