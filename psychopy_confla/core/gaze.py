"""What a gaze source delivers. Pixels from the top left, y down; seconds on PsychoPy's clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

#: In seconds. A fixation that seems to last longer has its times in a smaller unit.
LONGEST_FIXATION = 20


@dataclass(frozen=True, slots=True)
class Sample:
    """Gaze at one ``time`` in seconds. ``x`` and ``y`` are pixels, or NaN while gaze is lost.

    Example:
        >>> sample = Sample(x=412.5, y=133.0, time=core.getTime())
    """

    x: float
    y: float
    time: float


@dataclass(frozen=True, slots=True)
class RawSample(Sample):
    """With all that the tracker gave, for a tracker that keeps no file of its own."""

    raw: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Fixation:
    """A fixation's mean ``x`` and ``y`` in pixels, and its ``start`` and ``end`` in seconds.

    ``peak_velocity`` is that of the saccade that led here, in pixels a second, where measured.

    Example:
        >>> fixation = Fixation(x=442, y=133, start=0.357, end=0.486)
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
