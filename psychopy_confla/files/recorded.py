"""One trial as read from any file, and as written once assigned."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.assignment import Assignment
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout


@dataclass
class RecordedTrial:
    """``samples`` has the columns x, y and time; ``discarded`` has a flag for each fixation."""

    name: str
    fixations: list[Fixation] = field(default_factory=list)
    samples: NDArray[np.float64] | None = None
    variables: dict[str, Any] = field(default_factory=dict)
    discarded: list[bool] = field(default_factory=list)


@dataclass
class AssignedTrial:
    """``final`` holds the answers after smoothing over the whole trial."""

    file: str
    name: str
    layout: Layout
    fixations: list[Fixation]
    answers: list[Assignment]
    final: list[Assignment]
