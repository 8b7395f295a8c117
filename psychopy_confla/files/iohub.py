"""The HDF5 files in which PsychoPy's ioHub saves a tracker's samples."""

import itertools
import json
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.errors import InputError
from psychopy_confla.files.doubts import warn
from psychopy_confla.files.messages import BEGINS_TRIAL, ENDS_TRIAL, Messages, marks_onset
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.recorded import RecordedTrial

HDF5_ENDINGS = (".hdf5", ".h5")
_ROOT = "/data_collection"
_SAMPLE_TABLES = ("BinocularEyeSampleEvent", "GazepointSampleEvent", "MonocularEyeSampleEvent")
_USED = ("session_id", "time", "status", "gaze_x", "gaze_y")
_LOST = {"left": (20, 22), "right": (2, 22)}
# Seconds without any sample, which only a stop in the recording explains.
_PAUSE = 0.5

_Samples = NDArray[np.float64]
_Message = tuple[float, str]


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
    try:
        import tables  # type: ignore[import-untyped]
    except ImportError:
        raise InputError(f"Reading {path} needs PyTables: pip install tables") from None
    # PyTables and HDF5 raise errors of many kinds for a damaged file.
    try:
        with warnings.catch_warnings(), tables.open_file(str(path)) as file:
            warnings.simplefilter("ignore")
            nodes = (f"{_ROOT}/events/eyetracker/{name}" for name in _SAMPLE_TABLES)
            filled = [file.get_node(n) for n in nodes if n in file and file.get_node(n).nrows]
            if not filled:
                raise InputError(f"{path} holds no gaze samples. Check that it is ioHub's file.")
            used = {
                name: filled[0].col(name) for name in filled[0].colnames if name.endswith(_USED)
            }
            events = np.rec.fromarrays([*used.values()], [(n, v.dtype) for n, v in used.items()])
            said = file.get_node(f"{_ROOT}/events/experiment/MessageEvent").read()
            return [
                (
                    _variables(session),
                    _samples(events[events["session_id"] == session["session_id"]], eye),
                    _messages(said[said["session_id"] == session["session_id"]]),
                )
                for session in file.get_node(f"{_ROOT}/session_meta_data").read()
            ]
    except InputError:
        raise
    except Exception as error:
        cause = str(error).strip().rpartition("\n")[2]
        raise InputError(f"{path} is damaged, or not ioHub's ({cause}). Copy it again.") from None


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
        return np.where(lost[:, None], np.nan, points.astype(float))

    if "gaze_x" in events.dtype.names:
        points = gaze("", events["status"] != 0)
    else:
        eyes = {side: gaze(f"{side}_", np.isin(events["status"], _LOST[side])) for side in _LOST}
        points = eyes[eye] if eye else _between(eyes["left"], eyes["right"])
    return np.column_stack([points, events["time"]])


def _between(left: _Samples, right: _Samples) -> _Samples:
    """The eyes' midpoint, which does not jump when one of them drops out."""
    half = np.nan_to_num(np.nanmedian(right - left, axis=0)) / 2
    return np.nanmean([left + half, right - half], axis=0)
