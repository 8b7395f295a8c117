"""The drift model: answers from the line filter, in pixels, now and after look-ahead."""

import math
from collections import deque
from typing import Any

import numpy as np

from psychopy_confla.core.areas import Area
from psychopy_confla.core.drift.line_filter import Belief, LineFilter, Step
from psychopy_confla.core.drift.links import AWAY
from psychopy_confla.core.drift.maths import NUMPY, Array
from psychopy_confla.core.drift.ruler import Ruler, Sighting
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
# In lines: places to begin that are closer than this can be taken for each other.
_CONFUSABLE = 3.0
# An error of this share of the way between them misleads, and the odds against so large a one.
_MISLEADING, _ODDS = 0.6, 20.0
# The least rise that suggests a look at the line above: in lines, and in the reader's scatter.
_RISE, _NOISY_RISE = 0.45, 3.0


class DriftModel:
    """Filters fixation by fixation; ``lookahead`` steps are kept to revise earlier answers."""

    def __init__(
        self, layout: Layout, settings: DriftSettings, prior: DriftPrior | None, lookahead: int
    ) -> None:
        self._threshold, self._lookahead = settings.threshold, lookahead
        self._eagerness = settings.eagerness
        self._settings, self._prior = settings, prior or DriftPrior(0.0, 0.0)
        self._layout, self._pitch, self._count = layout, layout.pitch, len(layout)
        self._firsts = {block.lines.start for block in layout.blocks}
        self._names = [line.area or None for line in layout.lines]
        self._lay_out([area for area in layout.areas if area.since is None])
        self._last: Fixation | None = None
        self._pending: deque[tuple[Step, Sighting]] = deque()
        self._revised = 0
        self._early: list[float] = []
        self._late: deque[float] = deque(maxlen=_AVERAGED)

    def peek(self, fixation: Fixation) -> Assignment:
        seen, _, step = self._advance(fixation)
        return self._answer(step, seen, self._eager(step, fixation))

    def update(self, fixation: Fixation, revisions: Any) -> Assignment:
        seen, belief, step = self._advance(fixation)
        slots = self._eager(step, fixation)
        self._belief, self._last = belief, fixation
        if self._lookahead:
            self._pending.append((step, seen))
            if len(self._pending) > self._lookahead:
                revisions.extend(self._revise(1, step.weights))
        answer = self._answer(step, seen, slots)
        if answer.line is not None:
            self._late.append(answer.drift)
            if len(self._early) < _AVERAGED:
                self._early.append(answer.drift)
        return answer

    def finish(self) -> list[Revision]:
        if not self._pending:
            return []
        if not self._revised and self._clearance < _CONFUSABLE:
            self._reconsider_beginning()
        return self._revise(len(self._pending), self._filter.at_end(self._pending[-1][0]))

    def carry(self) -> DriftPrior | None:
        """Error that grew may belong to the place or to the time, so both ends of it count."""
        if not self._early:
            return None
        early, late = float(np.mean(self._early)), float(np.mean(self._late))
        offset = _CARRIED * (early + late) / 2
        doubts = _BETWEEN_TRIALS * self._pitch, (late - early) / 2, offset / 2
        return DriftPrior(offset, math.hypot(*doubts))

    def set_layout(self, layout: Layout) -> None:
        """The same lines, with other areas."""
        self._layout = layout
        self._ruler.set_areas(layout.areas)

    def _lay_out(self, at_first: list[Area]) -> None:
        self._at_first, self._ruler = at_first, Ruler(self._layout, at_first)
        self._filter = LineFilter(NUMPY, self._settings, page := self._ruler.page())
        self._clearance, self._belief = page.clearance, self._start(0.0)
        self._lines = [[row for row in rows if row < self._count] for rows in self._ruler.members]

    def _start(self, shift: float) -> Belief:
        unit = self._ruler.unit
        return self._filter.start(self._prior.offset / unit + shift, self._prior.sd / unit)

    def _reconsider_beginning(self) -> None:
        """Filter the whole trial again for gaze that lay too high, and keep that if it fits better.

        A title that was read, and one that was skipped while gaze lay too high, look alike until
        the text ends, and one filter cannot keep both apart for so long. The opposite is not tried:
        it would free the last line, which any look about after reading then seems to confirm.
        """
        belief = self._start(-_MISLEADING * max(self._clearance, 1.0))
        last, again = None, deque[tuple[Step, Sighting]]()
        for fixation in (seen.fixation for _, seen in self._pending):
            seen, last = self._ruler.sight(fixation, last, belief.error), fixation
            belief, step = self._filter.advance(belief, seen.gaze)
            again.append((step, seen))
        if self._log_evidence(again) > self._log_evidence(self._pending) + math.log(_ODDS):
            self._pending = again

    def _log_evidence(self, steps: deque[tuple[Step, Sighting]]) -> float:
        ending = self._filter.at_end(steps[-1][0]).sum()
        return math.log(ending) + sum(math.log(step.evidence) for step, _ in steps)

    def _advance(self, fixation: Fixation) -> tuple[Sighting, Belief, Step]:
        if self._last is None:
            there = [area for area in self._layout.areas if area.is_there(fixation.start)]
            if [*map(Area.timeless, there)] != [*map(Area.timeless, self._at_first)]:
                self._lay_out(there)
        seen = self._ruler.sight(fixation, self._last, self._belief.error)
        return seen, *self._filter.advance(self._belief, seen.gaze)

    def _eager(self, step: Step, fixation: Fixation) -> list[float]:
        """The slots' chances, with the line above favoured where gaze has just risen towards it.

        A display that stays behind does more harm than one that leaves for a moment. Only the live
        answer leans this way: in the filter, it would hide errors that grow upwards.
        """
        slots, rise = step.slots.tolist(), self._last.y - fixation.y if self._last else 0.0
        least = max(_RISE * self._pitch, _NOISY_RISE * self._belief.noise**0.5 * self._ruler.unit)
        if rise <= least:
            return slots
        places, lines = step.places.tolist(), self._lines[step.window]
        place = places.index(max(places))
        if not 0 < place < len(lines) or lines[place] in self._firsts:
            return slots
        added = (self._eagerness - 1) * max(slots[place - 1] - places[place - 1], 0.0)
        slots[place - 1] += added
        return [chance / (1 + added) for chance in slots]

    def _answer(self, step: Step, seen: Sighting, slots: list[float]) -> Assignment:
        # Lines come first among the rows, and so among the slots.
        lines = self._lines[step.window]
        on_lines = slots[: len(lines)]
        most, off_text = max(on_lines), abs(1 - sum(on_lines))
        slot = on_lines.index(most)
        # Gaze off the text favours no line.
        chances = [off_text / self._count] * self._count
        for row, chance in zip(lines, on_lines, strict=True):
            chances[row] += chance
        best, reading = lines[slot], 2 * step.places.item(slot) > most
        on_text = off_text < 0.5
        line = best if most >= self._threshold else None
        drift = step.errors.item(slot if reading else step.places.argmax()) * self._ruler.unit
        area = self._names[best] if on_text else self._looked_at(step, seen, slots)
        if any(e.name == area and e.is_there(seen.fixation.start) for e in self._layout.blanks):
            line, on_text, area = None, False, None
        return Assignment(line, best, chances[best], np.array(chances), drift, on_text, area)

    def _looked_at(self, step: Step, seen: Sighting, slots: list[float]) -> str | None:
        """The likeliest area without lines, unless gaze is more likely on none."""
        chances: dict[str | None, float] = {None: slots[AWAY] * (1 - step.in_area)}
        named = [(seen.area.name if seen.area else None, slots[AWAY] * step.in_area)] + [
            (self._ruler.name_of(row, seen.fixation.start), chance)
            for row, chance in zip(self._ruler.members[step.window], slots, strict=False)
            if row >= self._count
        ]
        for name, chance in named:
            chances[name] = chances.get(name, 0.0) + chance
        return max(chances, key=chances.__getitem__)

    def _revise(self, count: int, later: Array) -> list[Revision]:
        """Answer for the oldest steps, given the ``later`` weights of the newest."""
        smoothed = []
        for step, _ in reversed(self._pending):
            slots, later = self._filter.look_back(step, later)
            smoothed.append(slots.tolist())
        revisions = [
            Revision(index, self._answer(*self._pending.popleft(), smoothed.pop()))
            for index in range(self._revised, self._revised + count)
        ]
        self._revised += count
        return revisions
