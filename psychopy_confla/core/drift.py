"""The drift model: tracks the line and the tracker's vertical error together.

A few lines are kept as hypotheses. Each has a Kalman filter over the error that it implies,
``offset + slope * along + stretch * down + excursion``, where along and down are the place on the
page, and the excursion fades within a few fixations.
"""

import bisect
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from psychopy_confla.core.assignment import Assignment, DriftPrior
from psychopy_confla.core.events import Revision
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.moves import DriftSettings, Moves, logistic

_HYPOTHESES = 3
# No kept hypothesis falls below this weight, so that a wrong lock can still be undone.
_LEAST_WEIGHT = 1e-4
# Residuals follow Student's t with five degrees of freedom.
_FREEDOM, _T_PEAK = 5.0, 0.38
# In lines: how far from a line gaze may be and still count, and how far outside the text.
_REACH, _OUTSIDE = 1.7, 1.1
_BETWEEN_TRIALS = 0.25

# Offset, slope, stretch and excursion, then the ten distinct entries of their covariance.
_Field = tuple[float, ...]


class _Step(NamedTuple):
    """One fixation's result. A link is (weight, earlier line, line, whether it was reading)."""

    hypotheses: list[tuple[float, int, _Field]]
    links: list[tuple[float, int, int, bool]]
    errors: dict[int, float]
    along: float | None
    noise: float
    jump: float


def _corrected(field: _Field, gain: _Field, residual: float, precision: float) -> _Field:
    """The Kalman update, written out: at this size NumPy is several times slower."""
    a, b, c, d, aa, ab, ac, ad, bb, bc, bd, cc, cd, dd = field
    ga, gb, gc, gd = gain
    ka, kb, kc, kd = ga * precision, gb * precision, gc * precision, gd * precision
    return (
        a + ka * residual, b + kb * residual, c + kc * residual, d + kd * residual,
        aa - ka * ga, ab - ka * gb, ac - ka * gc, ad - ka * gd,
        bb - kb * gb, bc - kb * gc, bd - kb * gd,
        cc - kc * gc, cd - kc * gd,
        dd - kd * gd,
    )  # fmt: skip


