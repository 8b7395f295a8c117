"""A session's log files. The frame loop only queues; a thread formats and writes.

``p01_samples.csv``
    It has ``trial``, ``kind``, ``time``, ``x``, ``y``, ``end``, ``peak_velocity`` for all gaze, in
    order of arrival. ``kind`` is ``sample`` (``nan`` where lost), or ``fixation`` for a tracker's
    own, which alone uses the last two columns.
``p01_raw.csv``
    It has ``trial``, ``time``, and what else the tracker gave with each sample. For Tobii that is
    every field, under its name in tobii-research and in Tobii's units, with ``_x``, ``_y`` and
    ``_z`` for points. For an EyeLink and ioHub's trackers it is ``left_pupil`` and ``right_pupil``
    in the tracker's own unit, ``nan`` where unseen.
``p01_trials.jsonl``
    A line for each trial: ``format`` (1), package ``version``, the Line Tracker's name as
    ``reader``, model and settings, source, screen size, the displays and their settings, variables,
    the ``texts`` as they were given, and the layout of lines, words, characters and areas. It also
    has ``stuck_after``, and for a window that predicts, the trial that the ``saccades`` were last
    ``learnt_in``. The samples of those trials are all that is needed to work each prediction out
    again.
``p01_rows.txt``
    With an ``experiment``, this comma-separated table has the rows of PsychoPy's data file,
    numbered from 0 in ``confla.row``. The row that is still open is there too, as far as it has
    come.

A thread adds to the files four times a second, so frames never wait for the disk. Escape, an
exception and SIGTERM keep everything. A hard kill loses PsychoPy's own file, of which the log has a
copy. It also loses what was not yet written, and that trial's columns from ``revised_line`` on;
``confla assign`` works those from ``final_line`` on out again from the samples. If a file is locked
or the disk is full, a message says so and the data wait in memory. If they still cannot be written
at exit, the whole log is saved in a temporary folder, whose name is printed. Move it to a safe
place; it opens like any other log. If that folder has no room either, the message says which file
has lost which rows.

``confla assign``, ``measures`` and ``report`` name the trials of a log that are incomplete. Where
samples are missing, they use the logged fixations and answers.
"""

import os
import sys
import tempfile
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from psychopy_confla.core.gaze import RawSample, Record
from psychopy_confla.errors import InputError
from psychopy_confla.files.output import free_stem
from psychopy_confla.files.tables import csv_text
from psychopy_confla.log import format as form
from psychopy_confla.log.growing import GrowingFile
from psychopy_confla.shutdown import call_at_exit

# Seconds: between writes, for which the log's thread works at a stretch, and for which it leaves
# a frame's work alone.
_FLUSH_EVERY, _STRETCH, _HOLD_BACK = 0.25, 0.0005, 0.01
_open_logs: dict[str, "LogWriter"] = {}


def open_log(prefix: str | os.PathLike[str]) -> "LogWriter":
    """The log with this prefix, which LineTrackers share."""
    key = os.path.abspath(prefix)
    if key not in _open_logs or _open_logs[key].closed:
        _open_logs[key] = LogWriter(key)
    return _open_logs[key]


class _Courtesy:
    """NumPy lets go of the interpreter in most calls, and each would wait for a row of the log."""

    def __init__(self) -> None:
        self.asked, self._since = False, 0.0

    def __enter__(self) -> None:
        self.asked = True

    def __exit__(self, *_: object) -> None:
        self.asked = False

    def give_way(self) -> None:
        """Call between two rows. It gives up after a few tries, so that the log gets on."""
        if time.perf_counter() - self._since > _STRETCH:
            time.sleep(0)
            for _ in range(3):
                if self.asked:
                    time.sleep(_HOLD_BACK)
            self._since = time.perf_counter()


