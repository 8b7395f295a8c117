"""Reads the trials of a recording, whatever its format."""

import os
import statistics
from collections.abc import Iterator
from pathlib import Path

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.errors import InputError, require_choice
from psychopy_confla.files.asc import read_asc_trials
from psychopy_confla.files.eyekit import read_eyekit_trials
from psychopy_confla.files.recorded import RecordedTrial
from psychopy_confla.files.tables import read_table

_PLAIN = ("x", "y", "start", "end")
_DATA_VIEWER = tuple(f"current_fix_{column}" for column in _PLAIN)
# No typical fixation lasts this many seconds, or so few milliseconds.
_MILLISECONDS_ABOVE = 20


def read_trials(
    path: str | os.PathLike[str], *, eye: str | None = None, samples: bool = False
) -> Iterator[RecordedTrial]:
    """From EyeLink ASC, Eyekit JSON, a Data Viewer fixation report or a plain table."""
    file = Path(path)
    if not file.is_file():
        raise InputError(f"There is no recording {file.resolve()}. Check its name and folder.")
    if eye is not None:
        require_choice("eye", eye, ("left", "right"))
    if file.name.lower().endswith((".asc", ".asc.gz")):
        trials = read_asc_trials(file, eye, samples)
    elif file.suffix.lower() == ".json":
        trials = read_eyekit_trials(file)
    else:
        trials = _read_table_trials(file)
    if (first := next(trials, None)) is None:
        raise InputError(f"{file} holds no trials. Check that it is the recording itself.")
    yield first
    yield from trials


def _read_table_trials(path: Path) -> Iterator[RecordedTrial]:
    found: dict[str, list[tuple[float, ...]]] = {}
    for row in read_table(path, _PLAIN, _DATA_VIEWER):
        x, y, start, end = map(row.number, _PLAIN if "start" in row.cells else _DATA_VIEWER)
        if end < start:
            raise InputError(f"{row.place}: end is before start. Give times, not durations.")
        keys = ("recording_session_label", "trial_index") if "trial" not in row.cells else ["trial"]
        name = " ".join(row.cells[key] for key in keys if key in row.cells) or "0"
        found.setdefault(name, []).append((x, y, start, end))
    durations = [end - start for rows in found.values() for _, _, start, end in rows]
    unit = 1000 if durations and statistics.median(durations) > _MILLISECONDS_ABOVE else 1
    for name, rows in found.items():
        yield RecordedTrial(name, [Fixation(x, y, s / unit, e / unit) for x, y, s, e in rows])
