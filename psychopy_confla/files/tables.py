"""Reads tables as people save them, and writes cells that spreadsheets leave alone.

Tables may have commas, tabs, or semicolons with decimal commas; any letter case; blank rows; a
title above the header; and quotation marks in words. They may be UTF-8 or UTF-16. Other code pages
cannot be told apart, so a table with such letters below its title needs ``--encoding``. Thousands
separators are refused.
"""

import itertools
import math
import numbers
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from psychopy_confla.errors import InputError, warn
from psychopy_confla.files.cells import Cells, readings
from psychopy_confla.files.text import require_decoded

_ROWS_ABOVE_HEADER = 20
_LONG_NAME = 6
_MOST_COLUMNS = 20_000
_LARGEST_NUMBER = 1e20
_MISSING = frozenset(("", ".", "na", "nan", "n/a", "#n/a", "null", "none"))
_UNIT = re.compile(r" ?[\[(](dacs px|px|pixels?|[mnuµμ]?s|m?sec|seconds|[cm]m|deg|degrees|°)[\])]$")
_NOT_PIXELS = re.compile(r"[\[(]([cm]m|deg|degrees|°)[\])]$", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_WITH_COMMA = re.compile(r"-?\d+,\d+")
_NEGATIVE = re.compile(r"-[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?")


class Numbers:
    """Reads one file's numbers, and notices where a mark may separate thousands."""

    def __init__(self, decimal_commas: bool) -> None:
        self.decimal_commas = decimal_commas
        self._marks: set[str] = set()
        self._surely_decimal = not decimal_commas
        self._whole: set[str] = set()
        self._doubtful: dict[str, str] = {}

    def read(self, text: str, column: str, place: str) -> float:
        plain = text.replace(",", ".") if self.decimal_commas else text
        try:
            number = float(plain.replace("−", "-"))
        except ValueError:
            number = math.nan
        if not abs(number) < _LARGEST_NUMBER:
            raise InputError(
                f"{place}: {column} is {text[:40]!r}. Write a plain number, or remove the row."
            )
        if "." not in plain:
            self._whole.add(column)
            return number
        self._marks.add("," if "," in text else ".")
        if len(self._marks) > 1:
            raise InputError(
                f"{place}: {column} is {text!r}, but the file's numbers have both points and "
                "commas. Save it without thousands separators."
            )
        if not self._surely_decimal:
            self._surely_decimal = not _MAYBE_THOUSANDS.fullmatch(text)
            self._doubtful.setdefault(column, f"{place}: {column} is {text!r}")
        return number

    def refuse_thousands(self) -> None:
        for column, example in self._doubtful.items():
            if column in self._whole and not self._surely_decimal:
                raise InputError(
                    f"{example}, among whole numbers. Save the file without thousands separators."
                )


@dataclass(frozen=True)
class Row:
    """Cells by ``column_key``; ``place`` names the file and row for messages."""

    place: str
    cells: dict[str, str]
    #: Each column's name as it was written.
    names: Mapping[str, str]
    numbers: Numbers

    def number(self, column: str) -> float:
        return self.numbers.read(self.cells.get(column, ""), column, self.place)

    def plain(self, column: str) -> str:
        """The cell, with a point where it is a number with a decimal comma."""
        text = self.cells[column]
        return (
            text.replace(",", ".")
            if self.numbers.decimal_commas and _WITH_COMMA.fullmatch(text)
            else text
        )

    def lacks(self, column: str) -> bool:
        """Whether the cell is blank, or some program's word for a missing value."""
        return self.cells.get(column, "").lower() in _MISSING

    def first_of(self, *columns: str) -> str | None:
        return next((column for column in columns if column in self.cells), None)


def column_key(name: str) -> str:
    """A column's name in lower case, without a unit such as ``[ms]``."""
    return _UNIT.sub("", " ".join(name.lstrip("\ufeff").lower().split()))


def without_point(value: str) -> str:
    """pandas and R write the trial or item 1 as 1.0 once a column has a blank."""
    return value[:-2] if value.endswith((".0", ",0")) and value[:-2].isdigit() else value


def read_table(path: Path, *forms: Collection[str], encoding: str | None = None) -> Iterator[Row]:
    """The rows below the first header that has all the columns of one of the forms."""
    lacking, most = "", 1.0
    ways = readings(path, encoding)
    for separator, rows in ways:
        for number, cells, _ in itertools.islice(rows, _ROWS_ABOVE_HEADER):
            if len(cells) > _MOST_COLUMNS:
                raise InputError(f"{path} has more than {_MOST_COLUMNS:,} columns. Export fewer.")
            keys = set(map(column_key, cells))
            for form in forms:
                if not (missing := [column for column in form if column not in keys]):
                    names = _names(cells, form, f"{path}, row {number}")
                    yield from _rows_below(path, names, form, rows, separator)
                    _warn_of_other_sheets(path, ways, form)
                    return
                # One of a maker's long names tells the format better than two of ours.
                there = [each for each in cells if column_key(each) in form]
                fit = sum(1 + (len(each) > _LONG_NAME) * 1.5 for each in there)
                if fit > most:
                    lacking, most = ", ".join(_spelt_like(there[0], e) for e in missing), fit
    if lacking:
        raise MissingColumns(f"{path} lacks the columns {lacking}.")
    raise MissingColumns(f"{path} has no header row with the columns {', '.join(forms[0])}.")


def _spelt_like(heading: str, column: str) -> str:
    """As Data Viewer or Pro Lab would write it, where the heading is theirs."""
    if heading.isupper():
        return column.upper()
    if heading[:1].isupper():
        return re.sub(r"\b[xy]$", lambda axis: axis[0].upper(), column.capitalize())
    return column


class MissingColumns(InputError):
    """The file is not a table of the kind that was asked for."""


def _names(cells: list[str], needed: Collection[str], place: str) -> dict[str, str]:
    """Of ``X`` (R's row numbers) and ``x``, the one spelt as we spell it is ours."""
    require_decoded("".join(cells), place)
    written = [cell.strip() for cell in cells]
    if twice := [key for key in needed if written.count(key) > 1]:
        raise InputError(f"{place} has two columns named {twice[0]}. Rename or remove one.")
    exact, names = set(written), {}
    in_pixels = {column_key(name) for name in written if not _NOT_PIXELS.search(name)}
    for index, name in enumerate(written):
        key = column_key(name)
        if (
            key in names
            or (name != key and key in exact)
            or (key in in_pixels and _NOT_PIXELS.search(name))
        ):
            key = f"{key} #{index}"
        names[key] = name
    return names


def _rows_below(
    path: Path, names: dict[str, str], needed: Collection[str], rows: Iterator[Cells], by: str
) -> Iterator[Row]:
    file_numbers, header = Numbers(decimal_commas=by in (";", "\t")), list(names)
    last_needed = max(map(header.index, needed))
    shortest_end = math.inf
    place = first_cell = ""
    for number, cells, ended in rows:
        cells = [cell.strip() for cell in cells]
        if not any(cells) or cells == list(names.values()):  # Joined files repeat the header.
            continue
        place, first_cell = f"{path}, row {number}", cells[0]
        require_decoded("".join(cells), place)
        if any(cells[len(header) :]):
            raise InputError(f"{place} has more cells than the header. Check its separators.")
        if not ended and len(cells) <= last_needed:
            warn(f"{place} is cut short, and was left out. Check that the file is whole.")
            continue
        if not ended and len(cells) == last_needed + 1 and len(cells[-1]) < shortest_end < math.inf:
            warn(f"{place} ends the file in {cells[-1]!r}, which may be cut short. Check it.")
        cells += [""] * (len(header) - len(cells))
        shortest_end = min(shortest_end, len(cells[last_needed]))
        yield Row(place, dict(zip(header, cells, strict=False)), names, file_numbers)
    if first_cell.lower() in ("total", "sum"):
        raise InputError(f"{place} looks like a row of totals. Remove it.")
    file_numbers.refuse_thousands()


def _warn_of_other_sheets(
    path: Path, ways: Iterator[tuple[str, Iterator[Cells]]], form: Collection[str]
) -> None:
    for separator, rows in ways:
        heads = () if separator else itertools.islice(rows, _ROWS_ABOVE_HEADER)
        if any(set(form) <= set(map(column_key, head.cells)) for head in heads):
            warn(f"{path} has several such sheets; only the first was read. Save each as a file.")
            return


def variable_cells(variables: Mapping[Any, Any], ours: Collection[str]) -> dict[str, Any]:
    """Variables by column. One that is named as a column of ours gets the prefix ``var_``."""
    cells = {}
    for name, value in variables.items():
        column = str(name)
        while column in ours or (column != str(name) and column in variables):
            column = f"var_{column}"
        cells[column] = value
    return cells


def cell(value: Any) -> str:
    """A value as CSV text. Text that would be taken for a formula gets a leading apostrophe."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = str(value)
    # Recordings hold their variables as text, so a number is known by its form.
    formula = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NEGATIVE.fullmatch(text)
    return "'" * (formula and not isinstance(value, numbers.Number)) + text


def csv_text(rows: Any) -> str:
    return "".join(",".join(_quoted(cell(value)) for value in row) + "\n" for row in rows)


def _quoted(text: str) -> str:
    """Python's own writer leaves a lone CR unquoted before 3.13, which splits the row."""
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text
