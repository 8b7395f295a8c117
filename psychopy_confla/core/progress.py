"""How far a reader has got: dwell and visits for each line, and the end of the text."""

from collections.abc import Iterable

from psychopy_confla.core.events import Event, LineChange, ScoredFixation
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout

# Readers often stop short of a line's last word, by up to about this many characters.
_END_ZONE = 9.0
# Someone who has finished may just rest there, so that the last fixation never ends.
_FINAL_REST = 0.4


class Progress:
    """Counts up from a Follower's events."""

    def __init__(self, layout: Layout) -> None:
        self.dwell = [0.0] * len(layout)
        self.visits = [0] * len(layout)
        self.fixations = 0
        self.deferred = 0
        self.regressions = 0
        self.confidence_sum = 0.0
        self.finished = False
        self._layout = layout
        last = layout.lines[-1]
        last_word = last.words[-1].right - last.words[-1].left if last.words else 0.0
        self._zone = max(_END_ZONE * layout.character_width, last_word + layout.character_width)

    def count(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, LineChange):
                self.visits[event.line] += 1
                self.regressions += event.previous is not None and event.line < event.previous
            elif isinstance(event, ScoredFixation):
                self._count_fixation(event)

    def rest_on(self, line: int, fixation: Fixation) -> None:
        """Consider the fixation in progress."""
        if fixation.end - fixation.start >= _FINAL_REST:
            self._check_end(line, fixation)

    def _count_fixation(self, scored: ScoredFixation) -> None:
        self.fixations += 1
        self.confidence_sum += scored.answer.confidence
        if (line := scored.answer.line) is None:
            self.deferred += 1
            return
        self._check_end(line, scored.fixation)
        self.dwell[line] += scored.fixation.end - scored.fixation.start

    def _check_end(self, line: int, fixation: Fixation) -> None:
        if self.finished or line != len(self._layout) - 1:
            return
        last = self._layout.lines[line]
        to_go = fixation.x - last.left if self._layout.rtl else last.right - fixation.x
        # A glance at the end of the page, before reading it, must not end the trial.
        came_along_line = self.dwell[line] > 0 or last.width <= 2 * self._zone
        read_the_rest = 2 * sum(dwell > 0 for dwell in self.dwell[:line]) >= line
        self.finished = to_go <= self._zone and came_along_line and read_the_rest
