"""Decides when gaze crosses invisible boundaries, and whether each change can be analysed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from psychopy_confla.core.events import Event, Gap, Move, Rest, ScoredFixation
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout

LATEST = 0.01
# Seconds. No saccade lasts so long: the eyelid hid it, even if the tracker kept the pupil.
_LONGEST_SACCADE = 0.13

# A line, and pixels in the direction of reading: places compare in the order of reading.
_Place = tuple[int, float]


@dataclass(eq=False)
class Boundary:
    """At ``x`` on ``line``; None stands for the return sweep to that line.

    Its target lies on ``target_line``, from ``target_left`` to ``target_right``.
    """

    line: int
    x: float | None
    target_line: int
    target_left: float
    target_right: float
    #: The time of the sample that set off the change, and that of the flip that showed it.
    crossed: float | None = None
    flipped: float | None = None
    in_flight: bool = False


class _Stop(NamedTuple):
    """``line`` is None away from the text; ``first_x`` is where the fixation began."""

    fixation: Fixation
    line: int | None
    first_x: float


class Trigger:
    """Watches one page's boundaries. Any gaze at or beyond one in its text sets it off, once."""

    def __init__(self, layout: Layout, boundaries: Iterable[Boundary]) -> None:
        self._layout = layout
        self._waiting = sorted(boundaries, key=self._place_of)
        self._earliest = dict.fromkeys(layout.blocks, (len(layout), 0.0))
        self._looks: list[_Stop] = []
        self._current: _Stop | None = None
        self._gaps: list[Gap] = []

    def take(self, events: Iterable[Event]) -> list[Boundary]:
        """The boundaries that a Follower's events set off."""
        fired: list[Boundary] = []
        for event in events:
            if isinstance(event, Move) and event.in_flight:
                # A sweep passes over the whole of its new line, backwards, before it lands.
                along = -math.inf if event.sweeping else event.x * self._layout.forward
                fired += self._fire((event.line, along), event.time, in_flight=True)
            elif isinstance(event, Rest):
                fired += self._take_rest(event)
            elif isinstance(event, ScoredFixation):
                self._take_scored(event)
            elif isinstance(event, Gap):
                self._gaps.append(event)
        return fired

    def result(self, boundary: Boundary, latest: float = LATEST) -> dict[str, Any]:
        """What became of it so far. A change more than ``latest`` into a fixation is late."""
        launch, landing = self._looks_round(boundary)
        onset, flipped = landing.fixation.start if landing else None, boundary.flipped
        delay = None if onset is None or flipped is None else flipped - onset
        problem: str | None = "never reached"
        if landing and delay is not None:
            problem = self._problem(boundary, launch, landing, delay > latest)
        return {
            "line": boundary.target_line,
            "crossed": boundary.crossed,
            "flipped": flipped,
            "next_fixation": onset,
            "in_time": problem is None and delay is not None and bool(delay <= 0),
            "delay": delay,
            "valid": problem is None,
            "problem": problem,
            "boundary_x": boundary.x,
            "launch_x": launch.fixation.x if launch else None,
            "launch_line": launch.line if launch else None,
            "landing_x": landing.fixation.x if landing else None,
            "landing_line": landing.line if landing else None,
            "target_left": boundary.target_left,
            "target_right": boundary.target_right,
            "latest": latest,
        }

    def _take_rest(self, rest: Rest) -> list[Boundary]:
        fixation, line, known = rest.fixation, rest.answer.final_line, self._current
        goes_on = known and known.fixation.start == fixation.start
        self._current = _Stop(fixation, line, known.first_x if known and goes_on else fixation.x)
        if line is None:
            return []
        place = self._place(line, fixation.x)
        block = self._layout.block_of[line]
        self._earliest[block] = min(self._earliest[block], place)
        return self._fire(place, fixation.end, own_line=rest.answer.line is None)

    def _take_scored(self, scored: ScoredFixation) -> None:
        first = scored.landing.fixation if scored.landing else scored.fixation
        self._looks.append(_Stop(scored.fixation, scored.answer.final_line, first.x))
        if self._current and self._current.fixation.start <= scored.fixation.end:
            self._current = None

    def _fire(
        self, place: _Place, time: float, *, in_flight: bool = False, own_line: bool = False
    ) -> list[Boundary]:
        """With ``own_line``, the place is too unsure to spend the boundaries of earlier lines."""
        fired = []
        for boundary in self._waiting:
            if (own := self._place_of(boundary)) > place:
                break
            # A first look at the middle of the page has not passed the lines above it.
            came_from_before = self._earliest[self._layout.block_of[boundary.line]] < own
            passed = came_from_before and not own_line and self._is_in_text(boundary, place[0])
            if passed or place[0] in (boundary.line, boundary.target_line):
                boundary.crossed, boundary.in_flight = time, in_flight
                fired.append(boundary)
        if fired:
            self._waiting = [each for each in self._waiting if each.crossed is None]
        return fired

    def _looks_round(self, boundary: Boundary) -> tuple[_Stop | None, _Stop | None]:
        """The fixations before and after the crossing."""
        launch = None
        if boundary.crossed is not None:
            for look in [*self._looks, *filter(None, [self._current])]:
                past = self._is_past(boundary, look.line, look.fixation.x)
                if look.fixation.end >= boundary.crossed or (past and look.line == boundary.line):
                    return launch, look
                launch = look
        return launch, None

    def _problem(
        self, boundary: Boundary, launch: _Stop | None, landing: _Stop, late: bool
    ) -> str | None:
        fixation = landing.fixation
        start = launch.fixation.end if launch else math.inf
        gaps = {gap.cause for gap in self._gaps if gap.start < fixation.start and gap.end > start}
        if gaps or fixation.start - start > _LONGEST_SACCADE:
            return "no gaze" if "no_data" in gaps else "blink"
        if not self._is_in_text(boundary, landing.line):
            return "off the text"
        during = fixation.start < (boundary.crossed or 0) <= fixation.end
        if during and not self._is_past(boundary, landing.line, landing.first_x):
            return "within a fixation"
        if not self._is_past(boundary, landing.line, fixation.x):
            return "hook"
        if not late:
            return None
        reach = self._layout.character_width
        on_target = boundary.target_left - reach <= fixation.x <= boundary.target_right + reach
        unannounced = not boundary.in_flight or (boundary.crossed or 0) > fixation.end
        if unannounced and on_target and landing.line == boundary.target_line:
            return "preview fixated"
        return "late"

    def _is_past(self, boundary: Boundary, line: int | None, x: float) -> bool:
        in_text = line is not None and self._is_in_text(boundary, line)
        return in_text and self._place(line or 0, x) >= self._place_of(boundary)

    def _is_in_text(self, boundary: Boundary, line: int | None) -> bool:
        """Whether the line is in the same block as the boundary, or as its target."""
        own = (self._layout.block_of[each] for each in (boundary.line, boundary.target_line))
        return any(line in block.lines for block in own)

    def _place(self, line: int, x: float) -> _Place:
        return line, x * self._layout.forward

    def _place_of(self, boundary: Boundary) -> _Place:
        if boundary.x is None:
            return boundary.line, -math.inf
        return self._place(boundary.line, boundary.x)
