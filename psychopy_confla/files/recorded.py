"""One trial as read from any file, and as written once assigned."""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.assignment import Assignment
from psychopy_confla.core.detection import FixationDetector, character_scale
from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout


@dataclass
class RecordedTrial:
    """One participant's reading of one page, in our pixels and seconds.

    ``samples`` has the columns x, y and time; ``discarded`` is empty or has a flag for each
    fixation; ``onset`` and ``offset`` are when the text came and went, where the file says so.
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

    @functools.cached_property
    def layout(self) -> Layout | None:
        """From the file's own areas, if it has any; an InputError if they cannot be used."""
        return self.read_areas() if self.read_areas else None

    def shows_text_during(self, fixation: Fixation) -> bool:
        before = self.onset is not None and fixation.end <= self.onset
        return not before and (self.offset is None or fixation.start < self.offset)

    def fixations_on(self, layout: Layout) -> list[Fixation]:
        """The file's own fixations, or else those that our detector finds in its samples."""
        if self.fixations or self.samples is None:
            return self.fixations
        detector = FixationDetector(character_scale(layout))
        findings = (each for row in self.samples for each in detector.push(Sample(*row.tolist())))
        found = [each for each in findings if isinstance(each, Fixation)]
        return found + [each for each in detector.finish() if isinstance(each, Fixation)]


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


def participant_of(variables: dict[str, Any], file_name: str) -> str:
    """The variable that names the participant, or else the file's name."""
    for name, value in variables.items():
        if name.lower() in ("participant", "participant_id") and value not in ("", None):
            return str(value)
    return re.sub(r"(_fixations)?\.\w+(\.gz)?$", "", file_name, flags=re.IGNORECASE)
