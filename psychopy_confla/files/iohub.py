"""The HDF5 files in which PsychoPy's ioHub saves a tracker's samples."""

import importlib.util
import io
import itertools
import json
import math
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.errors import InputError, warn
from psychopy_confla.files.apart import Failed, run_apart
from psychopy_confla.files.messages import BEGINS_TRIAL, ENDS_TRIAL, Messages, marks_onset
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.recorded import RecordedTrial

HDF5_ENDINGS = (".hdf5", ".h5")
_LOST = {"left": (20, 22), "right": (2, 22)}
# Seconds without any sample, which only a stop in the recording explains.
_PAUSE = 0.5

_Samples = NDArray[np.float64]
_Message = tuple[float, str]
_ROOT = "/data_collection"
_SAMPLE_TABLES = ("BinocularEyeSampleEvent", "GazepointSampleEvent", "MonocularEyeSampleEvent")


def read_iohub_trials(path: Path, options: ReadOptions) -> Iterator[RecordedTrial]:
    """Trials are numbered from 0, and positions are still in the window's units."""
    if options.units is None:
        raise InputError(
            f"{path} does not store the window's units and size. "
            "Give them, as in --units height --screen 1920x1080."
        )
    numbers = itertools.count()
    for variables, samples, messages in _sessions(path, options.eye):
        times = samples[:, 2]
        for begin, end, until in _spans(path, times, messages, options):
            said = Messages(path, options)
            for time, text in messages:
                if begin <= time < until:
                    said.read(text, time, str(path))
            if len(within := samples[(begin <= times) & (times < end)]):
                name = str(next(numbers))
                yield said.describe(RecordedTrial(name, samples=within, variables=dict(variables)))


def _spans(
    path: Path, times: _Samples, messages: list[_Message], options: ReadOptions
) -> Iterator[tuple[float, float, float]]:
    """When each trial begins and ends, and when the next one begins."""
    begins = [time for time, text in messages if BEGINS_TRIAL.match(text)]
    begins = begins or [time for time, text in messages if marks_onset(text, options)]
    if not begins:
        begins = [-math.inf, *times[1:][np.diff(times) > _PAUSE].tolist()]
        warn(
            f"{path} marks no trials, so each of its {len(begins)} stretches of recording was "
            "taken as one. If a message begins each trial, name it with --onset."
        )
    ends = [time for time, text in messages if ENDS_TRIAL.match(text)]
    for begin, until in itertools.pairwise([*begins, math.inf]):
        yield begin, min([until, *(end for end in ends if end > begin)]), until


def _sessions(path: Path, eye: str | None) -> list[tuple[dict[str, Any], _Samples, list[_Message]]]:
    tables, sessions = _read_tables(path), []
    events, said = tables["samples"], tables["messages"]
    try:
        for session in tables["sessions"]:
            number = session["session_id"]
            samples = _samples(events[events["session_id"] == number], eye)
            messages = _messages(said[said["session_id"] == number])
            sessions.append((_variables(session), samples, messages))
    except (AttributeError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}). Copy it again.") from None
    return sessions


def _variables(session: Any) -> dict[str, Any]:
    stored = json.loads(session["user_variables"] or "{}")
    return {name: value for name, value in stored.items() if isinstance(value, str | int | float)}


def _messages(events: Any) -> list[_Message]:
    texts = (text.decode("utf-8", "replace").strip() for text in events["text"])
    return sorted(zip(events["time"].tolist(), texts, strict=True), key=lambda each: each[0])


def _samples(events: Any, eye: str | None) -> _Samples:
    """Lost samples come as (0, 0), so only the status tells them from gaze."""

    def gaze(prefix: str, lost: NDArray[np.bool_]) -> _Samples:
        points = np.column_stack([events[f"{prefix}gaze_x"], events[f"{prefix}gaze_y"]])
        return np.where(lost[:, None] | ~np.isfinite(points), np.nan, points).astype(float)

    if "gaze_x" in events.dtype.names:
        points = gaze("", events["status"] != 0)
    else:
        eyes = {side: gaze(f"{side}_", np.isin(events["status"], _LOST[side])) for side in _LOST}
        points = eyes[eye] if eye else _between(eyes["left"], eyes["right"])
    return np.column_stack([points, events["time"]])


def _between(left: _Samples, right: _Samples) -> _Samples:
    """The eyes' midpoint, which does not jump when one of them drops out."""
    both = np.isfinite(left + right).all(axis=1)
    half = np.median((right - left)[both], axis=0) / 2 if both.any() else 0.0
    one = np.where(np.isnan(left), right - half, left + half)
    return np.where(np.isnan(left + right), one, (left + right) / 2)


def _read_tables(path: Path) -> dict[str, NDArray[Any]]:
    if importlib.util.find_spec("tables") is None:
        raise InputError(f"Reading {path} needs PyTables: pip install tables")
    try:
        return dict(np.load(io.BytesIO(run_apart(__name__, path))))
    except Failed as cause:
        raise InputError(
            f"{path} is damaged, or not an ioHub file with gaze ({cause}). "
            "Copy it again, once the experiment has ended."
        ) from None


def _send_tables(path: str) -> None:
    import tables  # type: ignore[import-untyped]

    # PyTables unpickles attributes, which would run any code in them. Ours need none.
    pickle.loads = _refuse_pickle
    with tables.open_file(path) as file:
        nodes = (f"{_ROOT}/events/eyetracker/{name}" for name in _SAMPLE_TABLES)
        filled = [file.get_node(n) for n in nodes if n in file and file.get_node(n).nrows]
        if not filled:
            sys.exit("it holds no samples")
        gaze = [name for name in filled[0].colnames if name.endswith(("gaze_x", "gaze_y"))]
        messages = file.get_node(f"{_ROOT}/events/experiment/MessageEvent")
        np.savez(
            out := io.BytesIO(),
            samples=_columns(filled[0], "time", "status", *gaze),
            messages=_columns(messages, "time", "text"),
            sessions=_columns(file.get_node(f"{_ROOT}/session_meta_data"), "user_variables"),
        )
    sys.stdout.buffer.write(out.getbuffer())


def _columns(table: Any, *names: str) -> NDArray[Any]:
    columns = {name: table.col(name) for name in ("session_id", *names)}
    return np.rec.fromarrays([*columns.values()], [(n, c.dtype) for n, c in columns.items()])


def _refuse_pickle(*_: Any, **__: Any) -> NoReturn:
    raise pickle.UnpicklingError


if __name__ == "__main__":
    _send_tables(sys.argv[1])
