"""Notices where a reader needs help: a line that was skipped, and a word that they are stuck on."""

import math
from collections import defaultdict
from collections.abc import Collection

from psychopy_confla.core.events import Skip, Stuck
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout

#: Seconds on one word.
STUCK_AFTER = 1.5
# Seconds since the last look at a word, after which it is done with: on later words, and anywhere.
_MOVED_ON, _GIVEN_UP = 0.7, 4.0
# A line has been read once its fixations take in this share of it, each with so many characters.
_READ_SHARE, _TAKEN_IN = 0.5, 12.0
# A line is being read after so many seconds on it, and so many characters forwards.
_READING_AFTER, _FORWARDS = 0.3, 2.0


class StuckWords:
    """``word`` is the index of the one that the reader is stuck on, until they move on."""

    def __init__(self, after: float) -> None:
        self.word: int | None = None
        self.after = after
        #: For each word that is not done with: seconds on it, since on later words, and since.
        self._times: dict[int, list[float]] = {}

    def is_busy_with(self, words: Collection[int]) -> bool:
        """Whether the reader has looked at one of these, and has not moved on from it."""
        return any(word in words for word in self._times)

    def take(self, word: int | None, seconds: float, time: float) -> Stuck | None:
        """So many more seconds of fixation on this word, or on none."""
        for other, times in list(self._times.items()):
            times[1] += seconds * (word is not None and word > other)
            times[2] += seconds
            if other != word and (times[1] >= _MOVED_ON or times[2] >= _GIVEN_UP):
                del self._times[other]
        if self.word not in self._times:
            self.word = None
        if word is None:
            return None
        before = self._times[word][0] if word in self._times else 0.0
        self._times[word] = [before + seconds, 0.0, 0.0]
        if before + seconds < self.after:
            return None
        self.word = word
        return Stuck(word, time) if before < self.after else None


class SkippedLines:
    """``line`` was skipped. That holds until the reader reads it, or reads on in yet another."""

    def __init__(self, layout: Layout) -> None:
        self.line: int | None = None
        self._layout, self._told, self._noticed_on = layout, set[int](), 0
        #: How far along each line its first and its last fixation lie, in characters.
        self._spans: dict[int, tuple[float, float]] = defaultdict(lambda: (math.inf, -math.inf))
        # The line that gaze is on, the seconds since it came there, and its least place meanwhile.
        self._on, self._seconds, self._least = -1, 0.0, math.inf

    def take(self, line: int, x: float, seconds: float, time: float) -> Skip | None:
        """So many more seconds of fixation at this place."""
        layout, row = self._layout, self._layout.lines[line]
        along = (row.right - x if layout.rtl else x - row.left) / layout.character_width
        first, last = self._spans[line]
        self._spans[line] = min(first, along), max(last, along)
        if line != self._on:
            self._on, self._seconds, self._least = line, 0.0, along
        self._seconds, self._least = self._seconds + seconds, min(self._least, along)
        began = self._least < self._length(line) / 2
        if not (began and self._seconds >= _READING_AFTER and along >= self._least + _FORWARDS):
            return None
        if line != self._noticed_on:
            self.line = None
        skipped = line
        while skipped > layout.block_of[line].lines.start and self._is_left_out(skipped - 1):
            skipped -= 1
        if skipped == line:
            return None
        self._told.update(range(skipped, line))
        self.line, self._noticed_on = skipped, line
        return Skip(skipped, time)

    def _length(self, line: int) -> float:
        return self._layout.lines[line].width / self._layout.character_width

    def _is_left_out(self, line: int) -> bool:
        """A line of a word or two may be taken in without a fixation."""
        (first, last), length = self._spans[line], self._length(line)
        unread = last - first + _TAKEN_IN < _READ_SHARE * length
        return unread and length > _TAKEN_IN and line not in self._told


class Difficulties:
    def __init__(self, layout: Layout, stuck_after: float = STUCK_AFTER) -> None:
        self.stuck, self.skipped = StuckWords(stuck_after), SkippedLines(layout)
        self._layout, self._counted = layout, Fixation(0, 0, -math.inf, -math.inf)

    def take(self, fixation: Fixation, line: int | None, time: float) -> list[Skip | Stuck]:
        """Take a fixation, or more of the one in progress. Without a ``line`` it is on no word."""
        known, self._counted = self._counted, fixation
        seconds = fixation.end - (known.end if known.start == fixation.start else fixation.start)
        if line is None:
            self.stuck.take(None, seconds, time)
            return []
        stuck = self.stuck.take(self._layout.word_at(line, fixation.x), seconds, time)
        return [e for e in (self.skipped.take(line, fixation.x, seconds, time), stuck) if e]
