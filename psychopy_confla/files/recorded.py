"""One trial as read from any file, and as written once assigned.

A trial has a participant, a name and variables, and its time never runs backwards. The participant
is the column or variable ``participant`` (or ``participant_id``; in tables also ``subject`` and
Data Viewer's session), and otherwise the file's name. If a participant's trial name comes again, as
``3`` may in a second block, it becomes ``3 (2)``.

EyeLink
    A trial runs from ``TRIALID`` to ``TRIAL_RESULT``, so drift checks are no trials. In a file
    without those, it is a recording block. Trials are numbered from 0. Their variables are
    ``TRIALID``, each ``!V TRIAL_VAR``, and OpenSesame's ``var``.
ioHub
    The same, with the session's variables. Without ``TRIALID``, a trial begins at each onset
    message, or else at each stretch of recording.
Data Viewer
    A trial is a session's ``TRIAL_INDEX``, named as ``ann 1``. As in all tables, its variables are
    the columns that never change within a trial.
Pro Lab
    Each showing of a stimulus is a trial, numbered from 0.
Other tables
    A participant's ``trial`` is one, and is named by that value.
Eyekit
    A fixation sequence is one, named by its key, or as ``ann t1`` where keys repeat. Its variables
    are the plain values beside and above it.

In a table, a new trial also begins where a column in ``--lines`` changes and, with a warning, where
time starts again. In an ASC file, a variable that is sent between trials belongs to the trial
before, unless it was also sent ahead of the first trial. Where a recording's only ``TRIALID`` comes
in its first half, and none came before it, the trial begins with the recording.

Fixations that end before the text's onset, or begin after its end, keep their rows but get no line.
``replay`` begins each trial at the onset.
"""

import functools
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.detection import FixationDetector, character_scale
from psychopy_confla.core.events import Assignment, Gap
from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.files.tables import variable_cells

#: The columns that say which showing of its row a trial was, and what became of it.
SHOWING = ("is_practice", "completed", "showing", "shown_again_for", "seen_before", "put_back_for")
#: Stands for an assigner's description where the lines came with the recording.
KEPT: dict[str, Any] = {"model": "kept", "settings": {}}
_YES = ("true", "1", "1.0", "yes", "y", "practice")


class Note(NamedTuple):
    """One of a log's events."""

    kind: str
    time: float
    details: dict[str, Any]


@dataclass
class Logged:
    """What only our own log tells of a trial. ``notes`` begin after the trial before it."""

    about: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    #: The name of the first log of its session, which may have been resumed in others.
    session: str = ""
    #: Its cells under ``SHOWING``, as far as they are known, and PsychoPy's data on it.
    showing: dict[str, Any] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)

    def details(self, kind: str) -> list[dict[str, Any]]:
        return [note.details for note in self.notes if note.kind == kind]

    @property
    def summary(self) -> dict[str, Any]:
        """The trial's results; empty if it was cut short."""
        return next(iter(self.details("trial_end")), {})


@dataclass
class RecordedTrial:
    """One participant's reading of one page, in our pixels and seconds.

    ``samples`` has the columns x, y and time; ``discarded`` is empty or has a flag for each
    fixation; ``onset`` and ``offset`` are when the text came and went, where the file says so.
    ``gaps`` is None where the file does not tell of blinks.
    """

    name: str
    fixations: list[Fixation] = field(default_factory=list)
    samples: NDArray[np.float64] | None = None
    variables: dict[str, Any] = field(default_factory=dict)
    discarded: list[bool] = field(default_factory=list)
    participant: str = ""
    onset: float | None = None
    offset: float | None = None
    #: Reads the file's own areas. Only on demand, as they may be missing or not be text.
    read_areas: Callable[[], Layout] | None = None
    gaps: list[Gap] | None = None
    logged: Logged = field(default_factory=Logged)
    #: Where the file gives each fixation's seconds beside its start and end, those.
    durations: list[float] = field(default_factory=list)

    @functools.cached_property
    def layout(self) -> Layout | None:
        """From the file's own areas, if it has any; an InputError if they cannot be used."""
        return self.read_areas() if self.read_areas else None

    def shows_text_during(self, fixation: Fixation) -> bool:
        before = self.onset is not None and fixation.end <= self.onset
        return not before and (self.offset is None or fixation.start < self.offset)

    def gaze_on(self, layout: Layout) -> tuple[list[Fixation], list[Gap] | None]:
        """The file's own fixations and gaps, or else those that we detect in its samples."""
        if self.fixations or self.samples is None:
            return self.fixations, self.gaps
        detector = FixationDetector(character_scale(layout))
        found = [each for row in self.samples for each in detector.push(Sample(*row.tolist()))]
        found += detector.finish()
        fixations = [each for each in found if isinstance(each, Fixation)]
        return fixations, [each for each in found if isinstance(each, Gap)]


