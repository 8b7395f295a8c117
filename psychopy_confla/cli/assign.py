"""``confla assign``: lines for the fixations of a recording, a log or a folder of them."""

import argparse
from pathlib import Path

from psychopy_confla.analysis.fixation_table import fixation_columns, fixation_rows
from psychopy_confla.cli.recordings import add_recording_arguments, recordings_for
from psychopy_confla.files.eyekit import write_eyekit
from psychopy_confla.files.output import require_new, table_output, whole_file, write_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, help="a new .csv, or .json for Eyekit")


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    require_new(output, ".csv", ".json")
    recordings = recordings_for(arguments, replay=True)
    if output and output.suffix.lower() == ".json":
        with whole_file(output) as file:
            write_eyekit(recordings, file, several_files=len(recordings.paths) > 1)
    else:
        columns = fixation_columns(bool(arguments.corrections))
        with table_output(output) as file:
            rows = (row for trial in recordings for row in fixation_rows(trial, columns))
            write_table(rows, columns, file)
    return recordings.status
