"""Tables of fixations with each one's true line, against which models are scored."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from psychopy_confla.core.events import DriftPrior
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.checks import Doubts, checked, doubt_on_page
from psychopy_confla.files.gaze_tables import read_table_trials
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.pages import PageFinder
from psychopy_confla.files.tables import Row


@dataclass(frozen=True)
class Labelled:
    """``lines`` has each fixation's true line, or None where the correctors discarded it."""

    layout: Layout
    fixations: list[Fixation]
    lines: list[int | None]
    participant: str = ""
    group: str = ""
    #: Where the experimenter expects reading to begin.
    begins: str = "top"
    #: What a check before the text measured.
    prior: DriftPrior | None = None
    #: For a model's name, settings that were fitted without this participant.
    held_out: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def looks(self) -> list[tuple[Fixation, int | None]]:
        return list(zip(self.fixations, self.lines, strict=True))

    def with_looks(self, looks: Iterable[tuple[Fixation, int | None]]) -> "Labelled":
        pairs = list(looks)
        return replace(self, fixations=[f for f, _ in pairs], lines=[line for _, line in pairs])


def read_labelled(
    path: Path, lines: str | os.PathLike[str], options: ReadOptions | None = None
) -> list[Labelled]:
    """A table of fixations with a ``line`` column. ``lines`` is a file, or a pattern."""
    options = options or ReadOptions()
    pages, doubts = PageFinder(os.fspath(lines), options), Doubts(path)
    options = replace(options, page_columns=pages.columns)
    found = list(read_table_trials(path, options, also=("line",)))
    trials = list(checked((trial for trial, _ in found), path, options))
    labelled = []
    for trial, (_, rows) in zip(trials, found, strict=True):
        layout = pages.layout_of(trial, path)
        labels = [_label(row, layout) for row in rows]
        if all(label is None for label in labels):
            doubts.add(trial, "no fixation has a line, so the trial was left out.")
            continue
        if doubt := doubt_on_page(trial.fixations, layout):
            doubts.add(trial, doubt)
        group = rows[0].cells.get("group") or "all"
        labelled.append(Labelled(layout, trial.fixations, labels, trial.participant, group))
    if not labelled:
        raise InputError(f"{path}: no fixation has a line. Fill in the column line, from 0.")
    refuse_miscounting(labelled, path, "Lines count from 0: subtract 1.")
    doubts.say()
    return labelled


def _label(row: Row, layout: Layout) -> int | None:
    # In what `assign --corrections` writes, `line` is still the model's live answer.
    column = "final_line" if {"corrected", "final_line"} <= row.cells.keys() else "line"
    return given_line(row, column, layout)


def given_line(row: Row, column: str, layout: Layout, count_from: int = 0) -> int | None:
    """None for a fixation that was discarded."""
    if row.lacks(column):
        return None
    line = row.number(column)
    if not (line.is_integer() and 0 <= line - count_from < len(layout)):
        raise InputError(
            f"{row.place}: {column} is {line:g}, but lines count from {count_from} to "
            f"{len(layout) - 1 + count_from} on this page. Check whether yours count from 0 or "
            "from 1, and leave a discarded fixation's line blank."
        )
    return int(line) - count_from


def refuse_miscounting(trials: list[Labelled], path: Path, remedy: str) -> None:
    """Where nobody read the last line, such labels are all within the page."""
    steps = [
        line - trial.layout.nearest_line(fixation.y, fixation.x)
        for trial in trials
        for fixation, line in trial.looks
        if line is not None
    ]
    if not any(0 in trial.lines for trial in trials) and 2 * steps.count(1) > len(steps):
        raise InputError(
            f"{path}: no fixation is on the first line, and most are labelled one lower than they "
            f"lie. {remedy}"
        )
