"""The models' answers, and the events that following a reader yields. Times are sample times."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout


@dataclass(frozen=True, slots=True)
class Assignment:
    """The answer for one fixation.

    ``line`` is None when deferred; ``confidence`` is the probability of ``best_line``;
    ``posterior`` holds every line's. ``drift`` is how far gaze is reported below the text at
    this fixation, in pixels: the corrected position is ``y - drift``. ``on_text`` is False for
    gaze that was probably not on the text at all. ``area`` names the text or the other area that
    gaze was on, if it was on one that has a name.
    """

    line: int | None
    best_line: int
    confidence: float
    posterior: NDArray[np.float64] = field(compare=False, repr=False)
    drift: float = 0.0
    on_text: bool = True
    area: str | None = None

    @classmethod
    def given(cls, line: int, layout: Layout, drift: float = 0.0) -> "Assignment":
        """A line that a person chose, which is not in doubt."""
        return cls(line, line, 1.0, np.zeros(0), drift, area=layout.lines[line].area or None)

    @property
    def deferred(self) -> bool:
        """Whether there is neither a line, nor an area that has none."""
        return self.line is None and (self.on_text or self.area is None)

    @property
    def final_line(self) -> int | None:
        """The line to analyse: the best, however sure, unless gaze was not on the text."""
        return self.best_line if self.on_text else None


@dataclass(frozen=True, slots=True)
class DriftPrior:
    """What is known of the vertical error before a trial, in pixels, downwards positive.

    An ``offset`` that was ``measured`` at the first letter is believed to within ``sd``. Any other
    is only a guess. ``noise`` is the scatter of this reader's fixations, where it is known.
    """

    offset: float
    sd: float
    measured: bool = False
    noise: float | None = None


@dataclass(frozen=True, slots=True)
class Landing:
    """The eye has settled; ``fixation`` holds its first samples and ends at the decision."""

    fixation: Fixation
    answer: Assignment


@dataclass(frozen=True, slots=True)
class Rest:
    """The fixation in progress, each time that it is scored: at landing, and as it goes on."""

    fixation: Fixation
    answer: Assignment


@dataclass(frozen=True, slots=True)
class LineChange:
    """The held line changed, at ``decided``, for a fixation that began at ``landed``."""

    line: int
    previous: int | None
    confidence: float
    landed: float
    decided: float

    def is_regression(self, layout: Layout) -> bool:
        """Whether it leads to an earlier line of the same text."""
        first, last = self.line + 1, layout.block_of[self.line].lines[-1]
        return self.previous is not None and first <= self.previous <= last


@dataclass(frozen=True, slots=True)
class WordChange:
    """The eye came to another word, in a fixation that began at ``landed``."""

    word_index: int
    landed: float


@dataclass(frozen=True, slots=True)
class Skip:
    """The reader has gone on below this line without reading it."""

    line: int
    time: float


@dataclass(frozen=True, slots=True)
class Stuck:
    """The reader has spent too long on this word."""

    word_index: int
    time: float


class Move(NamedTuple):
    """Displays should now be here. ``sweeping`` marks a flight towards the next line."""

    line: int
    x: float
    time: float
    in_flight: bool
    sweeping: bool


@dataclass(frozen=True, slots=True)
class ScoredFixation:
    """A finished fixation, which entered the model at ``decided``.

    ``landing`` is None for a tracker's own fixation that the samples did not show.
    ``shown_line`` is the line held once it was scored; ``word_index`` is None when deferred.
    """

    index: int
    fixation: Fixation
    landing: Landing | None
    answer: Assignment
    decided: float
    shown_line: int | None
    word_index: int | None


@dataclass(frozen=True, slots=True)
class Revision:
    """A later answer for the fixation with this index, from look-ahead or a finished segment."""

    index: int
    answer: Assignment


@dataclass(frozen=True, slots=True)
class Gap:
    """No usable gaze between two times. ``cause`` is blink, lost (longer) or no_data."""

    start: float
    end: float
    cause: str


Event = (
    Landing | Rest | LineChange | WordChange | Skip | Stuck | Move | ScoredFixation | Revision | Gap
)


def scored_fixations(events: Iterable[Event]) -> list[ScoredFixation]:
    return [event for event in events if isinstance(event, ScoredFixation)]