class DriftModel:
    """Filters fixation by fixation; ``lookahead`` steps are kept to revise earlier answers."""

    def __init__(
        self, layout: Layout, settings: DriftSettings, prior: DriftPrior | None, lookahead: int
    ) -> None:
        self._settings, self._lookahead, self._pitch = settings, lookahead, layout.pitch
        self._moves = Moves(layout, settings)
        self._top = float(layout.centres[0])
        self._rows: list[float] = ((layout.centres - self._top) / layout.pitch).tolist()
        offset, sd = 0.0, settings.offset_sd
        if prior:
            offset, sd = prior.offset / layout.pitch, math.hypot(prior.sd / layout.pitch, 0.1)
        # However long the page, the error that builds up down it stays within a few lines.
        stretch_sd = settings.stretch_sd * min(1.0, 12 / len(layout))
        spread = (sd**2, 0, 0, 0, settings.slope_sd**2, 0, 0, stretch_sd**2, 0)
        field = (offset, 0, 0, 0, *spread, settings.excursion_sd**2)
        self._rest = offset
        self._last = _Step([(1.0, -1, field)], [], {}, None, settings.noise**2, settings.jump)
        self._pending: deque[_Step] = deque()
        self._revised = 0

    def peek(self, fixation: Fixation) -> Assignment:
        step = self._advance(fixation)
        return self._answer(step, step.links)

    def update(self, fixation: Fixation, revisions: Any) -> Assignment:
        self._last = step = self._advance(fixation)
        if self._lookahead:
            self._pending.append(step)
            if len(self._pending) > self._lookahead:
                revisions.extend(self._revise(1))
        return self._answer(step, step.links)

    def finish(self) -> list[Revision]:
        return self._revise(len(self._pending))

    def carry(self) -> DriftPrior | None:
        """The error at the start of the page, where the next trial will begin."""
        if self._last.along is None:
            return None
        hypotheses = self._last.hypotheses
        mean = sum(weight * field[0] for weight, _, field in hypotheses)
        spread = sum(weight * (field[0] - mean) ** 2 for weight, _, field in hypotheses)
        # Halved, so that a wrong lock on one page is not handed to the next.
        sd = math.sqrt(spread + _BETWEEN_TRIALS**2 + mean**2 / 4)
        return DriftPrior(mean / 2 * self._pitch, sd * self._pitch)

    def _advance(self, fixation: Fixation) -> _Step:
        settings, last, rows, moves = self._settings, self._last, self._rows, self._moves
        along, y = moves.along(fixation.x), (fixation.y - self._top) / self._pitch
        u, v = min(max(along, -0.1), 1.1), min(max(y, 0.0), rows[-1])
        launch, noise, jump = last.along, last.noise, last.jump
        wander, keep, fade = 0.0, 1.0, settings.excursion_memory
        renewal = (1 - fade * fade) * settings.excursion_sd**2
        if launch is not None:
            wander = settings.wander**2 + (settings.saccade_wander * (u - launch)) ** 2
            keep = 1 - settings.pull
        links = []
        parents: dict[int, tuple[Any, ...]] = {}
        totals: dict[int, float] = {}
        for weight, line, field in last.hypotheses:
            a, b, c, d, aa, ab, ac, ad, bb, bc, bd, cc, cd, dd = field
            a, d = self._rest + keep * (a - self._rest), fade * d
            aa, ab, ac, ad = keep * keep * aa + wander, keep * ab, keep * ac, keep * fade * ad
            bd, cd, dd = fade * bd, fade * cd, fade * fade * dd + renewal
            gain = (
                aa + ab * u + ac * v + ad,
                ab + bb * u + bc * v + bd,
                ac + bc * u + cc * v + cd,
                ad + bd * u + cd * v + dd,
            )
            variance = gain[0] + gain[1] * u + gain[2] * v + gain[3]
            corrected = y - a - b * u - c * v - d
            predicted = (a, b, c, d, aa, ab, ac, ad, bb, bc, bd, cc, cd, dd)
            peak = weight * _T_PEAK / math.sqrt(variance + noise)
            tail = 1 / (_FREEDOM * (variance + noise))
            if line < 0 or launch is None:
                start = settings.first_line * logistic((0.3 - along + moves.starts[0]) * 15)
                stay = down = up = skip = other = (1 - start) / len(rows)
                if line < 0:
                    down += start
            else:
                stay, down, up, skip, other = moves.chances(line, launch, along, jump)
            first = bisect.bisect_left(rows, corrected - _REACH)
            end = bisect.bisect_right(rows, corrected + _REACH, first)
            for to in range(first, end) if -_OUTSIDE < corrected < rows[-1] + _OUTSIDE else ():
                move = to - line
                chance = stay if move == 0 else down if move == 1 else up if move == -1 else other
                if move == 2:
                    chance = skip
                residual = corrected - rows[to]
                link = peak * chance / (1 + residual * residual * tail) ** 3
                beyond = max(along - moves.ends[to], moves.starts[to] - along) / moves.margin
                if beyond > 0:
                    link /= 1 + min(beyond, 1e3) ** 4
                links.append((link, line, to, True))
                totals[to] = totals.get(to, 0.0) + link
                if to not in parents or link > parents[to][0]:
                    parents[to] = (link, predicted, gain, variance, residual, tail, move)
            away = weight * settings.not_reading + 1e-300
            links.append((away, line, line, False))
            totals[line] = totals.get(line, 0.0) + away
            if line not in parents or away > parents[line][0]:
                parents[line] = (away, field, gain, variance, 0.0, 0.0, 0)
        return self._collapse(links, parents, totals, u, v, along)

    def _collapse(
        self, links: Any, parents: Any, totals: dict[int, float], u: float, v: float, along: float
    ) -> _Step:
        """Keep the likeliest lines, each with the filter of its likeliest history."""
        last, settings = self._last, self._settings
        kept = sorted(totals, key=totals.__getitem__, reverse=True)[:_HYPOTHESES]
        total = sum(totals[line] for line in kept)
        hypotheses, errors = [], {}
        for line in kept:
            _, field, gain, variance, residual, tail, _ = parents[line]
            if tail:
                # An outlying residual counts as a noisier measurement.
                spread = variance + last.noise * (1 + residual * residual * tail)
                field = _corrected(field, gain, residual, 1 / spread)
            hypotheses.append((max(totals[line] / total, _LEAST_WEIGHT), line, field))
            errors[line] = field[0] + field[1] * u + field[2] * v + field[3]
        _, _, _, variance, residual, tail, move = parents[kept[0]]
        if not tail:
            return _Step(hypotheses, links, errors, last.along, last.noise, last.jump)
        surprise = min(residual * residual / (variance + last.noise), 6.0)
        noise = last.noise * (1 + settings.learning * (surprise - 1.2))
        noise = min(max(noise, settings.least_noise**2), settings.noise**2 * 9)
        swept = last.along is None or (move == 1 and along < last.along - 0.1)
        free = move != 0 and not swept
        jump = last.jump + settings.learning * (settings.jump + free - last.jump)
        return _Step(hypotheses, links, errors, along, noise, jump)

    def _answer(self, step: _Step, links: list[tuple[float, int, int, bool]]) -> Assignment:
        reading: dict[int, float] = {}
        total = away = 0.0
        for weight, _, line, is_reading in links:
            total += weight
            if is_reading:
                reading[line] = reading.get(line, 0.0) + weight
            else:
                away += weight
        # Gaze that is not reading favours no line.
        share = away / total / len(self._rows)
        posterior = np.empty(len(self._rows))
        posterior.fill(share)
        for line, weight in reading.items():
            posterior[line] = share + weight / total
        held = step.hypotheses[0][1]
        best = max(reading, key=reading.__getitem__) if reading else max(held, 0)
        decided = reading.get(best, 0.0) >= self._settings.threshold * total and bool(reading)
        drift = step.errors.get(best, step.errors[held]) * self._pitch
        return Assignment(best if decided else None, best, posterior.item(best), posterior, drift)

    def _revise(self, count: int) -> list[Revision]:
        """Pass what is known now back along the links, and answer for the oldest steps."""
        answers = []
        later: dict[int, float] | None = None
        for age, step in zip(
            range(len(self._pending), 0, -1), reversed(self._pending), strict=True
        ):
            links = step.links
            if later is not None:
                totals: dict[int, float] = {}
                for weight, _, line, _ in links:
                    totals[line] = totals.get(line, 0.0) + weight
                links = [
                    (weight / totals[line] * later[line], earlier, line, is_reading)
                    for weight, earlier, line, is_reading in links
                    if line in later
                ]
            later = {}
            for weight, earlier, _, _ in links:
                later[earlier] = later.get(earlier, 0.0) + weight
            if age <= count:
                answers.append(self._answer(step, links))
        for _ in range(count):
            self._pending.popleft()
        first, self._revised = self._revised, self._revised + count
        return [Revision(index, answer) for index, answer in enumerate(reversed(answers), first)]
