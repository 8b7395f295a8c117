"""Names that earlier releases had, which lead to where their state now lives."""

from collections.abc import Callable
from typing import Any

from psychopy_confla.runtime.session import Session
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.sources.base import GazeSource


def keep_released_names() -> None:
    for name in ("drift_prior", "next_trial", "calibration_doubt", "setup_options"):
        _forward(GazeSource, name, Session.of, name)
    _forward(GazeSource, "records_for_trial", lambda source: Session.of(source).link, "recording")
    _forward(GazeSource, "edf_trials", lambda source: source, "trial_marks")
    _forward(LineTracker, "observers", lambda reader: reader, "displays")
    _forward(LineTracker, "state", lambda reader: reader, "_shown")


def _forward(kind: type, released: str, owner_of: Callable[[Any], Any], name: str) -> None:
    def read(self: Any) -> Any:
        return getattr(owner_of(self), name)

    def write(self: Any, value: Any) -> None:
        setattr(owner_of(self), name, value)

    setattr(kind, released, property(read, write, doc="Kept for programs of earlier releases."))
