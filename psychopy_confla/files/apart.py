"""Reads a file in a process of its own, since a maker's library can crash on a damaged one."""

import os
import subprocess
import sys
from pathlib import Path

_LEAST_SECONDS, _SLOWEST_BYTES_A_SECOND = 60, 200_000


class Failed(Exception):
    """Its message is the cause."""


def run_apart(module: str, path: Path, *arguments: str) -> bytes:
    """Run the module as a program on this file, and return what it prints."""
    try:
        done = subprocess.run(
            [sys.executable, "-m", module, os.path.abspath(path), *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            # PsychoPy adds its plugins' folder to the path only once it runs.
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            timeout=_LEAST_SECONDS + path.stat().st_size / _SLOWEST_BYTES_A_SECOND,
        )
    except subprocess.TimeoutExpired:
        raise Failed("reading it does not end") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        # Only Python's own errors end with status 1, and with their cause.
        raise Failed(cause if cause and done.returncode == 1 else "its library crashed on it")
    return done.stdout
