"""``confla assign``: lines for the fixations of a recording, a log or a folder of them."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.cli.recordings import Recordings, add_recording_arguments
from psychopy_confla.errors import InputError
from psychopy_confla.files.eyekit import write_eyekit
from psychopy_confla.files.output import table_output, whole_file, write_table
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.files.tables import variable_cells
from psychopy_confla.log import format as form

_PLACE = ("x", "y", "start", "end")
_COLUMNS = (
    *("trial", *_PLACE, *form.ANSWER_COLUMNS),
    *("final_line", "final_confidence", "file", "participant"),
)
# Endings under which other programs would take CSV text for something else.
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".tsv", ".gz", ".zip", ".parquet", ".hdf5", ".html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, help="a new .csv, or .json for Eyekit")


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    ending = output.suffix.lower() if output else ""
    if output and output.exists():
        raise InputError(f"{output} exists already. Choose another name, or delete it first.")
    if ending in _OTHER_FORMATS:
        raise InputError(f"{ending} files cannot be written. End the name in .csv or .json.")
    recordings = Recordings(arguments)
    if ending == ".json":
        with whole_file(output) as file:
            write_eyekit(recordings, file, several_files=len(recordings.paths) > 1)
    else:
        with table_output(output) as file:
            write_table((row for trial in recordings for row in _rows(trial)), _COLUMNS, file)
    return recordings.status


def _rows(trial: AssignedTrial) -> Iterator[dict[str, Any]]:
    variables = dict(trial.variables)
    if str(variables.get("participant")) == trial.participant:
        del variables["participant"]
    about = {"trial": trial.name, "file": trial.file, "participant": trial.participant}
    about |= variable_cells(variables, _COLUMNS)
    for fixation, answer, final in zip(trial.fixations, trial.answers, trial.final, strict=True):
        row = about | {column: getattr(fixation, column) for column in _PLACE}
        if answer and final:
            row |= form.answer_cells(answer)
            row |= {"final_line": final.final_line, "final_confidence": final.confidence}
        yield row
