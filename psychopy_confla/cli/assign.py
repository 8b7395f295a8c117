"""``confla assign``: lines for the fixations of a recording, a log or a folder of them."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.analysis.looks import placing_delays_of
from psychopy_confla.cli.recordings import Recordings, add_recording_arguments
from psychopy_confla.files.eyekit import write_eyekit
from psychopy_confla.files.output import require_new, table_output, whole_file, write_table
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.log import format as form
from psychopy_confla.log.windows import WINDOW_COLUMNS, window_cells

_PLACE = ("x", "y", "start", "end")
_COLUMNS = (
    *("trial", *_PLACE, *form.ANSWER_COLUMNS),
    *("final_line", "final_confidence", "file", "participant", "fixation"),
    *form.PLACED_COLUMNS,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, help="a new .csv, or .json for Eyekit")


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    require_new(output, ".csv", ".json")
    recordings = Recordings(arguments, replay=True)
    if output and output.suffix.lower() == ".json":
        with whole_file(output) as file:
            write_eyekit(recordings, file, several_files=len(recordings.paths) > 1)
    else:
        corrected = ["corrected"] * bool(arguments.corrections)
        columns = (*_COLUMNS, *corrected, *form.AREA_COLUMNS, *WINDOW_COLUMNS)
        with table_output(output) as file:
            rows = (row for trial in recordings for row in _rows(trial, columns))
            write_table(rows, columns, file)
    return recordings.status


def _rows(trial: AssignedTrial, columns: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    about = trial.cells(columns)
    placed = form.placed_cells(trial.layout, trial.fixations, trial.lines, trial.gaps, trial.onset)
    delays = placing_delays_of(trial)
    for index, (fixation, cells) in enumerate(zip(trial.fixations, placed, strict=True)):
        row = about | cells | {column: getattr(fixation, column) for column in _PLACE}
        row.update(window_cells(delays[index]), fixation=index)
        if answer := trial.answers[index]:
            row |= form.answer_cells(answer)
        if final := trial.final[index]:
            row |= {"final_line": final.final_line, "final_confidence": final.confidence}
            row["final_area"] = final.area
        if "corrected" in columns:
            row["corrected"] = index in trial.corrected
        yield row
