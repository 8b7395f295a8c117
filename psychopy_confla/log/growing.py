"""One file of a log. Whatever cannot be written waits for the next attempt."""

import contextlib
import io
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

# Each row of a log begins with its trial's number, or in JSON has it near the start.
_TRIAL = re.compile(rb'^(\d+),|"trial": (\d+)', re.MULTILINE)


class GrowingFile:
    """A heading, finished rows, and then draft rows, which alone may be written again.

    On disk it always ends in a whole row, short of a hard kill. Finished rows leave the memory.
    """

    def __init__(self, path: Path, heading: str = "") -> None:
        self.path, self._heading = path, _encoded(heading)
        self._waiting, self._draft = bytearray(), bytearray()
        #: On disk: where the finished rows begin and end, and where the draft rows end.
        self._begin = self._end = self._size = 0
        #: How much of today's draft is on disk.
        self._drafted = 0
        #: Cells that the finished rows on disk lack; None once the heading on disk is right.
        self._new_cells: int | None = 0

    def add(self, rows: str) -> None:
        self._waiting += _encoded(rows)
        self._drafted = 0

    def add_to_draft(self, rows: str) -> None:
        self._draft += _encoded(rows)

    def replace_draft(self, rows: str) -> None:
        self._draft, self._drafted = bytearray(_encoded(rows)), 0

    def add_columns(self, heading: str, count: int) -> None:
        """Give the finished rows so many more empty cells, under a new heading."""
        self._heading, self._new_cells = _encoded(heading), (self._new_cells or 0) + count
        self._waiting = bytearray().join(_widened(io.BytesIO(self._waiting), count))

    def flush(self) -> None:
        if self._new_cells is None and not (self._waiting or self._draft[self._drafted :]):
            return
        if self._new_cells is None and self.path.parent.is_dir() and not self.path.is_file():
            # Somebody has moved it away. The rows to come still need a file.
            self._begin = self._end = self._new_cells = 0
        self._size = self._append() if self._new_cells is None else self._write_anew()
        self._waiting, self._drafted, self._new_cells = bytearray(), len(self._draft), None
        self._end = self._size - self._drafted

    def copy_to(self, folder: Path) -> str | None:
        """Write all of it into another folder; return what that copy lacks, if anything."""
        copy, lacking = folder / self.path.name, None
        if self._end > self._begin and not os.access(self.path, os.R_OK):
            lacking = f"{copy.name} lacks its first rows, as {self.path} cannot be read."
        try:
            self._write_all(copy)
        except OSError:
            return self.describe_loss()
        return lacking

    def describe_loss(self) -> str:
        """What is lost if nothing more can be written anywhere."""
        if not (unwritten := self._waiting + self._draft[self._drafted :]):
            return f"{self.path} is whole."
        rows, first = unwritten.count(b"\n"), _TRIAL.search(unwritten)
        since = f", from trial {int(first[1] or first[2])} on" if first else ""
        return f"{self.path} has lost its last {rows} rows{since}."

    def _append(self) -> int:
        start, rows = self._end + self._drafted, self._waiting + self._draft[self._drafted :]
        try:
            with self.path.open("r+b") as file:
                if start < self._size:
                    # The old draft goes only once the disk has shown room for what replaces it.
                    file.seek(self._size)
                    file.write(b"\n" * (start + len(rows) - self._size))
                    self._size = file.truncate(start)
                file.seek(start)
                file.write(rows)
        except OSError:
            with contextlib.suppress(OSError):
                os.truncate(self.path, self._size)
            raise
        return start + len(rows)

    def _write_anew(self) -> int:
        part = self.path.with_name(self.path.name + ".part")
        size = self._write_all(part)
        try:
            os.replace(part, self.path)
        except OSError:
            part.unlink()
            raise
        self._begin = len(self._heading)
        return size

    def _write_all(self, path: Path) -> int:
        try:
            with path.open("wb") as file:
                file.write(self._heading)
                for line in _widened(self._finished_on_disk(), self._new_cells or 0):
                    file.write(line)
                file.write(self._waiting + self._draft)
                return file.tell()
        except OSError:
            with contextlib.suppress(OSError):
                path.unlink()
            raise

    def _finished_on_disk(self) -> Iterator[bytes]:
        if self._end > self._begin and os.access(self.path, os.R_OK):
            with self.path.open("rb") as file:
                file.seek(self._begin)
                while line := file.readline(self._end - file.tell()):
                    yield line


def _widened(lines: Iterable[bytes], cells: int) -> Iterator[bytes]:
    """A line break between quotation marks is part of a cell, and ends no row."""
    quotes = 0
    for line in lines:
        quotes += line.count(b'"')
        yield line if quotes % 2 else line[:-1] + b"," * cells + b"\n"


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "replace")
