"""What following a reader yields, for displays, hooks and the log. Times are sample times."""

from collections.abc import Iterable
from dataclasses import dataclass

from psychopy_confla.core.assignment import Assignment
from psychopy_confla.core.gaze import Fixation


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


@dataclass(frozen=True, slots=True)
class WordChange:
    """The eye came to another word, in a fixation that began at ``landed``."""

    word_index: int
    landed: float


@dataclass(frozen=True, slots=True)
class Move:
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


Event = Landing | Rest | LineChange | WordChange | Move | ScoredFixation | Revision | Gap


def scored_fixations(events: Iterable[Event]) -> list[ScoredFixation]:
    return [event for event in events if isinstance(event, ScoredFixation)]
