"""``confla measures``: a row for every word of every trial."""

import argparse
from pathlib import Path

from psychopy_confla.analysis.looks import Cleaning
from psychopy_confla.analysis.measures import COLUMNS, measure
from psychopy_confla.cli.progress import say
from psychopy_confla.cli.recordings import Recordings, add_recording_arguments
from psychopy_confla.files.output import require_new, table_output, write_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_argument
    add("--merge", type=float, default=0, metavar="MS", help="join shorter fixations to near ones")
    add("--shortest", type=float, default=0, metavar="MS", help="remove shorter fixations")
    add("--longest", type=float, metavar="MS", help="remove longer fixations")
    add("--first-pass", action="store_true", help="give skipped words no first-visit measures")
    add("-o", "--output", type=Path, help="a new .csv")


def run(arguments: argparse.Namespace) -> int:
    require_new(arguments.output, ".csv")
    cleaning = Cleaning(arguments.merge, arguments.shortest, arguments.longest)
    recordings = Recordings(arguments)
    rows = measure(
        recordings,
        cleaning,
        first_pass_only=arguments.first_pass,
        tell=lambda message: say(f"confla measures: {message}"),
        skip=recordings.skip,
    )
    with table_output(arguments.output) as file:
        write_table(rows, COLUMNS, file)
    return recordings.status
