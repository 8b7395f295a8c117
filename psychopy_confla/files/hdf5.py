"""Reads ioHub's tables in a process of their own: HDF5's library can crash on a damaged file."""

import importlib.util
import io
import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.errors import InputError

_ROOT = "/data_collection"
_SAMPLE_TABLES = ("BinocularEyeSampleEvent", "GazepointSampleEvent", "MonocularEyeSampleEvent")
_LEAST_SECONDS, _SLOWEST_BYTES_A_SECOND = 60, 1e6


def read_iohub_tables(path: Path) -> dict[str, NDArray[Any]]:
    """The ``samples``, ``messages`` and ``sessions``, as arrays with named columns."""
    if importlib.util.find_spec("tables") is None:
        raise InputError(f"Reading {path} needs PyTables: pip install tables")
    try:
        done = subprocess.run(
            [sys.executable, "-m", __name__, os.path.abspath(path)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            # PsychoPy adds its plugins' folder to the path only once it runs.
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            timeout=_LEAST_SECONDS + path.stat().st_size / _SLOWEST_BYTES_A_SECOND,
        )
        if done.returncode == 0:
            return dict(np.load(io.BytesIO(done.stdout)))
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    except subprocess.TimeoutExpired:
        cause = "reading it does not end"
    raise InputError(
        f"{path} is damaged, or not an ioHub file with gaze ({cause or 'HDF5 crashed on it'}). "
        "Copy it again, once the experiment has ended."
    )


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
