"""Tracks the line and the tracker's vertical error together.

A few lines are kept as hypotheses. Each has a Kalman filter over the error that it implies,
``offset + slope * along + stretch * down + excursion``, where along and down are the place on the
page, and the excursion fades within a few fixations.
"""

import bisect
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from psychopy_confla.core.moves import DriftSettings, Moves, logistic

# No kept hypothesis falls below this weight, so that a wrong lock can still be undone.
_LEAST_WEIGHT = 1e-4
# Residuals follow Student's t with five degrees of freedom.
_FREEDOM, _T_PEAK = 5.0, 0.38
# In lines: how far from a line gaze may be and still count, and how far outside the text.
_REACH, _OUTSIDE = 1.45, 1.1

# Offset, slope, stretch and excursion, then the ten distinct entries of their covariance.
_Field = tuple[float, ...]
# Weight, earlier line, line, and whether gaze was reading.
Link = tuple[float, int, int, bool]


class Step(NamedTuple):
    """One fixation's result."""

    hypotheses: list[tuple[float, int, _Field]]
    links: list[Link]
    errors: dict[int, float]
    along: float | None
    noise: float
    jump: float
    likelihood: float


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


class LineFilter:
    """``rows`` are the lines' middles, and all heights are, in lines below the first."""

    def __init__(
        self, rows: list[float], moves: Moves, settings: DriftSettings, offset: float, size: int
    ) -> None:
        self._rows, self._moves, self._settings = rows, moves, settings
        self._rest, self._size = offset, size
        # However long the page, the error that builds up down it stays within a few lines.
        stretch_sd = settings.stretch_sd * min(1.0, 12 / len(rows))
        spread = (settings.offset_sd**2, 0, 0, 0, settings.slope_sd**2, 0, 0, stretch_sd**2, 0)
        field = (offset, 0, 0, 0, *spread, settings.excursion_sd**2)
        self.last = Step([(1.0, -1, field)], [], {}, None, settings.noise**2, settings.jump, 1.0)

    def advance(self, along: float, y: float) -> Step:
        """The step after ``last``, which is left as it is."""
        settings, last, rows, moves = self._settings, self.last, self._rows, self._moves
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
            chances = {0: stay, 1: down, -1: up, 2: skip}
            first = bisect.bisect_left(rows, corrected - _REACH)
            end = bisect.bisect_right(rows, corrected + _REACH, first)
            for to in range(first, end) if -_OUTSIDE < corrected < rows[-1] + _OUTSIDE else ():
                move = to - line
                residual = corrected - rows[to]
                link = peak * chances.get(move, other) / (1 + residual * residual * tail) ** 3
                if not moves.starts[to] <= along <= moves.ends[to]:
                    beyond = max(along - moves.ends[to], moves.starts[to] - along) / moves.margin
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
    ) -> Step:
        """Keep the likeliest lines, each with the filter of its likeliest history."""
        last, settings = self.last, self._settings
        kept = sorted(totals, key=totals.__getitem__, reverse=True)[: self._size]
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
            return Step(hypotheses, links, errors, last.along, last.noise, last.jump, total)
        surprise = min(residual * residual / (variance + last.noise), 6.0)
        noise = last.noise * (1 + settings.learning * (surprise - 1.2))
        noise = min(max(noise, settings.least_noise**2), settings.noise**2 * 9)
        swept = last.along is None or (move == 1 and along < last.along - 0.1)
        free = move != 0 and not swept
        jump = last.jump + settings.learning * (settings.jump + free - last.jump)
        return Step(hypotheses, links, errors, along, noise, jump, total)


def add_belief(mixed: dict[int | None, float], links: list[Link], share: float) -> None:
    """Add this share of the probability of reading each line; under None, of not reading."""
    found: dict[int | None, float] = {}
    for weight, _, line, is_reading in links:
        key = line if is_reading else None
        found[key] = found.get(key, 0.0) + weight
    scale = share / sum(found.values())
    for key, weight in found.items():
        mixed[key] = mixed.get(key, 0.0) + scale * weight


def smoothed_links(steps: Sequence[Step]) -> list[list[Link]]:
    """Each step's links, weighted anew in the light of the steps after it."""
    smoothed = []
    later: dict[int, float] | None = None
    for step in reversed(steps):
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
        smoothed.append(links)
    return smoothed[::-1]
