"""How far a reader has got: dwell and visits for each line, and the end of the text."""

from collections.abc import Iterable

from psychopy_confla.core.events import Event, Gap, LineChange, ScoredFixation
from psychopy_confla.core.follower import Follower, line_to_hold
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout

# Readers often stop short of a line's last word, by up to about this many characters.
_END_ZONE = 9.0
# From this many more, the last word can still be made out; only looking well away shows it was.
_IN_SIGHT = 4.0
# Seconds without getting further: in one fixation on the last word, and anywhere else.
_FINAL_REST = 0.4
_FINAL_LINGERING = 1.5
# Gaze this many lines from the end is well away. Just below may be a row that the layout lacks.
_WELL_AWAY = 1.6


class Progress:
    """Counts up from a Follower's events.

    To arrive at the last words is not yet to have read them. The text is ``finished`` once the
    reader then looks away, closes their eyes, or gets no further.
    """

    def __init__(self, layout: Layout) -> None:
        self.dwell = [0.0] * len(layout)
        self.visits = [0] * len(layout)
        self.fixations = 0
        self.deferred = 0
        self.regressions = 0
        self.confidence_sum = 0.0
        self.finished = False
        self._layout = layout
        words = layout.lines[-1].words
        last_word = words[-1].right - words[-1].left if words else 0
        self._last_word = last_word + layout.character_width
        self._zone = max(_END_ZONE * layout.character_width, self._last_word)
        # The fixation furthest along, once one has reached the last words.
        self._furthest: Fixation | None = None
        self._at_end = False

    def count(self, events: Iterable[Event], follower: Follower) -> None:
        """Take a follower's new events, and the fixation or the gap that it has in progress."""
        for event in events:
            if isinstance(event, LineChange):
                self.visits[event.line] += 1
                self.regressions += event.previous is not None and event.line < event.previous
            elif isinstance(event, ScoredFixation):
                self._count_fixation(event)
            elif isinstance(event, Gap):
                self._lose_gaze(event.end - event.start)
        if fixation := follower.fixation:
            self._rest_on(None if follower.deferred else follower.line, fixation)
        elif follower.gaze and follower.gaze.time < follower.time:
            self._lose_gaze(follower.time - follower.gaze.time)

    def _rest_on(self, line: int | None, fixation: Fixation) -> None:
        """Consider a fixation, which may be in progress. ``line`` is None where undecided."""
        if self.finished or not (self._furthest or self._reaches_end(line, fixation)):
            return
        layout, furthest = self._layout, self._furthest or fixation
        to_go, rise = self._to_go(fixation), furthest.y - fixation.y
        arrived = self._to_go(furthest) <= self._zone
        if abs(rise) > max(_WELL_AWAY * layout.pitch, layout.level) or (
            arrived and rise > layout.level
        ):
            self.finished = True
            return
        further = to_go < self._to_go(furthest) - layout.character_width
        if further or fixation.start == furthest.start:
            self._furthest = furthest = fixation
        self._at_end = to_go <= self._zone
        rest = _FINAL_REST if to_go <= self._last_word else _FINAL_LINGERING
        rested = self._at_end and fixation.end - fixation.start >= rest
        self.finished = rested or (arrived and fixation.end - furthest.end >= _FINAL_LINGERING)

    def _lose_gaze(self, seconds: float) -> None:
        """Gaze has been missing for this long, which is at least a blink."""
        if self._at_end or (self._furthest and seconds >= _FINAL_REST):
            self.finished = True

    def _count_fixation(self, scored: ScoredFixation) -> None:
        self.fixations += 1
        self.confidence_sum += scored.answer.confidence
        self.deferred += scored.answer.line is None
        line = line_to_hold(scored.fixation, scored.answer)
        self._rest_on(line, scored.fixation)
        if line is not None:
            self.dwell[line] += scored.fixation.end - scored.fixation.start

    def _to_go(self, fixation: Fixation) -> float:
        last = self._layout.lines[-1]
        return fixation.x - last.left if self._layout.rtl else last.right - fixation.x

    def _reaches_end(self, line: int | None, fixation: Fixation) -> bool:
        reach = self._zone + _IN_SIGHT * self._layout.character_width
        if line != len(self._layout) - 1 or self._to_go(fixation) > reach:
            return False
        # A glance at the end of the page, before reading it, must not end the trial.
        came_along_line = self.dwell[-1] > 0 or self._layout.lines[-1].width <= 2 * self._zone
        return came_along_line and 2 * sum(dwell > 0 for dwell in self.dwell[:-1]) >= line
