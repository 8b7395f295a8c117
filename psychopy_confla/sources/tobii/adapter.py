"""What we need of a library for Tobii's trackers, and one kind for their many exceptions."""

import contextlib
from collections.abc import Iterator
from typing import Any, Protocol

from psychopy_confla.errors import TrackerError
from psychopy_confla.screen import Point

#: Our names for Tobii's notifications. Version 1 of its SDK has no overflow.
NOTIFICATIONS = {
    "connection_lost": "link_lost",
    "connection_restored": "link_restored",
    "stream_buffer_overflow": "overflow",
}


class Adapter(Protocol):
    """One ``library``, and the ``tracker`` that is open in it. Call it within ``refusal_means``.

    Times are microseconds on the library's clock, and points are shares of the screen.
    """

    library: Any
    tracker: Any
    frequency: float

    def describe(self) -> str:
        """The library's name and version."""

    def find(self) -> dict[str, str]:
        """The address of each tracker that is present, by its serial number."""

    def connect(self, address: str) -> None:
        """Open a tracker in place of the last, which is left as it was if none answers."""

    def time(self) -> int: ...
    def frequencies(self) -> list[float]: ...
    def screen_height_mm(self) -> float: ...
    def start(self) -> None:
        """Keep gaze from now on. Subscriptions last until ``close``, as a lost link takes none."""

    def stop(self) -> None: ...
    def close(self) -> None: ...
    def take_gaze(self) -> list[dict[str, Any]]:
        """The new samples, with the field names of tobii-research."""

    def take_notifications(self) -> list[tuple[str, int]]:
        """The kind and time of each new one."""

    def enter_calibration(self) -> None: ...
    def leave_calibration(self) -> None: ...
    def discard(self, point: Point) -> None: ...
    def collect(self, point: Point) -> bool:
        """Whether the tracker got what it needs."""

    def compute(self) -> dict[Point, list[Point]]:
        """Apply the calibration. Returns the gaze that it used at each point: none on failure."""


@contextlib.contextmanager
def refusal_means(failure: str) -> Iterator[None]:
    """``failure`` has ``{}`` for the library's reason."""
    try:
        yield
    except Exception as error:
        # TittaPy raises RuntimeError; tobii-research ValueError, or classes without a common base.
        kind = type(error)
        if kind not in (RuntimeError, ValueError) and not kind.__module__.startswith("tobii"):
            raise
        reason = " ".join(str(error).strip("'").split())
        raise TrackerError(failure.replace("{}", reason)) from error
