"""Trials whose lines are given, as after somebody's own correction, and are not assigned."""

from collections.abc import Iterator
from pathlib import Path

from psychopy_confla.core.events import Assignment
from psychopy_confla.errors import InputError
from psychopy_confla.files.asc import is_asc
from psychopy_confla.files.checks import Doubts, checked, doubt_on_page
from psychopy_confla.files.gaze_tables import read_table_trials
from psychopy_confla.files.iohub import HDF5_ENDINGS
from psychopy_confla.files.labelled import Labelled, given_line, refuse_miscounting
from psychopy_confla.files.logged import log_prefix
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.pages import PageFinder
from psychopy_confla.files.recorded import KEPT, AssignedTrial, RecordedTrial
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.files.tables import Row, column_key, read_table
from psychopy_confla.log.reading import recorded_trials

# Stands for fixations that were moved onto their lines.
_MOVED = "y"
_NO_LINE = ("-1", "-1.0", "discard")


def kept_trials(
    path: Path, name: str, count_from: int, options: ReadOptions, pages: PageFinder
) -> list[AssignedTrial]:
    """``name`` is that of the column with the lines."""
    column, doubts, trials, labelled = column_key(name), Doubts(path), [], []
    for trial, rows in _with_rows(path, column, options):
        layout = pages.layout_of(trial, path)
        if column == _MOVED:
            lines: list[int | None] = [layout.nearest_line(e.y, e.x) for e in trial.fixations]
            if len({each.y for each in trial.fixations}) - sum(trial.discarded) > len(layout):
                doubts.add(trial, "its fixations are not on lines, so each got the nearest.")
        else:
            lines = [
                None
                if row.cells[column].lower() in _NO_LINE
                else given_line(row, column, layout, count_from)
                for row in rows
            ]
        discarded = trial.discarded or [False] * len(lines)
        answers = [
            None
            if line is None or gone or not trial.shows_text_during(fixation)
            else Assignment.given(line, layout)
            for fixation, line, gone in zip(trial.fixations, lines, discarded, strict=True)
        ]
        if doubt := doubt_on_page(trial.fixations, layout):
            doubts.add(trial, doubt)
        variables = {k: v for k, v in trial.variables.items() if column_key(k) != column}
        found = {"layout": layout, "variables": variables, "answers": answers, "final": answers}
        trials.append(AssignedTrial.of(path, trial, **found, assigner=KEPT))
        labelled.append(Labelled(layout, trial.fixations, lines))
    refuse_miscounting(labelled, path, "Add --count-from 1." if not count_from else "Check them.")
    doubts.say()
    return trials


def _with_rows(
    path: Path, column: str, options: ReadOptions
) -> Iterator[tuple[RecordedTrial, list[Row]]]:
    if prefix := log_prefix(path):
        rows: dict[str, list[Row]] = {}
        for row in read_table(path, ("trial", "x", "y", column)):
            rows.setdefault(row.cells["trial"], []).append(row)
        return ((trial, rows.get(trial.name, [])) for trial in recorded_trials(prefix))
    if column == _MOVED:
        return ((trial, []) for trial in read_trials(path, options=options))
    if path.suffix.lower() in (".json", *HDF5_ENDINGS) or is_asc(path, options.encoding):
        raise InputError(
            f"{path} has no columns. If its fixations were moved onto their lines, "
            "give --keep-lines y."
        )
    found = list(read_table_trials(path, options, also=(column,)))
    trials = list(checked((trial for trial, _ in found), path, options))
    return zip(trials, (rows for _, rows in found), strict=True)
