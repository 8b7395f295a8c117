"""Writes results whole or not at all, over nothing, in memory that does not grow with them."""

import contextlib
import io
import itertools
import json
import os
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from psychopy_confla.errors import InputError
from psychopy_confla.files.tables import csv_text

# Endings under which other programs would take CSV text for something else.
_NOT_CSV = (".xlsx", ".xls", ".ods", ".tsv", ".gz", ".zip", ".parquet", ".hdf5", ".html", ".json")


def free_stem(wanted: str, endings: Collection[str]) -> str:
    """The first of ``wanted``, ``wanted_2`` and so on that no file has with any of the endings."""
    stems = itertools.chain([wanted], (f"{wanted}_{number}" for number in itertools.count(2)))
    return next(stem for stem in stems if not any(os.path.lexists(stem + end) for end in endings))


def require_new(path: Path | None, *endings: str) -> None:
    """Refuse to overwrite a result, or to name it as a format other than these."""
    if path and path.exists():
        raise InputError(f"{path} exists already. Choose another name, or delete it first.")
    if path and (ending := path.suffix.lower()) in _NOT_CSV and ending not in endings:
        wanted = " or ".join(endings)
        raise InputError(f"{ending} files cannot be written. End the name in {wanted}.")


@contextlib.contextmanager
def whole_file(path: Path, encoding: str = "utf-8") -> Iterator[IO[str]]:
    """A file that appears under its name only once all of it is written."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding=encoding, errors="replace") as file:
            yield file
        os.replace(draft, path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Free some space, or write elsewhere."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def table_output(path: Path | None) -> Iterator[IO[str]]:
    """A CSV file that Excel reads as UTF-8, or else standard output."""
    if path:
        with whole_file(path, "utf-8-sig") as file:
            yield file
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    yield sys.stdout


def write_table(rows: Iterable[Mapping[str, Any]], first: Sequence[str], out: IO[str]) -> None:
    """The ``first`` columns, then any other that a row has. Rows wait on disk for the header."""
    columns = dict.fromkeys(first)
    with tempfile.TemporaryFile("w+", encoding="ascii") as waiting:
        for row in rows:
            columns.update(dict.fromkeys(row))
            waiting.write(json.dumps(row, default=str) + "\n")
        waiting.seek(0)
        out.write(csv_text([columns]))
        for stored in map(json.loads, waiting):
            out.write(csv_text([map(stored.get, columns)]))
