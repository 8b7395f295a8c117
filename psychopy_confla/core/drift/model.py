"""The drift model: answers from the line filter, in pixels, now and after look-ahead."""

import math
from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from psychopy_confla.core.areas import Area
from psychopy_confla.core.drift.beginning import SLIGHT, Beginning
from psychopy_confla.core.drift.line_filter import Belief, LineFilter, Start, Step
from psychopy_confla.core.drift.links import AWAY, KINDS, SLOTS
from psychopy_confla.core.drift.maths import NUMPY, Array
from psychopy_confla.core.drift.ruler import Ruler, Sighting, is_sweep
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.core.events import Assignment, DriftPrior, Revision
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.in_parts import Parts, Work
from psychopy_confla.core.layout import Layout

# Fixations over which the error at a trial's start, and at its end, is averaged.
_AVERAGED = 15
# The share of the error that is carried on, so that a wrong lock is not handed to the next page.
_CARRIED = 0.75
# In lines: how far the error moves between trials.
_BETWEEN_TRIALS = 0.1
# In lines: the doubt about the first error, once it is settled which line reading began on.
_SETTLED = 0.3
# The least rise that suggests a look at the line above: in lines, and in the reader's scatter.
_RISE, _NOISY_RISE = 0.45, 3.0
_REHEARSED = 4
_NO_HINDSIGHT = np.ones(KINDS * SLOTS)


class _Taken(NamedTuple):
    """``rose`` is whether gaze had just risen towards the line above."""

    seen: Sighting
    step: Step
    rose: bool


_Scored = tuple[_Taken, Work[Belief]]


