"""Reads tables as people save them, and writes cells that spreadsheets leave alone."""

import csv
import io
import math
import numbers
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from psychopy_confla.errors import InputError
from psychopy_confla.files.text import read_text

_ROWS_ABOVE_HEADER = 20


@dataclass(frozen=True)
class Row:
    """Cells by lower-case column name; ``place`` names the file and row for messages."""

    place: str
    cells: dict[str, str]
    decimal_commas: bool
    #: The decimal marks met in the whole file so far.
    marks: set[str] = field(default_factory=set)

    def number(self, column: str) -> float:
        text = self.cells.get(column, "")
        try:
            number = float(text.replace(",", ".") if self.decimal_commas else text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(
                f"{self.place}: {column} is {text!r}. Write a plain number, or remove the row."
            )
        self.marks.update(mark for mark in ".," if mark in text)
        if len(self.marks) > 1:
            raise InputError(
                f"{self.place}: {column} is {text!r}, but the file's numbers have both points and "
                "commas. Save it without thousands separators."
            )
        return number


def read_table(path: Path, *forms: Collection[str]) -> Iterator[Row]:
    """The rows below the first header that has all the columns of one of the forms."""
    text = read_text(path)
    try:
        for delimiter in ",;\t":
            rows = csv.reader(io.StringIO(text), delimiter=delimiter)
            for _, cells in zip(range(_ROWS_ABOVE_HEADER), rows, strict=False):
                header = [cell.strip().lower() for cell in cells]
                if any(set(form) <= set(header) for form in forms):
                    yield from _rows_below(path, header, rows, delimiter != ",")
                    return
    except csv.Error as error:
        raise InputError(f"{path}, row {rows.line_num}: {error}. Check its quotes.") from None
    wanted = " or ".join(", ".join(form) for form in forms)
    raise InputError(f"{path} has no header row with the columns {wanted}. Add one.")


def _rows_below(path: Path, header: list[str], rows: Any, decimal_commas: bool) -> Iterator[Row]:
    marks: set[str] = set()
    last = "", ""
    for cells in rows:
        cells, place = [cell.strip() for cell in cells], f"{path}, row {rows.line_num}"
        if any(cells[len(header) :]):
            raise InputError(f"{place} has more cells than the header. Check its separators.")
        if any(cells):
            last = place, cells[0]
            named = dict(zip(header, cells + [""] * len(header), strict=False))
            yield Row(place, named, decimal_commas, marks)
    if last[1].lower() in ("total", "sum"):
        raise InputError(f"{last[0]} looks like a row of totals. Remove it.")


def cell(value: Any) -> str:
    """A value as CSV text. Text that would be taken for a formula gets a leading apostrophe."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = str(value)
    if isinstance(value, numbers.Number) or not text.startswith(("=", "+", "-", "@", "\t", "\r")):
        return text
    return "'" + text


def csv_text(rows: Any) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return out.getvalue()
