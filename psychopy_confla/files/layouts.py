"""Reads where the lines are from a table of lines or of word boxes."""

import os
from collections.abc import Iterator
from pathlib import Path

from psychopy_confla.core.layout import Layout, Line, Word
from psychopy_confla.errors import InputError
from psychopy_confla.files.tables import Row, read_table
from psychopy_confla.files.text import read_text

_EDGES = ("top", "bottom", "left", "right")
_REGION_EDGES = ("b_y1", "b_y2", "b_x1", "b_x2")


def read_layout(path: str | os.PathLike[str]) -> Layout:
    """From a table of lines, a table of word boxes (it has a ``word`` column) or an .ias file."""
    file = Path(path)
    ias = file.suffix.lower() == ".ias"
    rows = list(_interest_areas(file) if ias else read_table(file, _EDGES, _REGION_EDGES))
    boxes, rtl = [_box(row) for row in rows], False
    if rows and "word" in rows[0].cells:
        groups = _group_into_lines(boxes)
        rtl = sum(group[0].left > group[-1].left for group in groups) * 2 > len(groups)
        boxes = [_join(group) for group in groups]
    try:
        return Layout(boxes, rtl=rtl)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _interest_areas(path: Path) -> Iterator[Row]:
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if "RECTANGLE" in line.upper() and not line.startswith("#"):
            words = line[line.upper().index("RECTANGLE") :].strip().split(maxsplit=6)
            cells = dict(zip(("left", "top", "right", "bottom", "word"), words[2:], strict=False))
            yield Row(f"{path}, row {number}", {"top": "", "word": "", **cells}, False)


def _group_into_lines(boxes: list[Line]) -> list[list[Line]]:
    groups: list[list[Line]] = []
    for box in boxes:
        if groups and groups[-1][0].top < box.centre < groups[-1][0].bottom:
            groups[-1].append(box)
        else:
            groups.append([box])
    return groups


def _box(row: Row) -> Line:
    top, bottom, left, right = map(row.number, _EDGES if "top" in row.cells else _REGION_EDGES)
    try:
        return Line(top, bottom, left, right, row.cells.get("word") or row.cells.get("text", ""))
    except InputError as error:
        raise InputError(f"{row.place}: {error}") from None


def _join(boxes: list[Line]) -> Line:
    words = tuple(Word(box.text, box.left, box.right) for box in boxes)
    left, right = min(box.left for box in boxes), max(box.right for box in boxes)
    top, bottom = min(box.top for box in boxes), max(box.bottom for box in boxes)
    return Line(top, bottom, left, right, words=words)
