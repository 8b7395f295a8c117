"""How far a reader has got: time on each line and area, and the end of the text."""

from collections.abc import Collection, Iterable

from psychopy_confla.core.areas import Block
from psychopy_confla.core.events import Event, Gap, LineChange, ScoredFixation, Skip, Stuck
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
# Seconds for which help with one of the last words can be taken in.
_TIME_FOR_HELP = 3.0


class Progress:
    """Counts up from a Follower's events.

    To arrive at the last words is not yet to have read them. The page is ``finished`` once the
    reader then looks away, closes their eyes, or gets no further. Its texts may be read in any
    order, and a title need not be read at all. A reader who is still at one of the words in
    ``with_help`` is given the time to get it.
    """

    def __init__(self, layout: Layout, with_help: Collection[int] = ()) -> None:
        self.dwell = [0.0] * len(layout)
        self.visits = [0] * len(layout)
        self.area_time = dict.fromkeys(layout.area_names, 0.0)
        self.fixations = 0
        self.deferred = 0
        self.regressions = 0
        self.confidence_sum = 0.0
        #: The lines that were skipped, and the words that the reader got stuck on, in order.
        self.skipped: list[int] = []
        self.stuck_on: list[int] = []
        self.finished = False
        self._layout, self._with_help = layout, with_help
        #: Whether the text has been read, and the sample time at which it last had not.
        self._read, self._unread_at = False, 0.0
        self._needed = [block for block in layout.blocks if not _is_title(block, layout)]
        #: The blocks whose last words have been reached, and the last line of the final one.
        self._ended: set[Block] = set()
        self._line = 0
        # The fixation furthest along, once one has reached the last words.
        self._furthest: Fixation | None = None
        self._at_end = False

    def count(self, events: Iterable[Event], follower: Follower) -> None:
        """Take a follower's new events, and the fixation or the gap that it has in progress."""
        for event in events:
            if isinstance(event, LineChange):
                self.visits[event.line] += 1
                self.regressions += event.is_regression(self._layout)
            elif isinstance(event, ScoredFixation):
                self._count_fixation(event, follower.assigner.layout)
            elif isinstance(event, Gap):
                self._lose_gaze(event.end - event.start)
            elif isinstance(event, Skip):
                self.skipped.append(event.line)
            elif isinstance(event, Stuck):
                self.stuck_on.append(event.word_index)
        if fixation := follower.fixation:
            self._rest_on(None if follower.deferred else follower.line, fixation)
        elif follower.gaze and follower.gaze.time < follower.time:
            self._lose_gaze(follower.time - follower.gaze.time)
        if not self._read:
            self._unread_at = follower.time
        elif not self.finished:
            self.finished = not self._awaits_help(follower)

    def _awaits_help(self, follower: Follower) -> bool:
        stuck, gaze = follower.difficulties.stuck, follower.gaze
        looking = gaze is not None and follower.time - gaze.time < _FINAL_REST
        in_time = follower.time - self._unread_at < stuck.after + _TIME_FOR_HELP
        on_page = follower.on_cover or not follower.deferred
        return looking and on_page and in_time and stuck.is_busy_with(self._with_help)

    def _rest_on(self, line: int | None, fixation: Fixation) -> None:
        """Consider a fixation, which may be in progress. ``line`` is None where undecided."""
        if self._read or not (self._furthest or self._reaches_end(line, fixation)):
            return
        layout, furthest = self._layout, self._furthest or fixation
        to_go, rise = self._to_go(fixation), furthest.y - fixation.y
        arrived = self._to_go(furthest) <= self._zone
        if abs(rise) > max(_WELL_AWAY * layout.pitch, layout.level) or (
            arrived and rise > layout.level
        ):
            self._read = True
            return
        further = to_go < self._to_go(furthest) - layout.character_width
        if further or fixation.start == furthest.start:
            self._furthest = furthest = fixation
        self._at_end = to_go <= self._zone
        rest = _FINAL_REST if to_go <= self._last_word else _FINAL_LINGERING
        rested = self._at_end and fixation.end - fixation.start >= rest
        self._read = rested or (arrived and fixation.end - furthest.end >= _FINAL_LINGERING)

    def _lose_gaze(self, seconds: float) -> None:
        """Gaze has been missing for this long, which is at least a blink."""
        if self._at_end or (self._furthest and seconds >= _FINAL_REST):
            self._read = True

    def _count_fixation(self, scored: ScoredFixation, now_shown: Layout) -> None:
        answer, seconds = scored.answer, scored.fixation.end - scored.fixation.start
        self.fixations += 1
        # A look at a picture is no doubt about a line.
        self.confidence_sum += answer.confidence if answer.on_text or not answer.area else 1.0
        self.deferred += answer.deferred
        line = line_to_hold(scored.fixation, answer)
        self._rest_on(line, scored.fixation)
        if line is not None:
            self.dwell[line] += seconds
        if answer.area:
            seconds = now_shown.seconds_on(answer.area, scored.fixation)
            self.area_time[answer.area] = self.area_time.get(answer.area, 0.0) + seconds

    @property
    def _last_word(self) -> float:
        words = self._layout.lines[self._line].words
        return (words[-1].right - words[-1].left if words else 0) + self._layout.character_width

    @property
    def _zone(self) -> float:
        return max(_END_ZONE * self._layout.character_width, self._last_word)

    def _to_go(self, fixation: Fixation) -> float:
        last = self._layout.lines[self._line]
        return fixation.x - last.left if self._layout.rtl else last.right - fixation.x

    def _reaches_end(self, line: int | None, fixation: Fixation) -> bool:
        """Whether these are the last words of all that was left to read."""
        if line is None or line != (block := self._layout.block_of[line]).lines[-1]:
            return False
        self._line = line
        if self._to_go(fixation) > self._zone + _IN_SIGHT * self._layout.character_width:
            return False
        # A glance at the end of a text, before reading it, must not end the trial.
        came_along_line = self.dwell[line] > 0 or self._layout.lines[line].width <= 2 * self._zone
        if not (block in self._needed and came_along_line and self._half_read(block.lines[:-1])):
            return False
        self._ended.add(block)
        at = self._needed.index(block)
        earlier, later = self._needed[:at], self._needed[at:]
        return all(self._half_read(each.lines) for each in earlier) and self._ended >= set(later)

    def _half_read(self, lines: range) -> bool:
        return 2 * sum(self.dwell[line] > 0 for line in lines) >= len(lines)


def _is_title(block: Block, layout: Layout) -> bool:
    """It stands above another text, and is under half as long, or one line without a full stop."""

    def length(each: Block) -> float:
        return sum(layout.lines[line].width for line in each.lines)

    last = layout.lines[block.lines[-1]]
    under = [each for each in layout.blocks if each.top > last.centre]
    heading = len(block.lines) == 1 and not last.text.endswith((".", "。"))
    return any(heading or 2 * length(block) < length(each) for each in under)
