"""What lasts for a participant's whole visit."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from psychopy_confla.core.events import DriftPrior
from psychopy_confla.core.saccades import Saccades
from psychopy_confla.errors import do_all
from psychopy_confla.files.output import free_stem
from psychopy_confla.log.writing import LogWriter, open_log
from psychopy_confla.runtime.link import Link
from psychopy_confla.runtime.marker import Marker
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.setup import USUAL_SETUP

if TYPE_CHECKING:
    from psychopy_confla.runtime.trial import Trial

# Beyond this drift, in lines, or this share of lost samples, recalibrating is suggested.
_MOST_DRIFT, _MOST_LOSS = 1.0, 0.25
# By the identity of the source, since a user's source need not be hashable.
_sessions: dict[int, "Session"] = {}


class Session:
    """One participant at one tracker. All LineTrackers with the same source share it."""

    def __init__(self, source: GazeSource) -> None:
        self.source, self.link = source, Link(source)
        self.marker = Marker(self.link, self.reconnect)
        self.running: list[Trial] = []
        #: The lowest number that no trial on this source has.
        self.next_trial = 0
        #: The error and noise, as the last trial or check left them. A calibration forgets them.
        self.drift_prior: DriftPrior | None = None
        #: What is known of this reader's saccades, once a display has wanted landings predicted.
        self.saccades: Saccades | None = None
        #: Why the next check will suggest recalibrating.
        self.calibration_doubt: str | None = None
        #: What the last ``calibrate`` chose. Checks and recalibrations use it too.
        self.setup_options = USUAL_SETUP
        #: Whether each of the first boundary changes was late, by which the set-up is judged.
        self.late_changes: list[bool] = []
        self._experiment: Any = None
        self.exiting = False

    @classmethod
    def of(cls, source: GazeSource) -> "Session":
        if id(source) not in _sessions:
            _sessions[id(source)] = cls(source)
        return _sessions[id(source)]

    def open_log(self, prefix: str | os.PathLike[str] | None, experiment: Any) -> LogWriter | None:
        """The log at this prefix, if any. The tracker's own file is named after the first."""
        log = None if prefix is None else open_log(prefix)
        name = log.prefix if log else getattr(experiment, "dataFileName", None)
        self._experiment = experiment or self._experiment
        if name:
            self.source.join_session(name, self._data_saved)
        return log

    def next_number(self, log: LogWriter | None) -> int:
        """Trials on another source may have written to the same log."""
        return max(self.next_trial, log.next_trial if log else 0)

    def take_over(
        self,
        prior: DriftPrior | None,
        drift: float,
        data_loss: float,
        saccades: Saccades | None = None,
    ) -> None:
        """All that a trial leaves behind: what it learnt, and its last ``drift`` in lines."""
        self.saccades = saccades or self.saccades
        # What a check measured holds for the one text that it led into.
        earlier = self.drift_prior and replace(self.drift_prior, measured=False)
        self.drift_prior = prior or earlier
        if drift > _MOST_DRIFT:
            self.calibration_doubt = f"In the last trial, gaze had drifted by {drift:.1f} lines."
        elif data_loss > _MOST_LOSS:
            self.calibration_doubt = f"In the last trial, {data_loss:.0%} of the samples were lost."

    def reconnect(self) -> None:
        if self.source.reconnect() is True:
            self.drift_prior = None
            self.calibration_doubt = "The link to the tracker was lost and has been reopened."

    def await_choice(self) -> str:
        """What is to follow an abort on the tracker. On the way out, saving waits for nobody."""
        return "unknown" if self.exiting else self.source.abort_choice(self.setup_options)

    def obey(self, choice: str) -> None:
        """Act on what the experimenter chose after an abort on the tracker."""
        self.drift_prior = None  # The abort menu also leads to a calibration.
        if choice == "end" and not self.running:
            from psychopy import core

            core.quit()  # As with Escape, all is saved and fetched on the way out.

    def clear_for_setup(self) -> None:
        """Before a calibration or a check, whose gaze belongs to no trial."""
        self.link.release_all()
        self.marker.finish()
        self.reconnect()

    def close(self) -> None:
        self.exiting = True
        do_all(*(trial.end for trial in self.running), self.link.release_all)

    @contextlib.contextmanager
    def _data_saved(self) -> Iterator[None]:
        """PsychoPy saves its data last of all, so a copy stands in for its file meanwhile."""
        if not (name := getattr(self._experiment, "dataFileName", None)):
            yield
            return
        copy = free_stem(os.path.abspath(name), [".csv"]) + ".csv"
        with contextlib.suppress(Exception):  # No failure here may cost the tracker's file.
            self._experiment.saveAsWideText(copy, delim=",")
        try:
            yield
        finally:
            # If the copy stayed, PsychoPy would give its own file another name.
            with contextlib.suppress(OSError):
                os.remove(copy)
