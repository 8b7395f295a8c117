"""The session's log. The frame loop only queues; a thread formats and writes."""

import functools
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.assignment import Assignment
from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record
from psychopy_confla.errors import InputError
from psychopy_confla.files.naming import free_stem
from psychopy_confla.log.format import ENDINGS
from psychopy_confla.log.writing import LogFiles
from psychopy_confla.shutdown import call_at_exit

_FLUSH_EVERY = 0.25
_open_logs: dict[str, "SessionLog"] = {}


def open_log(prefix: str | os.PathLike[str]) -> "SessionLog":
    """The log with this prefix, which LineTrackers share."""
    key = os.path.abspath(prefix)
    if key not in _open_logs or _open_logs[key].closed:
        _open_logs[key] = SessionLog(key)
    return _open_logs[key]


class SessionLog:
    """Never overwrites: where ``p01`` is taken, ``prefix`` becomes ``p01_2``."""

    def __init__(self, wanted: str) -> None:
        self.prefix = free_stem(wanted, ENDINGS)
        try:
            Path(self.prefix).parent.mkdir(parents=True, exist_ok=True)
            self._files = LogFiles(self.prefix)
        except OSError as error:
            raise InputError(
                f"The log cannot be written at {wanted} ({error.strerror}). Choose another folder."
            ) from None
        self.next_trial = 0
        #: Why the disk is not being written at the moment, or None.
        self.problem = self._files.flush()
        self.closed = False
        self._queue: deque[Callable[[], None]] = deque()
        self._lock = threading.Lock()
        threading.Thread(target=self._keep_flushing, name="confla log", daemon=True).start()
        call_at_exit(self.close)

    def start_trial(self, trial: Trial, settings: dict[str, Any]) -> None:
        self._later(self._files.start_trial, trial, settings)

    def write_records(self, records: Sequence[Record]) -> None:
        self._later(self._files.write_records, records)

    def write_events(self, events: Sequence[Event]) -> None:
        self._later(self._files.write_events, events)

    def note(self, kind: str, time: float, **details: Any) -> None:
        self._later(self._files.note, kind, time, details)

    def end_trial(self, smoothed: Sequence[Assignment], summary: dict[str, Any]) -> None:
        """Waits for the disk, so that the files can be read as soon as a trial is over."""
        self._later(self._files.end_trial, smoothed, now(), summary)
        self._flush()

    def close(self) -> None:
        if self.closed:
            return
        self.closed = True
        self._flush()
        if self.problem:
            with self._lock:
                print(f"psychopy-confla: {self.problem} {self._files.rescue()}", file=sys.stderr)

    def _later(self, action: Callable[..., None], *arguments: Any) -> None:
        self._queue.append(functools.partial(action, *arguments))

    def _keep_flushing(self) -> None:
        while not self.closed:
            time.sleep(_FLUSH_EVERY)
            self._flush()

    def _flush(self) -> None:
        with self._lock:
            while self._queue:
                self._queue.popleft()()
                time.sleep(0)  # Lets a waiting frame have the interpreter.
            earlier, self.problem = self.problem, self._files.flush()
        if self.problem and not earlier:
            print(
                f"psychopy-confla: {self.problem} Data are kept in memory meanwhile: "
                "free some space, or close the file in Excel.",
                file=sys.stderr,
            )
