"""How displays follow a LineTracker."""

from collections.abc import Sequence
from typing import Any

from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record


class TrialObserver:
    """Put one in ``reader.observers`` to be told what happens, after the reader has updated."""

    def describe(self) -> dict[str, Any]:
        """Its kind and its settings, for the log."""
        return {"display": type(self).__name__}

    def before_layout(self) -> None:
        """The last chance to change the text."""

    def trial_started(self, trial: Trial) -> None:
        """The page's layout has been read; no gaze has come yet."""

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        """What one ``update`` brought; at the trial's end, its last events."""

    def trial_ended(self, trial: Trial) -> None:
        """The last chance to add to ``reader.summary`` or to the trial's log."""
