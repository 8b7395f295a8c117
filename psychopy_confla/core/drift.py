"""The drift model: weighs a filter that expects drift against one that expects little.

The first alone explains any jump as drift too readily, and can then lock on a line off.
"""

import math
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from psychopy_confla.core.assignment import Assignment, DriftPrior
from psychopy_confla.core.events import Revision
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.line_filter import LineFilter, Link, Step, add_belief, smoothed_links
from psychopy_confla.core.moves import DriftSettings, Moves

# Bounds on the steady filter's odds: drift may set in late, but seldom goes away again.
_LEAST_ODDS, _MOST_ODDS = 1e-30, 1e4
# In lines: how far the offset moves between trials, and the least doubt about any prior.
_BETWEEN_TRIALS, _PRIOR_DOUBT = 0.25, 0.1


def _steady(settings: DriftSettings) -> DriftSettings:
    """A well-calibrated tracker, on which a jump in y is more likely a jump in the text."""
    return replace(
        settings,
        offset_sd=0.5 * settings.offset_sd,
        slope_sd=0.7 * settings.slope_sd,
        least_noise=0.7 * settings.least_noise,
        wander=0.1 * settings.wander,
        saccade_wander=0.15 * settings.saccade_wander,
        step=4 * settings.step,
        jump=7 * settings.jump,
    )


class DriftModel:
    """Filters fixation by fixation; ``lookahead`` steps are kept to revise earlier answers."""

    def __init__(
        self, layout: Layout, settings: DriftSettings, prior: DriftPrior | None, lookahead: int
    ) -> None:
        self._threshold, self._lookahead = settings.threshold, lookahead
        self._top, self._pitch, self._count = float(layout.centres[0]), layout.pitch, len(layout)
        rows, offset = ((layout.centres - self._top) / layout.pitch).tolist(), 0.0
        if prior:
            offset, sd = prior.offset / layout.pitch, prior.sd / layout.pitch
            settings = replace(settings, offset_sd=math.hypot(sd, _PRIOR_DOUBT))
        self._moves, steady = Moves(layout, settings), _steady(settings)
        self._drifting = LineFilter(rows, self._moves, settings, offset, 3)
        self._steady = LineFilter(rows, Moves(layout, steady), steady, offset, 2)
        self._odds = settings.steady / max(1 - settings.steady, 1 / _MOST_ODDS)
        self._pending: deque[tuple[Step, Step]] = deque()
        self._revised = 0

    def peek(self, fixation: Fixation) -> Assignment:
        drifting, steady, odds = self._advance(fixation)
        return self._answer(odds, (drifting, drifting.links), (steady, steady.links))

    def update(self, fixation: Fixation, revisions: Any) -> Assignment:
        drifting, steady, self._odds = self._advance(fixation)
        self._drifting.last, self._steady.last = drifting, steady
        if self._lookahead:
            self._pending.append((drifting, steady))
            if len(self._pending) > self._lookahead:
                revisions.extend(self._revise(1))
        return self._answer(self._odds, (drifting, drifting.links), (steady, steady.links))

    def finish(self) -> list[Revision]:
        return self._revise(len(self._pending))

    def carry(self) -> DriftPrior | None:
        """The error at the start of the page, where the next trial will begin."""
        last = (self._steady if self._odds > 1 else self._drifting).last
        if last.along is None:
            return None
        # Halved, so that a wrong lock on one page is not handed to the next.
        offset = sum(weight * field[0] for weight, _, field in last.hypotheses) / 2
        return DriftPrior(offset * self._pitch, math.hypot(_BETWEEN_TRIALS, offset) * self._pitch)

    def _advance(self, fixation: Fixation) -> tuple[Step, Step, float]:
        along, y = self._moves.along(fixation.x), (fixation.y - self._top) / self._pitch
        drifting = self._drifting.advance(along, y)
        if self._odds < _LEAST_ODDS:
            return drifting, drifting, 0.0
        steady = self._steady.advance(along, y)
        return (
            drifting,
            steady,
            min(self._odds * steady.likelihood / drifting.likelihood, _MOST_ODDS),
        )

    def _answer(
        self, odds: float, drifting: tuple[Step, list[Link]], steady: tuple[Step, list[Link]]
    ) -> Assignment:
        mixed: dict[int | None, float] = {}
        add_belief(mixed, drifting[1], 1 / (1 + odds))
        if odds:
            add_belief(mixed, steady[1], odds / (1 + odds))
        # Gaze that is not reading favours no line.
        away = mixed.pop(None, 0.0) / self._count
        posterior = np.empty(self._count)
        posterior.fill(away)
        step = (steady if odds > 1 else drifting)[0]
        held = step.hypotheses[0][1]
        best, most = max(held, 0), 0.0
        for line, chance in mixed.items():
            posterior[line] = away + chance
            if chance > most and line is not None:
                best, most = line, chance
        drift = step.errors.get(best, step.errors[held]) * self._pitch
        decided = best if most and most >= self._threshold else None
        return Assignment(decided, best, posterior.item(best), posterior, drift)

    def _revise(self, count: int) -> list[Revision]:
        """Answer for the oldest steps, in the light of those since."""
        filters = [
            list(zip(steps, smoothed_links(steps), strict=True))
            for steps in zip(*self._pending, strict=True)
        ]
        revisions = []
        for age in range(count):
            answer = self._answer(self._odds, filters[0][age], filters[1][age])
            revisions.append(Revision(self._revised + age, answer))
            self._pending.popleft()
        self._revised += count
        return revisions
