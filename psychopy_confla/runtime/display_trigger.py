"""Decides when gaze has crossed a boundary on its own line. Needs no PsychoPy."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from psychopy_confla.core.events import Event, Landing, LineChange, ScoredFixation
from psychopy_confla.core.gaze import Fixation, Record, Sample
from psychopy_confla.core.layout import Layout

# A saccade stays on its line while it is within this many lines of its launch height, plus this
# slope, and never beyond the last.
_LEVEL, _SLOPE, _MOST = 0.2, 0.1, 0.5
# Where samples come faster than this, a second one must confirm the first, to rule out a spike.
_CONFIRM_WITHIN = 0.005


@dataclass(slots=True)
class Boundary:
    """One target and what became of it. Times are None until they have happened.

    ``trigger`` is saccade, or landing where the crossing itself was not seen (as in a blink) and
    the target had to be put right late.
    """

    target: str
    preview: str
    line: int
    x: float
    trigger: str | None = None
    crossed: float | None = None
    flipped: float | None = None
    previous_fixation_end: float | None = None
    next_fixation: float | None = None

    @property
    def in_time(self) -> bool:
        """Whether the flip fell within the saccade that crossed the boundary."""
        if self.trigger != "saccade" or self.flipped is None or self.next_fixation is None:
            return False
        return (self.previous_fixation_end or -math.inf) <= self.flipped <= self.next_fixation


class BoundaryTrigger:
    """Watches a page's boundaries. Its answers do not depend on how gaze is cut into frames."""

    def __init__(self, layout: Layout, boundaries: Sequence[Boundary]) -> None:
        self._boundaries = boundaries
        self._pitch, self._forward = layout.pitch, -1 if layout.rtl else 1
        self._line: int | None = None
        self._launch: Fixation | None = None
        self._launch_line: int | None = None
        self._last = Sample(math.nan, math.nan, -math.inf)
        self._lost = False
        self._fixation_end: float | None = None
        #: Boundaries crossed by the saccade in progress.
        self._in_flight: list[Boundary] = []

    def feed(self, records: Iterable[Record], events: Iterable[Event]) -> list[Boundary]:
        """Take one frame's gaze and what it led to; return the boundaries that fire."""
        waiting = [each for each in self._boundaries if each.crossed is None]
        if not waiting and not self._in_flight:
            return []
        steps = [each for each in records if isinstance(each, Sample)]
        decisions = [e for e in events if isinstance(e, Landing | LineChange | ScoredFixation)]
        for step in sorted([*steps, *decisions], key=_known_at):
            if isinstance(step, Sample):
                self._sample(step)
            elif isinstance(step, Landing):
                self._land(step)
            elif isinstance(step, LineChange):
                self._line = step.line
                if self._launch and step.landed <= self._launch.end:
                    self._launch_line = step.line
            else:
                self._fixation_end = step.fixation.end
        return [each for each in waiting if each.crossed is not None]

    def _sample(self, sample: Sample) -> None:
        last, self._last = self._last, sample
        self._lost |= not math.isfinite(sample.x + sample.y)
        if self._lost or self._launch is None:
            return
        allowed = _LEVEL * self._pitch + _SLOPE * abs(sample.x - self._launch.x)
        if abs(sample.y - self._launch.y) > min(allowed, _MOST * self._pitch):
            return
        first = last if sample.time - last.time < _CONFIRM_WITHIN else sample
        for boundary in self._waiting_on(self._launch_line):
            beyond = self._past(boundary, first.x) and self._past(boundary, sample.x)
            if beyond and not self._past(boundary, self._launch.x):
                boundary.trigger, boundary.crossed = "saccade", first.time
                self._in_flight.append(boundary)

    def _land(self, landing: Landing) -> None:
        fixation, line = landing.fixation, landing.answer.line
        line = self._line if line is None else line
        for boundary in self._in_flight:
            boundary.previous_fixation_end = self._fixation_end
            boundary.next_fixation = fixation.start
        self._in_flight = []
        # Only a step forwards along the line counts: an undersweep has not read this far.
        launch = self._launch
        if launch and line == self._launch_line and self._forward * (fixation.x - launch.x) > 0:
            for boundary in self._waiting_on(landing.answer.line):
                if self._past(boundary, fixation.x):
                    boundary.trigger = "landing"
                    boundary.crossed = boundary.next_fixation = fixation.start
        self._launch, self._launch_line, self._lost = fixation, line, False

    def _waiting_on(self, line: int | None) -> list[Boundary]:
        return [each for each in self._boundaries if each.line == line and each.crossed is None]

    def _past(self, boundary: Boundary, x: float) -> bool:
        return self._forward * (x - boundary.x) > 0


def _known_at(step: Sample | Landing | LineChange | ScoredFixation) -> float:
    if isinstance(step, Sample):
        return step.time
    return step.fixation.end if isinstance(step, Landing) else step.decided
