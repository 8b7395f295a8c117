"""Records from ioHub's tracker. Its plugins report most failures by what they return."""

import contextlib
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from psychopy_confla.clock import now, offset_from
from psychopy_confla.core.gaze import Notice, Record
from psychopy_confla.errors import InputError, TrackerError, warn
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import DataSaved, GazeSource, TrialFacts
from psychopy_confla.sources.eyelink import protocol
from psychopy_confla.sources.eyelink.trials import EdfTrials
from psychopy_confla.sources.iohub import calibration
from psychopy_confla.sources.iohub.device import Device
from psychopy_confla.sources.iohub.samples import Samples
from psychopy_confla.sources.setup import USUAL_SETUP, SetupOptions

_RECORDING_ATTEMPTS = 3
# Seconds without a sample before the tracker is asked why: each question is a round trip.
_SILENCE = 0.25


class IoHubSource(GazeSource):
    """Any tracker that PsychoPy supports, through ioHub.

    We read ioHub's global event buffer, so components that read the tracker's own keep working, but
    your own ``io.getEvents()`` calls would compete. Call ``source.close()`` before ioHub quits.

    Args:
        tracker: The experiment's ``eyetracker``.
        mark_trials: Send ``TRIALID``, each ``TRIAL_VAR`` and ``TRIAL_RESULT`` to ioHub's HDF5 file.
            Give False if your experiment sends those itself.
        commands: For an EyeLink's Host. ioHub does not say if one is refused.
    """

    trial_marks: EdfTrials | None

    def __init__(
        self,
        win: Any,
        *,
        tracker: Any = None,
        mark_trials: bool = True,
        commands: str | Iterable[str] = (),
    ) -> None:
        self._win, self._device = win, Device(tracker)
        device, settings = self._device, protocol.split_commands(commands)
        if settings and device.model != "eyelink":
            raise InputError("Host commands are for an EyeLink. Leave them out for this tracker.")
        for command in settings:
            device.command(command)
        self._commands, self._mark_trials = settings, mark_trials
        self._trial: TrialFacts | None = None
        self.exact = device.model == "mouse"
        self.stand_in = "the mouse" if self.exact else ""
        self.trial_marks = EdfTrials(device) if device.model == "eyelink" and mark_trials else None
        self._screen = Screen(win)
        self._samples = Samples(device.model, self._screen)
        self._notices: list[Record] = []
        self._files: list[str] = []
        self._started_here = self._recording = self._aborted = False
        self._shift = self._since = self._heard = 0.0
        self._said: dict[str, Any] = {}

    def describe(self) -> dict[str, Any]:
        name = "iohub_dummy" if self._device.is_dummy else "iohub"
        return {"source": name, "tracker": self._device.path}

    def join_session(self, prefix: str, data_saved: DataSaved) -> None:
        if self.trial_marks and not self.trial_marks.folder:
            self.trial_marks.folder = Path(prefix).resolve().parent

    def run_setup(self, options: SetupOptions = USUAL_SETUP) -> bool:
        self._said = calibration.run(self._device, self._win, self._screen, options)
        return self._said.pop("calibrated")

    def setup_result(self) -> dict[str, Any]:
        return self._said

    def reconnect(self) -> bool:
        device = self._device
        try:
            if device.is_connected():
                return False
            if self.trial_marks:
                self.trial_marks.finish()
            device.connect()
        except TrackerError as error:
            self._notices.append(Notice("reopening_failed", now(), str(error)))
            return False
        edf = self._open_another_edf() if device.model == "eyelink" else ""
        self._notices.append(Notice("link_reopened", now(), edf))
        return True

    def start_trial(self, trial: TrialFacts) -> None:
        if self._mark_trials:
            self._trial = trial
            self._device.note(f"TRIALID {trial.number}")

    def start_recording(self) -> None:
        device, self._aborted = self._device, False
        try:
            self._started_here = not device.is_recording()
            if self._started_here and not any(device.record() for _ in range(_RECORDING_ATTEMPTS)):
                raise TrackerError("ioHub's tracker does not start recording. Check its cable.")
            device.events()
            # Builder sets ioHub's clock to its globalClock, which is not ours.
            self._shift, self._since = offset_from(device.time), device.time()
        except TrackerError as error:
            self._fail("recording_failed", str(error))
            return
        self._recording, self.tracker_fault, self._heard = True, None, now()
        if self.trial_marks:
            self.trial_marks.recording_started()
        if self._started_here and device.model == "eyelink":
            time.sleep(protocol.MARGIN)

    def poll(self) -> list[Record]:
        events = [each for each in self._device.events() if each.time >= self._since]
        if samples := self._samples.convert(events, self._shift):
            self._heard = now()
        elif self._recording and now() - self._heard > _SILENCE:
            self._heard = now()
            self._aborted = self._device.in_abort_menu()
            if self._aborted:
                self._fail("recording_stopped", "The EyeLink's Host stopped recording (aborted).")
            elif not self._device.is_recording():
                self._fail("recording_stopped", "ioHub's tracker stopped recording.")
        records, self._notices = self._notices, []
        return [*records, *samples]

    def mark(self, text: str, time: float) -> None:
        self._device.message(protocol.timed(text, time))

    def was_aborted(self) -> bool:
        return self._aborted

    def stop_recording(self) -> None:
        started, self._started_here, self._recording = self._started_here, False, False
        if started:
            if self._device.model == "eyelink":
                time.sleep(protocol.MARGIN)
            # The next recording will report a tracker that has gone.
            with contextlib.suppress(TrackerError):
                self._device.stop()

    def stop_trial(self) -> None:
        trial, self._trial = self._trial, None
        if trial:
            result = protocol.TRIAL_ERROR if self.tracker_fault else protocol.TRIAL_OK
            for text in (*protocol.variable_messages(trial.variables), f"TRIAL_RESULT {result}"):
                self._device.note(text)

    def close(self) -> None:
        if self.trial_marks:
            self.trial_marks.finish()

    def _open_another_edf(self) -> str:
        """The plugin reconnects without a file, and at the end fetches only its first."""
        self._files.append(edf := protocol.unused_edf_name(self._files))
        corners = protocol.corners(self._screen)
        opening = f"open_data_file {edf}", f"screen_pixel_coords = {corners}"
        for command in (*opening, *self._commands):
            self._device.command(command)
        self._device.message(f"DISPLAY_COORDS {corners}")
        warn(f"Recording goes on in {edf}. Afterwards, run: confla fetch FOLDER --edf {edf}")
        return edf

    def _fail(self, kind: str, fault: str) -> None:
        self._recording = False
        self._notices.append(Notice(kind, now(), fault))
        if self.trial_marks:
            self.trial_marks.result = protocol.TRIAL_ERROR
        self._report_fault(fault)
