"""One trial as read from any file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.gaze import Fixation


@dataclass
class RecordedTrial:
    """``samples`` has the columns x, y and time; ``discarded`` has a flag for each fixation."""

    name: str
    fixations: list[Fixation] = field(default_factory=list)
    samples: NDArray[np.float64] | None = None
    variables: dict[str, Any] = field(default_factory=dict)
    discarded: list[bool] = field(default_factory=list)
