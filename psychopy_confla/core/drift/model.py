"""The drift model: answers from the line filter, in pixels, now and after look-ahead."""

import math
from collections import deque
from typing import Any

import numpy as np

from psychopy_confla.core.drift.line_filter import Belief, LineFilter, Step
from psychopy_confla.core.drift.links import AWAY
from psychopy_confla.core.drift.maths import NUMPY, Array
from psychopy_confla.core.drift.page import Ruler
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.core.events import Assignment, DriftPrior, Revision
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout

# Fixations over which the error at a trial's start, and at its end, is averaged.
_AVERAGED = 15
# The share of the error that is carried on, so that a wrong lock is not handed to the next page.
_CARRIED = 0.75
# In lines: how far the error moves between trials.
_BETWEEN_TRIALS = 0.1
# The least rise that suggests a look at the line above: in lines, and in the reader's scatter.
_RISE, _NOISY_RISE = 0.45, 3.0


class DriftModel:
    """Filters fixation by fixation; ``lookahead`` steps are kept to revise earlier answers."""

    def __init__(
        self, layout: Layout, settings: DriftSettings, prior: DriftPrior | None, lookahead: int
    ) -> None:
        self._threshold, self._lookahead = settings.threshold, lookahead
        self._eagerness = settings.eagerness
        self._pitch, self._count = layout.pitch, len(layout)
        self._ruler = ruler = Ruler(layout)
        self._filter = LineFilter(NUMPY, settings, ruler.page())
        offset, doubt = (prior.offset, prior.sd) if prior else (0.0, 0.0)
        self._belief = self._filter.start(offset / ruler.unit, doubt / ruler.unit)
        self._last: Fixation | None = None
        self._pending: deque[Step] = deque()
        self._revised = 0
        self._early: list[float] = []
        self._late: deque[float] = deque(maxlen=_AVERAGED)

    def peek(self, fixation: Fixation) -> Assignment:
        _, step = self._advance(fixation)
        return self._answer(step, self._eager(step, fixation))

    def update(self, fixation: Fixation, revisions: Any) -> Assignment:
        belief, step = self._advance(fixation)
        slots = self._eager(step, fixation)
        self._belief, self._last = belief, fixation
        if self._lookahead:
            self._pending.append(step)
            if len(self._pending) > self._lookahead:
                revisions.extend(self._revise(1, step.weights))
        answer = self._answer(step, slots)
        if answer.line is not None:
            self._late.append(answer.drift)
            if len(self._early) < _AVERAGED:
                self._early.append(answer.drift)
        return answer

    def finish(self) -> list[Revision]:
        if not self._pending:
            return []
        return self._revise(len(self._pending), self._filter.at_end(self._pending[-1]))

    def carry(self) -> DriftPrior | None:
        """Error that grew may belong to the place or to the time, so both ends of it count."""
        if not self._early:
            return None
        early, late = float(np.mean(self._early)), float(np.mean(self._late))
        offset = _CARRIED * (early + late) / 2
        doubts = _BETWEEN_TRIALS * self._pitch, (late - early) / 2, offset / 2
        return DriftPrior(offset, math.hypot(*doubts))

    def _advance(self, fixation: Fixation) -> tuple[Belief, Step]:
        return self._filter.advance(self._belief, self._ruler.gaze(fixation, self._last))

    def _eager(self, step: Step, fixation: Fixation) -> list[float]:
        """The slots' chances, with the line above favoured where gaze has just risen towards it.

        A display that stays behind does more harm than one that leaves for a moment. Only the live
        answer leans this way: in the filter, it would hide errors that grow upwards.
        """
        slots, places = step.slots.tolist(), step.places.tolist()
        place = places.index(max(places))
        least = max(_RISE * self._pitch, _NOISY_RISE * self._belief.noise**0.5 * self._ruler.unit)
        rose = self._last and self._last.y - fixation.y > least
        if not (rose and 0 < place < AWAY):
            return slots
        added = (self._eagerness - 1) * max(slots[place - 1] - places[place - 1], 0.0)
        slots[place - 1] += added
        return [chance / (1 + added) for chance in slots]

    def _answer(self, step: Step, slots: list[float]) -> Assignment:
        lines = slots[: min(AWAY, self._count)]
        most, off_text = max(lines), abs(1 - sum(lines))
        slot = lines.index(most)
        # Gaze off the text favours no line.
        chances = [off_text / self._count] * self._count
        for line, chance in enumerate(lines, step.first):
            chances[line] += chance
        best, reading = step.first + slot, 2 * step.places[slot] > most
        on_text = off_text < 0.5
        return Assignment(
            line=best if most >= self._threshold else None,
            best_line=best,
            confidence=chances[best],
            posterior=np.array(chances),
            drift=step.errors.item(slot if reading else step.places.argmax()) * self._ruler.unit,
            on_text=on_text,
        )

    def _revise(self, count: int, later: Array) -> list[Revision]:
        """Answer for the oldest steps, given the ``later`` weights of the newest."""
        smoothed = []
        for step in reversed(self._pending):
            slots, later = self._filter.look_back(step, later)
            smoothed.append(slots.tolist())
        revisions = [
            Revision(index, self._answer(self._pending.popleft(), smoothed.pop()))
            for index in range(self._revised, self._revised + count)
        ]
        self._revised += count
        return revisions
