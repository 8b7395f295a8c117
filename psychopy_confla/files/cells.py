"""Splits text and Excel files into rows of cells."""

import csv
import itertools
import re
import warnings
import zipfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from psychopy_confla.errors import InputError
from psychopy_confla.files.text import LONGEST_ROW, composed, require_file, text_lines

_MOST_ROWS_IN_A_CELL = 500
_LARGEST_WORKBOOK_MB = 4000
_WORKBOOK, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NUMBER = re.compile(r'\s*"?-?\d[\d.,]*"?\s*')


class Cells(NamedTuple):
    """``ended`` is False for a last row without a newline, which may have been cut."""

    row: int
    cells: list[str]
    ended: bool = True


def readings(path: Path, encoding: str | None) -> Iterator[tuple[str, Iterator[Cells]]]:
    """Each way to read the file, with its separator: by each separator, or sheet by sheet."""
    require_file(path)
    with path.open("rb") as file:
        kind = file.read(4)
    if kind == _OLD_WORKBOOK:
        raise InputError(f"{path} is in Excel's old format. Save it as .xlsx or as CSV UTF-8.")
    if kind == _WORKBOOK:
        yield from (("", rows) for rows in _sheets(path))
    else:
        yield from ((each, _split(text_lines(path, encoding), each)) for each in ",;\t")


def _split(lines: Iterator[str], separator: str) -> Iterator[Cells]:
    """Quotes are CSV's where that makes sense, and otherwise part of a word.

    Data Viewer and many scripts write a word such as ``"Come`` as it is.
    """
    ahead: deque[str] = deque()
    number = width = 0
    while line := ahead.popleft() if ahead else next(lines, ""):
        number += 1
        cells = line.rstrip("\n").split(separator)
        if '"' in line:
            quoted, used = _quoted(line, ahead, lines, separator)
            # Two stray quotes in one row would join the cells between them.
            joins = separator == "\t" and not used and len(quoted) < len(cells) == width
            if quoted and not joins and not any(_holds_a_row(c, separator, width) for c in quoted):
                cells, number = quoted, number + used
                for _ in range(used):
                    line = ahead.popleft()
            else:
                cells = [re.sub(r'^"(.*)"$', r"\1", cell) for cell in cells]
        width = max(width, len(cells))
        yield Cells(number, cells, line.endswith("\n"))


def _quoted(
    line: str, ahead: deque[str], lines: Iterator[str], separator: str
) -> tuple[list[str], int]:
    """The cells by CSV's rules (none, if it breaks them), and how many further lines they take."""

    def following() -> Iterator[str]:
        yield from list(ahead)
        for more in itertools.islice(lines, _MOST_ROWS_IN_A_CELL - len(ahead)):
            ahead.append(more)
            yield more

    source = itertools.chain([line], following())
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_ROW))
    reader = csv.reader(source, delimiter=separator, strict=True, skipinitialspace=True)
    try:
        return next(reader), reader.line_num - 1
    except csv.Error:
        return [], 0


def _holds_a_row(cell: str, separator: str, width: int) -> bool:
    if "\n" not in cell:
        return False
    pieces = re.split(f"[\n{separator}]", cell)
    return 2 * len(pieces) >= width and sum(bool(_NUMBER.fullmatch(p)) for p in pieces) >= 3


def _sheets(path: Path) -> Iterator[Iterator[Cells]]:
    try:
        import openpyxl  # type: ignore[import-untyped]
    except ImportError:
        raise InputError(f"Reading {path} needs openpyxl: pip install openpyxl") from None

    def damaged(error: Exception) -> InputError:
        return InputError(f"{path} is no readable workbook ({error}). Save it again, or as CSV.")

    def rows(sheet: Any) -> Iterator[Cells]:
        try:
            sheet.reset_dimensions()  # Some programs state them wrongly.
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                yield Cells(number, ["" if e is None else composed(str(e)) for e in values])
        except Exception as error:
            raise damaged(error) from None

    with path.open("rb") as file:
        # openpyxl passes on whatever its ZIP and XML parsers raise.
        try:
            size = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            if size > _LARGEST_WORKBOOK_MB * 1e6:
                raise ValueError(f"it unpacks to more than {_LARGEST_WORKBOOK_MB} MB")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Of styles, which are not read.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        except Exception as error:
            raise damaged(error) from None
        yield from map(rows, book.worksheets)
