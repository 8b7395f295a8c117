"""Records from an EyeLink, and notices when it does not."""

import contextlib
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Notice, Record
from psychopy_confla.errors import InputError, TrackerError, require_choice
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.eyelink import protocol, screens
from psychopy_confla.sources.eyelink.link import Host, OwnHost, edf_name
from psychopy_confla.sources.eyelink.stream import Stream
from psychopy_confla.sources.eyelink.trials import EdfTrials
from psychopy_confla.sources.setup import USUAL_SETUP, SetupOptions, is_open, show_notice

_RATES = ("250", "500", "1000", "2000")
_DOWN = "The EyeLink's link is down. Check its cable and Host."


class EyeLinkSource(GazeSource):
    """Connects to ``address`` (None: dummy mode) and fetches ``edf`` into ``folder`` at the end.

    A ``connection`` that the experiment holds (or ``"current"``: the one open when recording
    starts) is never marked with trials, reopened or closed.
    """

    trial_marks: EdfTrials | None

    def __init__(
        self,
        win: Any,
        *,
        address: str | None = "100.1.1.1",
        edf: str | None = None,
        folder: str | os.PathLike[str] = "data",
        eye: str = "both",
        tracker_fixations: bool = False,
        connection: Any = None,
        sample_rate: int | None = None,
        commands: str | Iterable[str] = (),
    ) -> None:
        self._win, self._folder = win, Path(folder).resolve()
        self.gives_fixations = bool(tracker_fixations)
        self._stream = Stream(eye, self.gives_fixations)
        self._edf = edf_name(edf) if edf else None
        settings = protocol.split_commands(commands)
        if sample_rate is not None:
            require_choice("sample rate", str(sample_rate).removesuffix(".0"), _RATES)
            settings.insert(0, f"sample_rate = {int(sample_rate)}")
        if connection is not None and settings:
            raise InputError("Send the sample rate and commands where the connection is opened.")
        self._own = self._connect(address, settings) if connection is None else None
        self._host = self._own or Host(connection)
        self.trial_marks = EdfTrials(self._host, self._folder) if self._own else None
        self._notices: list[Record] = []
        self._wanted = self._recording = self._started_here = self._down = self._refused = False
        self._said: dict[str, Any] = {}

    def describe(self) -> dict[str, Any]:
        name = "eyelink_dummy" if self._host.link.isConnected() < 0 else "eyelink"
        edf = self._own.files[-1] if self._own else None
        return {"source": name, "eye": self._stream.eyes.eye, "edf": edf}

    def run_setup(self, options: SetupOptions = USUAL_SETUP) -> bool:
        self._said = screens.set_up(self._host, self._win, options)
        return self._said.pop("calibrated")

    def run_drift_check(self, x: float, y: float, options: SetupOptions = USUAL_SETUP) -> None:
        self._said = screens.host_check(self._host, self._win, options, x, y)

    def setup_result(self) -> dict[str, Any]:
        return self._said

    def reconnect(self) -> bool:
        # A pulled cable that pylink has not noticed shows as a refusal to record.
        if not self._own or (self._host.link.isConnected() and not self._refused):
            return False
        if self.trial_marks:
            self.trial_marks.finish()
        try:
            self._own.reopen()
        except TrackerError as error:
            self._notices.append(Notice("reopening_failed", now(), str(error)))
            return False
        self._refused = False
        self._notices.append(Notice("link_reopened", now(), self._own.files[-1]))
        return True

    def start_recording(self) -> None:
        self._wanted, self._down = True, False
        if not self._host.link.isConnected():
            self._fail(_DOWN)
        elif self._record() and self._started_here:
            time.sleep(protocol.MARGIN)

    def poll(self) -> list[Record]:
        link = self._host.link
        if self._down != (down := not link.isConnected()):
            self._down = down
            self._notices.append(Notice("link_lost" if down else "link_restored", now()))
            if down and self._recording:
                self._fail(_DOWN)
            elif self._wanted and not down:
                self._record(restart=False)
        elif self._recording and (state := self._host.recording_state()):
            fault = f"The EyeLink's Host stopped recording (code {state})."
            self._fail(fault, "recording_stopped", state)
        records, self._notices = self._notices, []
        return records + self._stream.drain(link)

    def mark(self, text: str, time: float) -> None:
        self._host.message(protocol.timed(text, time))

    def stop_recording(self) -> None:
        if self._started_here and self._host.link.isConnected():
            time.sleep(protocol.MARGIN)
            # A pulled cable can show first here.
            with contextlib.suppress(RuntimeError):
                self._host.link.stopRecording()
        self._wanted = self._recording = self._started_here = False

    def close(self) -> None:
        if not (self._own and self.trial_marks and self._own.has_unfetched_files):
            return
        self.stop_recording()
        self.trial_marks.finish()
        self._own.close_file()
        notice = "The EDF file is being copied from the EyeLink. Please wait."
        print(f"psychopy-confla: {notice}")
        try:
            if is_open(self._win):
                show_notice(self._win, notice, USUAL_SETUP.colors(self._win)[0])
        finally:
            session = None if self._edf else self.trial_marks.session
            self._own.fetch_and_close(self._folder / (session or Path(self._own.files[0]).stem))

    def _connect(self, address: str | None, commands: list[str]) -> OwnHost:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {self._folder} ({error.strerror}). Choose another."
            ) from None
        edf = self._edf or protocol.unused_edf_name()
        return OwnHost(address, edf, Screen(self._win, "pix"), commands)

    def _record(self, restart: bool = True) -> bool:
        # A dummy always claims to be recording, so our own link is not asked at first.
        start = (restart and bool(self._own)) or self._host.recording_state() != 0
        reason = self._host.record() if start else None
        try:
            self._stream.begin(self._host.link)
        except RuntimeError as error:
            reason = reason or str(error)
        self._refused = bool(reason)
        if reason:
            fault = f"The EyeLink does not start recording ({reason}). Check its cable and Host."
            self._fail(fault, "recording_failed")
            return False
        self._started_here = start or bool(self._own)
        self._recording, self.tracker_fault = True, None
        if self.trial_marks and restart:
            self.trial_marks.recording_started()
        return True

    def _fail(
        self, fault: str, kind: str | None = None, result: int = protocol.TRIAL_ERROR
    ) -> None:
        self._recording = False
        if kind:
            self._notices.append(Notice(kind, now(), fault))
        if self.trial_marks:
            self.trial_marks.result = result
        self._report_fault(fault)
