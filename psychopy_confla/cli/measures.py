"""``confla measures``: a row for every word, or for every trial."""

import argparse
from pathlib import Path

from psychopy_confla.analysis.looks import Cleaning
from psychopy_confla.analysis.measures import COLUMNS, measure
from psychopy_confla.analysis.trial_table import TRIAL_COLUMNS, trial_row
from psychopy_confla.cli.progress import say
from psychopy_confla.cli.recordings import Recordings, add_recording_arguments
from psychopy_confla.files.output import require_new, table_output, write_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_argument
    add("--by", choices=("word", "trial"), default="word", help="what a row is; default: word")
    add("--answers", action="store_true", help="give each word its trial's PsychoPy data too")
    add("--merge", type=float, default=0, metavar="MS", help="join shorter fixations to near ones")
    add("--shortest", type=float, default=0, metavar="MS", help="remove shorter fixations")
    add("--longest", type=float, metavar="MS", help="remove longer fixations")
    add("--first-pass", action="store_true", help="give skipped words no first-visit measures")
    add("-o", "--output", type=Path, help="a new .csv")


def run(arguments: argparse.Namespace) -> int:
    require_new(arguments.output, ".csv")
    cleaning = Cleaning(arguments.merge, arguments.shortest, arguments.longest)
    recordings = Recordings(arguments)
    with table_output(arguments.output) as file:
        if arguments.by == "trial":
            write_table((trial_row(trial, cleaning) for trial in recordings), TRIAL_COLUMNS, file)
        else:
            words = measure(
                recordings,
                cleaning,
                first_pass_only=arguments.first_pass,
                with_data=arguments.answers,
                tell=lambda message: say(f"confla measures: {message}"),
                skip=recordings.skip,
            )
            write_table(words, COLUMNS, file)
    return recordings.status