class LogWriter:
    """Has no current trial: each row names its own. Where ``p01`` is taken, it writes ``p01_2``.

    The ``add`` methods and ``finish_fixations`` belong to the log's thread: see ``later``.
    """

    def __init__(self, wanted: str) -> None:
        self.prefix = free_stem(wanted, form.ENDINGS)
        self._columns = list(form.FIXATION_COLUMNS)
        # Small files first: they are worth most where there is not room for all.
        self._files = {form.TRIALS: GrowingFile(Path(self.prefix + form.TRIALS))}
        self._add_table(form.FIXATIONS, self._columns)
        self._add_table(form.EVENTS, form.EVENT_COLUMNS)
        self._add_table(form.SAMPLES, form.SAMPLE_COLUMNS)
        try:
            Path(self.prefix).parent.mkdir(parents=True, exist_ok=True)
            for file in self._files.values():
                file.path.touch(exist_ok=False)
        except OSError as error:
            raise InputError(
                f"The log cannot be written at {wanted} ({error.strerror}). Choose another folder."
            ) from None
        #: The lowest number that no trial of this log has.
        self.next_trial = 0
        #: Why the disk is not being written at the moment, or None.
        self.problem: str | None = None
        self.closed = False
        #: Called on the log's thread each time that the files are about to be written.
        self.before_writing: Callable[[], None] | None = None
        #: The fixation rows of the running trials, which get their final lines later.
        self._unfinished: list[dict[str, Any]] = []
        self._queue: deque[tuple[Any, ...]] = deque()
        self._lock = threading.Lock()
        #: A frame's work goes within this, so that the log's thread keeps out of its way.
        self.holding_back = _Courtesy()
        self.flush()
        threading.Thread(target=self._keep_flushing, name="confla log", daemon=True).start()
        call_at_exit(self.close)

    def later(self, action: Callable[..., None], *arguments: Any) -> None:
        """Have the log's thread call this. The arguments must not change meanwhile."""
        self._queue.append((action, *arguments))

    def note(self, kind: str, time: float, /, **details: Any) -> None:
        """Log an event that belongs to no trial."""
        self.later(self.add_event, None, kind, time, form.plain(details))

    def add_file(self, ending: str, columns: Collection[str] = ()) -> GrowingFile:
        """One more file, which is written after the others. Add to it in ``before_writing``."""
        with self._lock:
            self._add_table(ending, columns)
        return self._files[ending]

    def flush(self) -> None:
        """Write all that is queued, and wait for the disk."""
        self.holding_back.asked = False
        self._write()

    def _write(self) -> None:
        with self._lock:
            if self.before_writing:
                self.later(self.before_writing)
            while self._queue:
                self.holding_back.give_way()
                action, *arguments = self._queue.popleft()
                try:
                    action(*arguments)
                except Exception:  # One row that cannot be made must not cost all later ones.
                    traceback.print_exc()
            earlier, problem = self.problem, None
            for file in self._files.values():
                try:
                    file.flush()
                except OSError as error:
                    problem = f"Cannot write {file.path}: {error.strerror}."
            self.problem = problem
        if problem and not earlier:
            remedy = "Data wait in memory meanwhile: free some space, or close the file in Excel."
            print(f"psychopy-confla: {problem} {remedy}", file=sys.stderr)

    def close(self) -> None:
        if self.closed:
            return
        self.closed = True
        self.flush()
        if self.problem:
            with self._lock:
                print(f"psychopy-confla: {self.problem} {self._rescue()}", file=sys.stderr)

    def add_trial(self, about: Mapping[str, Any]) -> None:
        self._files[form.TRIALS].add(form.json_text(about) + "\n")

    def add_event(self, trial: int | None, kind: str, time: float, details: Any) -> None:
        self._files[form.EVENTS].add(csv_text([[trial, kind, time, form.json_text(details)]]))

    def add_gaze(self, trial: int, record: Record) -> None:
        self._files[form.SAMPLES].add(form.sample_line(trial, record))
        if isinstance(record, RawSample):
            cells = form.raw_cells(trial, record)
            if form.RAW not in self._files:
                self._add_table(form.RAW, cells)
            self._files[form.RAW].add(",".join(map(str, cells.values())) + "\n")

    def add_fixation(self, row: dict[str, Any]) -> None:
        table = self._files[form.FIXATIONS]
        if new := [column for column in row if column not in self._columns]:
            self._columns += new
            table.add_columns(form.heading(self._columns), len(new))
            table.replace_draft(self._text(self._unfinished))
        self._unfinished.append(row)
        table.add_to_draft(self._text([row]))

    def finish_fixations(self, trial: int) -> None:
        """Write a trial's rows as they now are, for the last time."""
        table, rows = self._files[form.FIXATIONS], self._unfinished
        self._unfinished = [row for row in rows if row["trial"] != trial]
        table.add(self._text(row for row in rows if row["trial"] == trial))
        table.replace_draft(self._text(self._unfinished))

    def _add_table(self, ending: str, columns: Collection[str]) -> None:
        heading = form.heading(columns) if columns else ""
        self._files[ending] = GrowingFile(Path(self.prefix + ending), heading)

    def _text(self, rows: Iterable[dict[str, Any]]) -> str:
        return csv_text(map(row.get, self._columns) for row in rows)

    def _keep_flushing(self) -> None:
        while not self.closed:
            time.sleep(_FLUSH_EVERY)
            self._write()

    def _rescue(self) -> str:
        """Put the whole log into a temporary folder; return where it is, or what was lost."""
        files = self._files.values()
        try:
            folder = Path(tempfile.mkdtemp(prefix="confla-rescue-"))
        except OSError as error:
            losses = " ".join(file.describe_loss() for file in files)
            return f"No temporary folder can be made either ({error.strerror}). {losses}"
        if losses := " ".join(filter(None, (file.copy_to(folder) for file in files))):
            return f"Only part of the log could be saved in {folder}. {losses}"
        return f"The whole log is in {folder}. Move it to a safe place."
