"""Reads what has been added to a log's files."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.files.logged import MISREAD

_CHUNK = 1 << 22


class Tail:
    """One file that only grows. It is open for a moment at a time, and never for writing."""

    def __init__(self, path: str) -> None:
        self._path, self._read = Path(path), 0

    def lines(self) -> Iterator[str]:
        """The whole lines that are new."""
        while whole := self._chunk():
            yield from whole.decode("utf-8-sig", "replace").split("\n")[:-1]

    def records(self) -> Iterator[dict[str, Any]]:
        """The new lines that are JSON objects."""
        for line in self.lines():
            try:
                yield dict(json.loads(line))
            except MISREAD:
                continue

    def events(self) -> Iterator[tuple[str, str, float, dict[str, Any]]]:
        """The new rows of a table of events."""
        for line in self.lines():
            try:
                ((trial, kind, time, details),) = csv.reader([line])
                yield trial, kind, float(time), dict(json.loads(details))
            except (*MISREAD, csv.Error):
                continue

    def _chunk(self) -> bytes:
        try:
            with self._path.open("rb") as file:
                file.seek(self._read)
                data = file.read(_CHUNK) + file.readline()
        except OSError:
            return b""
        whole = data[: data.rfind(b"\n") + 1]
        self._read += len(whole)
        return whole