@dataclass
class AssignedTrial:
    """``final`` holds the answers after smoothing over the whole trial.

    A fixation that was discarded, or made while no text was shown, has None for both answers.
    """

    file: str
    name: str
    layout: Layout
    fixations: list[Fixation]
    answers: Sequence[Assignment | None]
    final: Sequence[Assignment | None]
    participant: str = ""
    variables: dict[str, Any] = field(default_factory=dict)
    onset: float | None = None
    gaps: list[Gap] | None = None
    logged: Logged = field(default_factory=Logged)
    #: The assigner's description, where it is not the one that was logged.
    assigner: dict[str, Any] | None = None
    #: For each fixation that a person corrected, by its index, the final line that it had before.
    corrected: dict[int, int | None] = field(default_factory=dict)
    #: As those of the RecordedTrial.
    durations: Sequence[float] = ()
    #: What a person has made of it: "checked", "excluded" or nothing.
    status: str = ""
    #: How many of its lines are as a person saw them, although the model now says otherwise.
    held: int = 0
    #: Where a file gives its regions: the words of each, and its cells.
    regions: list[tuple[range, dict[str, str]]] | None = None

    @classmethod
    def of(cls, file: Path, recorded: RecordedTrial, **found: Any) -> "AssignedTrial":
        """All that was ``recorded``, with what has been ``found`` beside it or in its place."""
        shared = (each.name for each in fields(cls) if each.name in vars(recorded))
        return cls(file.name, **{name: getattr(recorded, name) for name in shared} | found)

    @property
    def lines(self) -> list[int | None]:
        """Each fixation's line for analysis, if it has one."""
        return [each.final_line if each else None for each in self.final]

    @property
    def is_practice(self) -> bool:
        named = (value for name, value in self.variables.items() if name.lower() == "practice")
        return any(str(value).strip().lower() in _YES for value in named)

    def showing_cells(self) -> dict[str, Any]:
        return {"is_practice": self.is_practice, **self.logged.showing}

    def cells(self, ours: Collection[str], *, with_data: bool = False) -> dict[str, Any]:
        """What each of the trial's rows says of it, in a table that has these other columns."""
        data = self.logged.data if with_data else {}
        variables = {**self.variables, **{k: v for k, v in data.items() if k not in self.variables}}
        if str(variables.get("participant")) == self.participant:
            del variables["participant"]
        about = {"trial": self.name, "file": self.file, "participant": self.participant}
        return about | variable_cells(variables, ours)


def participant_of(variables: dict[str, Any], file_name: str) -> str:
    """The variable that names the participant, or else the file's name."""
    return named_participant(variables) or stem_of(file_name)


def named_participant(variables: dict[str, Any]) -> str | None:
    for name, value in variables.items():
        if name.lower() in ("participant", "participant_id") and value not in ("", None):
            return str(value)
    return None


def stem_of(file_name: str) -> str:
    """A recording's name without its ending, or a log's prefix."""
    return re.sub(r"(_fixations)?\.\w+(\.gz)?$", "", file_name, flags=re.IGNORECASE)
