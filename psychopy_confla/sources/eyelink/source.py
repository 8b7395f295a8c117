"""Records from an EyeLink, and notices when it does not."""

import contextlib
import os
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Notice, Record
from psychopy_confla.errors import InputError, TrackerError, require_choice, warn
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import DataSaved, GazeSource
from psychopy_confla.sources.eyelink import protocol, screens
from psychopy_confla.sources.eyelink.edf import EdfFile, edf_name, how_to_fetch, notes_in
from psychopy_confla.sources.eyelink.link import Host, OwnHost
from psychopy_confla.sources.eyelink.stream import Stream
from psychopy_confla.sources.eyelink.trials import EdfTrials
from psychopy_confla.sources.setup import USUAL_SETUP, SetupOptions, is_open, show_notice

_RATES = ("250", "500", "1000", "2000")
_DOWN = "The EyeLink's link is down. Check its cable and Host."


class EyeLinkSource(GazeSource):
    """An EyeLink, through pylink.

    A ``connection`` that the experiment holds gets only ``TEXT_ONSET``, ``LINE`` and ``BOUNDARY``.
    It is never reopened or closed, and its abort menu is left to the experiment. Recording is
    started only if it is not running. We empty its queue, so SR Research's Buffered Data component
    cannot be used alongside.

    Args:
        address: The Host's, 100.1.1.1 by default. None is pylink's dummy mode, which gives no gaze.
        edf: Up to 8 letters, digits or ``_``. A name used before replaces that file on the Host,
            unless it is yet to be fetched; the default, made from the time, never does. The log
            records it.
        folder: Where the EDF is fetched to at the end. The copy is named ``edf``, or else like the
            log. Nothing there is overwritten.
        sample_rate: 250, 500, 1000 or 2000. Left out, the Host keeps its own.
        commands: Further Host commands, as a list or with semicolons between them. One that the
            Host refuses stops the experiment at its start. A ``%`` needs no doubling.
        backdrop: ``False``, in Builder *Show the page on the Host* unticked, shows the lines' boxes
            on the Host instead of the page.
        eye: "both", "left" or "right". If the Host tracks only the other eye, that one is used,
            with a warning.
        tracker_fixations: Log the EyeLink's own fixations (the right eye's, given two) and peak
            velocities. Samples still decide at landing.
        connection: A pylink object that your experiment holds, or ``"current"`` for the one that SR
            Research's Builder plugin opened.
    """

    trial_marks: EdfTrials | None

    def __init__(
        self,
        win: Any,
        *,
        address: str | None = protocol.USUAL_ADDRESS,
        edf: str | None = None,
        folder: str | os.PathLike[str] = "data",
        eye: str = "both",
        tracker_fixations: bool = False,
        connection: Any = None,
        sample_rate: int | None = None,
        commands: str | Iterable[str] = (),
        backdrop: bool = True,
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
        self._settings, self._screen = settings, Screen(win, "pix")
        #: The session's files on the Host, one for each time that the link was opened.
        self._files: list[EdfFile] = []
        self._session_name: str | None = None
        self._data_saved: DataSaved = contextlib.nullcontext
        self._own = self._connect(address) if connection is None else None
        self._host = self._own or Host(connection)
        self.trial_marks = EdfTrials(self._host, self._folder, backdrop) if self._own else None
        self._aborted = self._in_menu = self._closed = self._left_recording = False
        self._notices: list[Record] = []
        self._wanted = self._recording = self._started_here = self._down = self._refused = False
        self._said: dict[str, Any] = {}

    def describe(self) -> dict[str, Any]:
        name = "eyelink_dummy" if self._host.link.isConnected() < 0 else "eyelink"
        edf = self._files[-1].name if self._own else None
        return {"source": name, "eye": self._stream.eyes.eye, "edf": edf}

    def join_session(self, prefix: str, data_saved: DataSaved) -> None:
        self._data_saved = data_saved
        if not (self._session_name or self._closed):
            self._session_name = Path(prefix).name
            self._note_files()

    def run_setup(self, options: SetupOptions = USUAL_SETUP) -> bool:
        self._said = screens.set_up(self._host, self._win, options)
        return self._said.pop("calibrated")

    def run_drift_check(self, x: float, y: float, options: SetupOptions = USUAL_SETUP) -> None:
        self._said = screens.host_check(self._host, self._win, options, x, y)

    def setup_result(self) -> dict[str, Any]:
        return self._said

    def reconnect(self) -> bool:
        if self._left_recording and self._host.link.isConnected():
            self._left_recording = False
            self._host.go_offline()  # The link has come back by itself, too late for the stop.
        # A pulled cable that pylink has not noticed shows as a refusal to record.
        if not self._own or (self._host.link.isConnected() and not self._refused):
            return False
        if self.trial_marks:
            self.trial_marks.finish()
        try:
            self._own.connect()
            self._open_file(self._own)
        except TrackerError as error:
            self._notices.append(Notice("reopening_failed", now(), str(error)))
            return False
        self._refused = self._closed = False
        self._notices.append(Notice("link_reopened", now(), self._files[-1].name))
        return True

    def start_recording(self) -> None:
        self._wanted, self._down, self._aborted = True, False, False
        if not self._host.link.isConnected():
            self._fail(_DOWN)
        elif self._own and self._own.link.breakPressed():  # Ctrl+C in the EyeLink's screens.
            self._stopped(protocol.ABORT_EXPERIMENT)
        elif self._record() and self._started_here:
            time.sleep(protocol.MARGIN)

    def poll(self) -> list[Record]:
        link = self._host.link
        if self._down != (down := not link.isConnected()):
            self._down = down
            self._notices.append(Notice("link_lost" if down else "link_restored", now()))
            if down and self._recording:
                self._fail(_DOWN)
            elif self._wanted and not (down or self._aborted):
                self._record(restart=False)
        self._watch_recording()
        records, self._notices = self._notices, []
        return records + self._stream.drain(link)

    def mark(self, text: str, time: float) -> None:
        self._host.message(protocol.timed(text, time))

    def was_aborted(self) -> bool:
        self._watch_recording()
        return self._aborted

    def abort_choice(self, options: SetupOptions) -> str:
        if not (self._aborted and self.trial_marks):
            return "unknown"
        if self._in_menu:
            self._in_menu = False
            self.trial_marks.result = screens.abort_menu(self._host, self._win, options)
        return protocol.ABORT_CHOICES.get(self.trial_marks.result, "unknown")

    def stop_recording(self) -> None:
        self._left_recording |= self._started_here and not self._host.link.isConnected()
        if self._started_here and self._host.link.isConnected():
            time.sleep(protocol.MARGIN)
            # A pulled cable can show first here.
            with contextlib.suppress(RuntimeError):
                self._host.link.stopRecording()
        self._wanted = self._recording = self._started_here = False

    def close(self) -> None:
        if self._closed or not (self._own and self.trial_marks):
            return
        self._closed = True
        with self._data_saved(), contextlib.closing(self._own):
            self.stop_recording()
            self.trial_marks.finish()
            self._own.close_file()
            notice = "The EDF file is being copied from the EyeLink. Please wait."
            print(f"psychopy-confla: {notice}")
            try:
                if is_open(self._win):
                    show_notice(self._win, notice, USUAL_SETUP.colors(self._win)[0])
            finally:
                self._fetch_files(self._own)

    def _connect(self, address: str | None) -> OwnHost:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {self._folder} ({error.strerror}). Choose another."
            ) from None
        if left := ", ".join(note.stem for note in notes_in(self._folder)):
            warn(f"An earlier run left {left} on the EyeLink's Host. {how_to_fetch(self._folder)}")
        self._open_file(host := OwnHost(address))
        return host

    def _open_file(self, host: OwnHost) -> None:
        """Never under the name of a file that is yet to be fetched, which would be emptied."""
        taken = [each.name for each in self._files] + [e.stem for e in notes_in(self._folder)]
        name = protocol.unused_edf_name(taken, self._edf)
        host.open_file(name, self._screen, self._settings)
        self._files.append(EdfFile(name, host.address or "", self._folder, Path(name).stem))
        self._note_files()

    def _note_files(self) -> None:
        for part, file in enumerate(self._files, 1):
            session = None if self._edf else self._session_name
            stem = session or Path(self._files[0].name).stem
            file.stem = f"{stem}_part{part}" if part > 1 else stem
            if file.address and not file.fetched:  # A dummy has no address, and keeps no file.
                file.write_note()

    def _fetch_files(self, host: OwnHost) -> None:
        for file in (each for each in self._files if each.address and not each.fetched):
            try:
                file.fetch(host)
            except (OSError, RuntimeError) as error:
                problem = f"{file.name} was not fetched ({error}), and is still on the Host."
                print(f"psychopy-confla: {problem} {how_to_fetch(self._folder)}", file=sys.stderr)

    def _watch_recording(self) -> None:
        watched = self._recording and self._host.link.isConnected()
        if watched and (state := self._host.recording_state()) != protocol.TRIAL_OK:
            self._stopped(state)

    def _stopped(self, state: int | None) -> None:
        self._in_menu = state is None
        aborted = self._in_menu or state in protocol.ABORT_CHOICES
        self._aborted, why = aborted and bool(self._own), "aborted" if aborted else f"code {state}"
        fault = f"The EyeLink's Host stopped recording ({why})."
        self._fail(fault, "recording_stopped", state or protocol.TRIAL_ERROR)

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