class DriftModel:
    """Filters fixation by fixation; ``lookahead`` steps are kept to revise earlier answers."""

    def __init__(
        self, layout: Layout, settings: DriftSettings, prior: DriftPrior | None, lookahead: int
    ) -> None:
        self._settings, self._lookahead = settings, lookahead
        self._prior = prior or DriftPrior(0.0, 0.0)
        self._layout, self._pitch, self._count = layout, layout.pitch, len(layout)
        self._firsts = {block.lines.start for block in layout.blocks}
        self._names = [line.area or None for line in layout.lines]
        self._lay_out([area for area in layout.areas if area.since is None])
        self._last: Sighting | None = None
        self._pending: deque[_Taken] = deque()
        self._revised, self._first_row, self._swept = 0, -1, False
        self._early: list[float] = []
        self._late: deque[float] = deque(maxlen=_AVERAGED)
        self._rehearsals: deque[tuple[Belief, Fixation, Work[_Scored]]] = deque(maxlen=_REHEARSED)

    def rehearse(self, ending: Fixation | None, coming: Fixation | None) -> None:
        belief, last = self._belief, self._last
        if last and ending:
            scored = self._rehearsal(belief, last, ending).go_on()
            # Once a landing is in sight, there is no time to spare.
            if not (scored and (after := scored[1].finish() if coming else scored[1].go_on())):
                return
            belief, last = after, scored[0].seen
        if last and coming:
            self._rehearsal(belief, last, coming).go_on()

    def peek(self, fixation: Fixation) -> Assignment:
        taken, _ = self._score(fixation)
        return self._answer(taken, self._beginning.doubt)

    def update(self, fixation: Fixation, revisions: Any) -> Assignment:
        taken, believing = self._score(fixation)
        self._belief = believing.finish()
        answer = self._answer(taken, self._beginning.doubt)
        self._follow_lock(taken, answer)
        self._last = taken.seen
        if self._lookahead:
            self._pending.append(taken)
            if len(self._pending) > self._lookahead:
                revisions.extend(self._revise(1, _NO_HINDSIGHT, self._beginning.doubt))
        return answer

    def finish(self) -> list[Revision]:
        if not self._pending:
            return []
        doubt = self._beginning.doubt
        if not self._revised and doubt:
            doubt = self._reconsider_beginning()
        return self._revise(len(self._pending), self._filter.at_end(self._pending[-1].step), doubt)

    def carry(self) -> DriftPrior | None:
        """Error that grew may belong to the place or to the time, so both ends of it count."""
        if not (self._early and self._late and self._last):
            return None
        early, late = float(np.mean(self._early)), float(np.mean(self._late))
        offset = _CARRIED * (early + late) / 2
        doubts = _BETWEEN_TRIALS * self._pitch, (late - early) / 2, offset / 2
        noise = math.sqrt(self._belief.noise + self._last.gaze.jitter) * self._ruler.unit
        return DriftPrior(offset, math.hypot(*doubts), noise=noise)

    def set_layout(self, layout: Layout) -> None:
        """The same lines, with other areas."""
        self._layout = layout
        self._ruler.set_areas(layout.areas)
        self._rehearsals.clear()

    def _lay_out(self, at_first: list[Area]) -> None:
        self._at_first, self._ruler = (
            at_first,
            Ruler(self._layout, at_first, self._prior.noise, self._settings.learning > 0),
        )
        ruler = self._ruler
        self._filter = LineFilter(NUMPY, self._settings, ruler.page())
        self._belief = self._start(self._prior)
        self._beginning = Beginning(self._layout, self._prior, ruler.under)
        self._lines = [[row for row in rows if row < self._count] for rows in ruler.members]

    def _start(self, prior: DriftPrior) -> Belief:
        unit = self._ruler.unit
        noise = prior.noise / unit if prior.noise else self._settings.noise
        return self._filter.start(
            Start(prior.offset / unit, prior.sd / unit, prior.measured, noise)
        )

    def _score(self, fixation: Fixation) -> _Scored:
        if self._last is None:
            there = [area for area in self._layout.areas if area.is_there(fixation.start)]
            if [*map(Area.timeless, there)] != [*map(Area.timeless, self._at_first)]:
                self._lay_out(there)
        known = self._rehearsed(self._belief, fixation)
        return (known or Work(self._scoring, self._belief, self._last, fixation)).finish()

    def _rehearsal(self, belief: Belief, last: Sighting, fixation: Fixation) -> Work[_Scored]:
        if not (work := self._rehearsed(belief, fixation)):
            work = Work(self._scoring, belief, last, fixation)
            self._rehearsals.append((belief, fixation, work))
        return work

    def _rehearsed(self, belief: Belief, fixation: Fixation) -> Work[_Scored] | None:
        """The scoring of this very fixation after this very belief, as far as it has come."""
        for known_belief, known_fixation, work in self._rehearsals:
            if known_fixation is fixation and known_belief is belief:
                return work
        return None

    def _scoring(self, belief: Belief, last: Sighting | None, fixation: Fixation) -> Parts[_Scored]:
        seen = self._ruler.sight(fixation, last, belief.error)
        rise = last.fixation.y - fixation.y if last else 0.0
        rose = rise > _RISE * self._pitch and (
            rise > _NOISY_RISE * math.sqrt(belief.noise + seen.gaze.jitter) * self._ruler.unit
        )
        step, believing = yield from self._filter.scoring(belief, seen.gaze)
        return _Taken(seen, step, rose), believing

    def _follow_lock(self, taken: _Taken, answer: Assignment) -> None:
        """Keep the error at the trial's start and end, and the odds that it began a line lower."""
        if len(self._early) < _AVERAGED:
            self._follow_beginning(taken, answer)
        if answer.on_text:
            self._late.append(answer.drift)
            if self._beginning.odds > SLIGHT / 10:
                lately = sum(self._late) / len(self._late)
                self._beginning.weigh_place(answer.best_line, taken.seen.fixation.x, lately)

    def _follow_beginning(self, taken: _Taken, answer: Assignment) -> None:
        if (row := self._row_read(taken.step)) is None:
            return
        # Until the first return sweep, the filter may yet change its mind about the first row.
        if self._early and self._last and is_sweep(self._last.gaze, taken.seen.gaze):
            self._swept = True
        if not self._swept and row != self._first_row:
            self._begin_on(row)
        self._early.append(answer.drift)
        self._beginning.weigh_error(sum(self._early) / len(self._early))

    def _row_read(self, step: Step) -> int | None:
        slot, rows = int(step.places.argmax()), self._ruler.members[step.window]
        return rows[slot] if slot < len(rows) else None

    def _begin_on(self, row: int) -> None:
        self._first_row, under = row, self._ruler.under[row]
        self._early.clear()
        self._beginning = Beginning(self._layout, self._prior, self._ruler.under)
        guessed = not self._prior.measured and self._settings.sure_of_top > 0.5
        if guessed and under is not None and (row in self._firsts or row >= self._count):
            step = self._ruler.unit * self._ruler.between(row, under)
            self._beginning.begin(under in self._firsts, step)

    def _reconsider_beginning(self) -> float:
        """Filter the whole trial again as begun a line lower, and keep that if it is the likelier.

        One filter cannot keep both apart until the text's end tells. Returns the doubt left.
        """
        offset = self._beginning.error_if_lower
        lower = replace(self._prior, offset=offset, sd=_SETTLED * self._pitch, measured=True)
        belief, last, again = self._start(lower), None, deque[_Taken]()
        for each in self._pending:
            taken, believing = Work(self._scoring, belief, last, each.seen.fixation).finish()
            belief, last = believing.finish(), taken.seen
            again.append(taken)
        # A smaller error always fits a little better, so only a last line that was read can decide.
        rows = (self._row_read(each.step) for each in again)
        if all(row is None or self._ruler.under[row] is not None for row in rows):
            return self._beginning.doubt
        better = self._log_evidence(again) - self._log_evidence(self._pending)
        chance = NUMPY.logistic(better + math.log(self._beginning.odds))
        if chance > 0.5:
            self._pending = again
        return chance - 1 if chance > 0.5 else min(chance, self._beginning.doubt)

    def _log_evidence(self, trial: deque[_Taken]) -> float:
        ending = self._filter.at_end(trial[-1].step).dot(trial[-1].step.weights)
        return math.log(ending) + sum(math.log(each.step.evidence) for each in trial)

    def _answer(self, taken: _Taken, doubt: float) -> Assignment:
        """``doubt`` is the chance that the true line is one lower; if negative, one higher."""
        seen, step, rose = taken
        slots = step.slots.tolist()
        # Lines come first among the rows, and so among the slots.
        lines = self._lines[step.window]
        on_lines = slots[: len(lines)]
        leaning = self._leaning(step, on_lines) if rose else on_lines
        most, off_text = max(leaning), abs(1 - sum(on_lines))
        slot = leaning.index(most)
        # Gaze off the text favours no line.
        chances = [off_text / self._count] * self._count
        for row, chance in zip(lines, on_lines, strict=False):
            chances[row] += chance
        if doubt:
            chances = _in_doubt(chances, doubt)
        best, on_text = lines[slot], off_text < 0.5
        reading = on_text and 2 * step.places.item(slot) > most
        line = best if min(1 - abs(doubt), most) >= self._settings.threshold else None
        drift = step.errors.item(slot if reading else step.places.argmax()) * self._ruler.unit
        area = self._names[best] if on_text else self._looked_at(step, seen, slots)
        for blank in self._layout.blanks:
            if blank.name == area and blank.is_there(seen.fixation.start):
                line, on_text, area = None, False, None
        return Assignment(line, best, chances[best], np.array(chances), drift, on_text, area)

    def _leaning(self, step: Step, on_lines: list[float]) -> list[float]:
        """The lines' chances with a glance at the line above favoured, to choose the answer by.

        A display that stays behind does more harm than one that leaves for a moment. The confidence
        does not lean this way, and nor does the filter, in which it would hide errors that grow.
        """
        places, lines = step.places.tolist(), self._lines[step.window]
        place = places.index(max(places))
        if not 0 < place < len(lines) or lines[place] in self._firsts:
            return on_lines
        glancing = max(1 - places[place - 1] / (step.slots.item(place - 1) + 1e-300), 0.0)
        added = (self._settings.eagerness - 1) * glancing * on_lines[place - 1]
        return [(each + added * (n == place - 1)) / (1 + added) for n, each in enumerate(on_lines)]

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

    def _revise(self, count: int, hindsight: Array, doubt: float) -> list[Revision]:
        """Answer for the oldest steps, given the ``hindsight`` on the newest."""
        smoothed = []
        for seen, step, rose in reversed(self._pending):
            step, hindsight = self._filter.look_back(step, hindsight)
            smoothed.append(_Taken(seen, step, rose))
        revisions = []
        for _ in range(count):
            self._pending.popleft()
            revisions.append(Revision(self._revised, self._answer(smoothed.pop(), doubt)))
            self._revised += 1
        return revisions


def _in_doubt(chances: list[float], doubt: float) -> list[float]:
    """This share of each line's chance goes to the next line, or if negative, to the one before."""
    way, share, last = (1 if doubt > 0 else -1), abs(doubt), len(chances) - 1
    shared = [(1 - share) * chance for chance in chances]
    for line, chance in enumerate(chances):
        shared[min(max(line + way, 0), last)] += share * chance
    return shared
