"""Reads where the lines are from a table of lines or of word boxes."""

import itertools
import os
from pathlib import Path

from psychopy_confla.core.layout import Layout, Line, Word
from psychopy_confla.errors import InputError
from psychopy_confla.files.tables import Row, read_table

_EDGES = ("top", "bottom", "left", "right")
_REGION_EDGES = ("b_y1", "b_y2", "b_x1", "b_x2")


def read_layout(path: str | os.PathLike[str]) -> Layout:
    """A row is a line (with an optional ``text``), or a word where there is a ``word`` column."""
    rows = list(read_table(Path(path), _EDGES, _REGION_EDGES))
    boxes = [_box(row) for row in rows]
    rtl = False
    if rows and "word" in rows[0].cells:
        groups = [list(group) for _, group in itertools.groupby(boxes, lambda box: box.centre)]
        rtl = sum(group[0].left > group[-1].left for group in groups) * 2 > len(groups)
        boxes = [_join(group) for group in groups]
    try:
        return Layout(boxes, rtl=rtl)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _box(row: Row) -> Line:
    top, bottom, left, right = map(row.number, _EDGES if "top" in row.cells else _REGION_EDGES)
    try:
        return Line(top, bottom, left, right, row.cells.get("word") or row.cells.get("text", ""))
    except InputError as error:
        raise InputError(f"{row.place}: {error}") from None


def _join(boxes: list[Line]) -> Line:
    words = tuple(Word(box.text, box.left, box.right) for box in boxes)
    left, right = min(box.left for box in boxes), max(box.right for box in boxes)
    return Line(boxes[0].top, boxes[0].bottom, left, right, words=words)
