"""The measures of any run of words, from the looks at their text.

Fixations count on their final lines, after any corrections. A space belongs to the word after it,
punctuation to its word, and four characters of each margin to the line's outermost word. Earlier
and later mean in the order of reading, across lines and in right-to-left text too.

A fixation lasts from its first sample to its last, which is one sample less than an EyeLink
reports. A table's own durations are used as they are. One that began before the text's onset counts
from the onset. A fixation without a line (discarded, off the text, or made while no text was shown)
is passed over as if it had not happened. One far out in a margin is on no word, but ends a visit.
The command says how many of each there were.

A **visit** is a series of fixations on one word. The first visit is the **first pass** unless the
word was skipped. A skipped word that the reader came back to still has the measures of its first
visit, as in Eyekit.

Each text of a page is measured by itself, so reading a question first does not make the passage
count as skipped. A look at another text or area ends a visit, but it is no regression, and its time
is no part of ``go_past_ms``. That holds for two columns too. An area without lines has no row here:
sum its fixations by ``final_area`` in the log, or see the report.

Time without gaze is missing, and is not taken for skipping. Where gaze was lost for over half a
second, as when the link broke, nobody knows how the words that were passed meanwhile were read.
They have ``gaze_lost``, and no other measures. So has any region, sentence or line that holds one
of them. Where gaze did not come back, that goes for the rest of the page. A word that was fixated
just before or after a loss keeps its measures, which may be cut short, so keep the rows in which
``gaze_lost`` is false.

In a log or an ASC file, a second without any fixation counts as lost too. A table of fixations does
not tell of lost gaze, so there ``gaze_lost`` is empty.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from psychopy_confla.analysis.looks import Placed, is_undersweep
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.places import Places
from psychopy_confla.log.windows import window_cells

OF_FIRST_VISIT = (
    *("first_fixation_ms", "single_fixation_ms", "gaze_ms", "go_past_ms"),
    *("landing_position", "launch_site", "first_pass_regression"),
)
_SUMS = ("total_ms", "fixations", "regressions_in", "regressions_out", "second_pass_ms")
_DRAWN_DOWN = 3  # Fixations.


class Passes:
    """One trial's ``looks`` at the text that has these ``words``. Methods take places in that list.

    ``losses`` is how often gaze was lost in the whole trial, and None where that is not known.
    """

    def __init__(
        self, looks: list[Placed], words: range, layout: Layout, places: Places, losses: int | None
    ) -> None:
        self.looks, self._layout, self._places, self._losses = looks, layout, places, losses
        self._on_word: dict[int | None, list[int]] = defaultdict(list)
        for at, look in enumerate(looks):
            self._on_word[look.word].append(at)
        #: The furthest word before each look, and then at the end.
        self.furthest = [
            *itertools.accumulate((e.order for e in looks), max, initial=words.start - 1.0)
        ]
        #: The words that were passed, or may have been, while gaze was lost.
        self.unseen: set[int] = set()
        ends = [(look.order, look.losses) for look in looks] + [(words.stop, losses or 0)]
        for at, (order, count) in enumerate(ends):
            if count > (looks[at - 1].losses if at else 0):
                self.unseen.update(range(math.floor(self._surely_read(at)) + 1, math.ceil(order)))

    def skipped(self, words: range) -> bool | None:
        """None where the reader never got so far, or where gaze was lost meanwhile."""
        own = self._own(words)
        passed = self.furthest[own[0] if own else -1] > words[-1]
        return None if not self.unseen.isdisjoint(words) else passed if own else passed or None

    def measures_of(self, words: range, first_pass_only: bool = False) -> dict[str, Any]:
        if not self.unseen.isdisjoint(words):
            return {"gaze_lost": True}
        cells = {
            "skipped": self.skipped(words),
            "gaze_lost": None if self._losses is None else False,
        }
        if not (own := self._own(words)):
            return cells | dict.fromkeys(_SUMS, 0)
        looks, visit = [self.looks[at] for at in own], self._first_visit(own[0], words)
        cells |= self._of_visit(visit)
        if first_pass_only and cells["skipped"]:
            visit = []
        else:
            cells |= self._of_first_pass(visit, words)
        return cells | {
            "total_ms": _time(looks),
            "fixations": len(own),
            "second_pass_ms": _time(looks[len(visit) :]),
            "regressions_in": sum(self._comes_back(at, words) for at in own[1:]),
            "regressions_out": sum(self._goes_back(at, words) for at in own),
            "entered_backwards": self._comes_back(own[0], words),
            "least_confidence": round(min(look.confidence for look in looks), 4),
            "corrected": any(look.corrected for look in looks),
            **_window_cells(looks),
        }

    def saccades(self) -> Iterator[int]:
        """The looks that a saccade within this text led to, with gaze all the way."""
        return (at for at in range(len(self.looks)) if self._goes_on(at) and self._unbroken(at))

    def is_undersweep(self, at: int) -> bool:
        if not 0 < at < len(self.looks) - 1:
            return False
        before, look, after = self.looks[at - 1 : at + 2]
        return is_undersweep(before, look, after, self._layout)

    def _surely_read(self, at: int) -> float:
        """How far the reader was before a loss. A leap over a line just before it is in doubt,
        since the gaze after a loss can draw the last fixations down to its own line."""
        for last in range(max(at - _DRAWN_DOWN, 1), at):
            if self.looks[last].line > self.looks[last - 1].line + 1:
                return self.furthest[last]
        return self.furthest[at]

    def _own(self, words: range) -> list[int]:
        return sorted(at for word in words for at in self._on_word[word])

    def _first_visit(self, first: int, words: range) -> list[int]:
        """A look in the margin between two of its lines is on no word, but does not end it."""
        end = first + 1
        while self._goes_on(end) and words[0] <= self.looks[end].order <= words[-1]:
            end += 1
        return [at for at in range(first, end) if self.looks[at].word is not None]

    def _of_visit(self, visit: list[int]) -> dict[str, Any]:
        looks = [self.looks[at] for at in visit]
        blinks = [blink for look in looks for blink in (look.blink_before, look.blink_after)]
        broken = not all(map(self._unbroken, range(visit[0], visit[-1] + 2)))
        return {
            "undersweep": self.is_undersweep(visit[0]),
            "blink": None if None in blinks else any(blinks),
            "gaze_lost": None if self._losses is None else broken,
        }

    def _of_first_pass(self, visit: list[int], words: range) -> dict[str, Any]:
        looks, later = [self.looks[at] for at in visit], range(visit[0], len(self.looks))
        until_past = list(itertools.takewhile(lambda at: self.looks[at].order <= words[-1], later))
        own = [at for at in until_past if (e := self.looks[at].word) is not None and e in words]
        return {
            "first_fixation_ms": _time(looks[:1]),
            "single_fixation_ms": _time(looks) if len(looks) == 1 else None,
            "gaze_ms": _time(looks),
            "go_past_ms": _time(self.looks[at] for at in until_past),
            "selective_go_past_ms": _time(self.looks[at] for at in own),
            "go_past_regressions": sum(self._goes_back(at, words) for at in own),
            "landing_position": self._landing(looks[0], words),
            "launch_site": self._launch_site(visit[0], words),
            "first_pass_regression": self._goes_back(visit[-1], words),
        }

    def _goes_on(self, at: int) -> bool:
        """Whether a saccade within this text led to the look."""
        return 0 < at < len(self.looks) and not self.looks[at].arrives

    def _unbroken(self, at: int) -> bool:
        """Whether gaze was there from the look before to this one, or to the trial's end."""
        losses = self.looks[at].losses if at < len(self.looks) else self._losses or 0
        return losses == (self.looks[at - 1].losses if at else 0)

    def _comes_back(self, at: int, words: range) -> bool:
        return self._goes_on(at) and self.looks[at - 1].order > words[-1]

    def _goes_back(self, at: int, words: range) -> bool:
        return self._goes_on(at + 1) and self.looks[at + 1].order < words[0]

    def _landing(self, look: Placed, words: range) -> int | None:
        if look.landing is None or look.word is None:
            return None
        return look.landing + self._places.characters_in(range(words[0], look.word))

    def _launch_site(self, at: int, words: range) -> float | None:
        line, launch = self._layout.line_of(words[0]), self.looks[at - 1]
        if not (self._goes_on(at) and self._unbroken(at) and launch.line == line):
            return None
        ahead = self._places.start_of(line, words[0]) - launch.along
        return round(ahead / self._layout.character_width, 2)


def _window_cells(looks: list[Placed]) -> dict[str, Any]:
    """By the fixation that the window served worst."""
    delays = (look.window_delay for look in looks if look.window_delay is not None)
    cells = window_cells(max(delays, default=None))
    delay = cells.pop("window_delay", None)
    return cells | {"window_delay_ms": None if delay is None else round(1000 * delay, 1)}


def _time(looks: Iterable[Placed]) -> float:
    return round(sum(look.ms for look in looks), 1)
