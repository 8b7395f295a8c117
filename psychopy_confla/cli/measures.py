"""``confla measures``: a row for every word, region, sentence, line, trial or return sweep."""

import argparse
from pathlib import Path

from psychopy_confla.analysis.measures import COLUMNS, Measuring
from psychopy_confla.cli.recordings import (
    add_cleaning_arguments,
    add_recording_arguments,
    cleaning_for,
    recordings_for,
)
from psychopy_confla.files.output import require_new, table_output, write_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_argument
    add("--by", choices=tuple(COLUMNS), default="word", help="what a row is; default: word")
    add("--answers", action="store_true", help="give each row its trial's PsychoPy data too")
    add("--first-pass", action="store_true", help="give skipped words no first-visit measures")
    add_cleaning_arguments(parser)
    add("-o", "--output", type=Path, help="a new .csv")


def run(arguments: argparse.Namespace) -> int:
    require_new(arguments.output, ".csv")
    cleaning = cleaning_for(arguments)
    measuring = Measuring(arguments.by, cleaning, arguments.first_pass, arguments.answers)
    recordings = recordings_for(arguments)
    with table_output(arguments.output) as file:
        rows = measuring.rows(recordings, recordings.tell, recordings.skip)
        write_table(rows, COLUMNS[arguments.by], file)
    return recordings.status
