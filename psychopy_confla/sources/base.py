"""What every gaze source offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from psychopy_confla.core.gaze import Record
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import warn
from psychopy_confla.screen import Point
from psychopy_confla.sources.setup import SetupOptions

#: Within this, all of the experiment's data are on disk.
DataSaved = Callable[[], AbstractContextManager[None]]


class TrialFacts(Protocol):
    """What a source is told of a trial. ``start`` is in seconds."""

    number: int
    layout: Layout
    start: float
    variables: Mapping[str, Any]


class TrialMarks(Protocol):
    """Marks trials in a tracker's own file. A trial calls these in order, from ``begin`` on."""

    def begin(self, number: int, layout: Layout | None, picture: Any) -> None: ...
    def set_page(self, layout: Layout, picture: Any, background: Iterable[int]) -> None: ...
    def text_shown(self, flip: float) -> None: ...
    def frame(self) -> None: ...
    def text_hidden(self, flip: float) -> None: ...
    def end(self, variables: Mapping[str, Any], later: Callable[[], Any] | None) -> None: ...
    def finish(self) -> None: ...


class PointCalibration(Protocol):
    """For a tracker whose library draws nothing, so that we show the screens.

    Points are shares of the screen. Whatever the tracker refuses raises a ``TrackerError``.
    """

    def eye_positions(self) -> list[tuple[float, float, float]]: ...
    def eye_distance_mm(self) -> float: ...
    def screen_height_mm(self) -> float: ...
    def calibrating(self) -> AbstractContextManager[None]: ...
    def collect(self, point: Point) -> None: ...
    def apply(self) -> dict[Point, Point]: ...


class GazeSource(ABC):
    """Delivers gaze, and does what its tracker can. For another tracker, write ``poll``.

    A trial calls ``start_trial``, ``start_recording``, ``poll`` on each frame, ``stop_recording``
    and ``stop_trial``. A check before the text starts the recording ahead of ``start_trial``,
    and a validation records without a trial. Trials that begin on the same frame count as one.

    Only ``poll`` is needed. It returns all that is new and never blocks: pixels from the window's
    top left, NaN for lost gaze, seconds on ``psychopy.core.getTime()``. An ``OSError`` or
    ``RuntimeError`` from it is logged as a lost link, and the trial goes on. If your device keeps
    gaze between trials, also write ``start_recording``, and throw that gaze away there.

    Example:
        >>> class Stare(GazeSource):
        ...     def poll(self):
        ...         return [Sample(x=400, y=300, time=core.getTime())]
        >>> reader = LineTracker(win, textbox, Stare())
    """

    #: Whether ``poll`` also returns the tracker's own fixations, to be used as the final ones.
    gives_fixations: bool = False
    #: Whether positions are exact, as a mouse's are, so that there is no drift to look for.
    exact: bool = False
    #: What stands in for a participant's eyes, in words for the screen; empty for a tracker.
    stand_in: str = ""
    #: Whether gaze goes to a target that is shown, as a recording's cannot.
    follows_targets: bool = True
    #: Why no gaze is coming and what to do about it, where the tracker knows.
    tracker_fault: str | None = None
    #: Where the tracker keeps a file whose trials are ours to mark.
    trial_marks: TrialMarks | None = None

    @abstractmethod
    def poll(self) -> Sequence[Record]:
        """Return all that is new, oldest first, without blocking."""

    def describe(self) -> dict[str, Any]:
        """Plain facts for the log. ``source`` names the kind."""
        return {"source": type(self).__name__}

    def join_session(self, prefix: str, data_saved: DataSaved) -> None:
        """The session's files begin with ``prefix``. A slow ``close`` belongs in ``data_saved``."""

    def run_setup(self) -> bool:
        """Run the tracker's own calibration screens, and say whether it was calibrated.

        If this or ``run_drift_check`` takes ``options``, it is given those of ``calibrate``.
        """
        return False

    def point_calibration(self) -> PointCalibration | None:
        """Where the tracker has no screens of its own, the means to calibrate it on ours."""
        return None

    def run_drift_check(self, x: float, y: float) -> None:
        """Run the tracker's own drift check at ``x``, ``y`` in pixels, where it has one."""

    def setup_result(self) -> dict[str, Any]:
        """What the tracker said of its last calibration or drift check, for the log."""
        return {}

    def reconnect(self) -> bool | None:
        """Between trials, reopen a link that was lost, and return True if so. May block."""

    def start_trial(self, trial: TrialFacts) -> None:
        """The page of ``trial`` is about to be read."""

    def start_recording(self) -> None:
        """Begin to deliver gaze, and forget any from before. May block."""

    def mark(self, text: str, time: float) -> None:
        """Write ``text`` into the tracker's own file, for ``time`` in seconds. Must not block."""

    def show_target(self, x: float, y: float) -> None:
        """A target is shown at ``x``, ``y`` in pixels. For sources that imitate a participant."""

    def was_aborted(self) -> bool:
        """Whether the experimenter has aborted this recording on the tracker. Must not block."""
        return False

    def abort_choice(self, options: SetupOptions) -> str:
        """After an abort, wait for what is to follow: "repeat", "skip", "end" or "unknown".

        ``options`` give the look of any screens that are shown meanwhile.
        """
        return "unknown"

    def stop_recording(self) -> None:
        """Stop delivering gaze. May block."""

    def stop_trial(self) -> None:
        """The page has gone."""

    def close(self) -> None:
        """Save and release what this source opened. Safe to call twice."""

    def _report_fault(self, fault: str) -> None:
        """An error would end the session of someone who cannot come again, so this only warns."""
        self.tracker_fault = fault
        warn(fault)
