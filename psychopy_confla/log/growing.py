"""One file of a log. Whatever cannot be written waits for the next attempt."""

import contextlib
import os
import re
import shutil
from pathlib import Path

# Each row of a log begins with its trial's number, or in JSON has it near the start.
_TRIAL = re.compile(rb'^(\d+),|"trial": (\d+)', re.MULTILINE)


class GrowingFile:
    """On disk it always ends in a whole row, short of a hard kill."""

    def __init__(self, path: Path, heading: str) -> None:
        self.path, self._heading = path, _encoded(heading)
        self._waiting = bytearray(self._heading)
        #: How many bytes on disk come before those that wait.
        self._size = 0
        self._rewrite = False

    def add(self, text: str) -> None:
        self._waiting += _encoded(text)

    def replace(self, text: str) -> None:
        self._waiting, self._size, self._rewrite = bytearray(_encoded(text)), 0, True

    def flush(self) -> None:
        if not self._waiting:
            return
        if self._rewrite:
            self._write_anew()
        else:
            self._append()
        self._size += len(self._waiting)
        self._waiting, self._rewrite = bytearray(), False

    def copy_to(self, folder: Path) -> str | None:
        """Write all of it into another folder; return what that copy lacks, if anything."""
        copy, lacking = folder / self.path.name, None
        try:
            with copy.open("wb") as file:
                if self._size and not os.access(self.path, os.R_OK):
                    file.write(self._heading)
                    lacking = f"{copy.name} lacks its first rows, as {self.path} cannot be read."
                elif self._size:
                    with self.path.open("rb") as written:
                        shutil.copyfileobj(written, file)
                    file.seek(self._size)
                file.write(self._waiting)
                file.truncate()
        except OSError:
            with contextlib.suppress(OSError):
                copy.unlink()
            return self.describe_loss()
        return lacking

    def describe_loss(self) -> str:
        """What is lost if nothing more can be written anywhere."""
        if not self._waiting:
            return f"{self.path} is whole."
        if self._rewrite:
            return f"{self.path} has lost its latest rows and final lines."
        rows, first = self._waiting.count(b"\n"), _TRIAL.search(self._waiting)
        since = f", from trial {int(first[1] or first[2])} on" if first else ""
        return f"{self.path} has lost its last {rows} rows{since}."

    def _append(self) -> None:
        try:
            # From the last good size, in case half of an earlier attempt is still there.
            with self.path.open("r+b" if self._size else "wb") as file:
                file.seek(self._size)
                file.write(self._waiting)
        except OSError:
            with contextlib.suppress(OSError):
                os.truncate(self.path, self._size)
            raise

    def _write_anew(self) -> None:
        draft = self.path.with_name(self.path.name + ".part")
        try:
            draft.write_bytes(self._waiting)
            os.replace(draft, self.path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "replace")
