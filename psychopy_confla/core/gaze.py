"""What a gaze source delivers. Pixels from the top left, y down; seconds on PsychoPy's clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

#: In seconds. A fixation that seems to last longer has its times in a smaller unit.
LONGEST_FIXATION = 20


@dataclass(frozen=True, slots=True)
class Sample:
    """Where gaze was at one moment. ``x`` and ``y`` are NaN while gaze is lost."""

    x: float
    y: float
    time: float


@dataclass(frozen=True, slots=True)
class RawSample(Sample):
    """With all that the tracker gave, for a tracker that keeps no file of its own."""

    raw: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Fixation:
    """Mean position of a fixation, and the times of its first and last sample.

    ``peak_velocity`` is that of the saccade that led here, in pixels a second, where measured.
    """

    x: float
    y: float
    start: float
    end: float
    peak_velocity: float | None = None


@dataclass(frozen=True, slots=True)
class Notice:
    """Something for the log that is not gaze, such as ``link_lost`` or ``overflow``."""

    kind: str
    time: float
    detail: str = ""


Record = Sample | Fixation | Notice
