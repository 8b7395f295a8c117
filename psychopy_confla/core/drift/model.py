"""The drift model: answers from the line filter, in pixels, now and after look-ahead."""

import math
from collections import deque
from typing import Any

import numpy as np

from psychopy_confla.core.assignment import Assignment, DriftPrior
from psychopy_confla.core.drift.line_filter import LineFilter, Step
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.core.events import Revision
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout

# Fixations over which the error at a trial's start, and at its end, is averaged.
_AVERAGED = 15
# The share of the error that is carried on, so that a wrong lock is not handed to the next page.
_CARRIED = 0.75
# In lines: how far the error moves between trials.
_BETWEEN_TRIALS = 0.1


class DriftModel:
    """Filters fixation by fixation; ``lookahead`` steps are kept to revise earlier answers."""

    def __init__(
        self, layout: Layout, settings: DriftSettings, prior: DriftPrior | None, lookahead: int
    ) -> None:
        self._threshold, self._lookahead = settings.threshold, lookahead
        self._pitch, self._count = layout.pitch, len(layout)
        self._top = float(layout.centres[0])
        offset, doubt = (prior.offset, prior.sd) if prior else (0.0, 0.0)
        self._filter = LineFilter(layout, settings, offset / self._pitch, doubt / self._pitch)
        self._belief = self._filter.start
        self._pending: deque[Step] = deque()
        self._revised = 0
        self._early: list[float] = []
        self._late: deque[float] = deque(maxlen=_AVERAGED)

    def peek(self, fixation: Fixation) -> Assignment:
        step = self._advance(fixation)
        return self._answer(step, step.lines)

    def update(self, fixation: Fixation, revisions: Any) -> Assignment:
        step = self._advance(fixation)
        self._belief = step.belief
        if self._lookahead:
            self._pending.append(step)
            if len(self._pending) > self._lookahead:
                revisions.extend(self._revise(1))
        answer = self._answer(step, step.lines)
        if answer.line is not None:
            self._late.append(answer.drift)
            if len(self._early) < _AVERAGED:
                self._early.append(answer.drift)
        return answer

    def finish(self) -> list[Revision]:
        return self._revise(len(self._pending)) if self._pending else []

    def carry(self) -> DriftPrior | None:
        """Error that grew may belong to the place or to the time, so both ends of it count."""
        if not self._early:
            return None
        early, late = float(np.mean(self._early)), float(np.mean(self._late))
        offset = _CARRIED * (early + late) / 2
        doubts = _BETWEEN_TRIALS * self._pitch, (late - early) / 2, offset / 2
        return DriftPrior(offset, math.hypot(*doubts))

    def _advance(self, fixation: Fixation) -> Step:
        y = (fixation.y - self._top) / self._pitch
        return self._filter.advance(self._belief, fixation.x, y)

    def _answer(self, step: Step, lines: list[float]) -> Assignment:
        most, first = max(lines), step.window
        best = first + lines.index(most)
        # Gaze that is not reading favours no line.
        away = abs(1 - sum(lines)) / self._count
        chances = [away] * self._count
        for line, chance in enumerate(lines, first):
            chances[line] += chance
        decided = best if most >= self._threshold and step.links is not None else None
        drift = self._filter.error_on(step, best) * self._pitch
        return Assignment(
            decided, best, chances[best], np.array(chances), drift, away * self._count < 0.5
        )

    def _revise(self, count: int) -> list[Revision]:
        """Answer for the oldest steps, in the light of those since."""
        smoothed = self._filter.smoothed(self._pending)[:count]
        revisions = [
            Revision(index, self._answer(self._pending.popleft(), lines))
            for index, lines in enumerate(smoothed, self._revised)
        ]
        self._revised += count
        return revisions
