"""Starts the experimenter's view, in a process of its own."""

import contextlib
import functools
import json
import subprocess
import sys

from psychopy_confla.errors import warn


class ViewProcess:
    """It ends soon after this one. Nothing that becomes of it can stop the study."""

    def __init__(self, *options: str) -> None:
        command = [sys.executable, "-m", "psychopy_confla", "watch", "-", *options]
        # The Runner would wait for a process that shared our output.
        silent = subprocess.DEVNULL
        self._process: subprocess.Popen[bytes] | None = None
        try:
            self._process = subprocess.Popen(
                command, bufsize=0, stdin=subprocess.PIPE, stdout=silent, stderr=silent
            )
        except OSError as error:
            warn(f"The experimenter's view cannot be opened ({error}). Run: confla watch FOLDER")

    def show(self, prefix: str) -> None:
        """Tell it which log to watch."""
        if self._process and self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.write(f"{json.dumps(prefix)}\n".encode())

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.communicate()


@functools.cache
def open_view() -> ViewProcess:
    """The one view of this process."""
    return ViewProcess()
