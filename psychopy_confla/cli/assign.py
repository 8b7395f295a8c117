"""``confla assign``: lines for the fixations of a recording or a log."""

import argparse
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.core.assigner import MODELS, LineAssigner
from psychopy_confla.core.assignment import Assignment
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.errors import InputError
from psychopy_confla.files.layouts import read_layout
from psychopy_confla.files.log_format import ANSWER_COLUMNS, answer_cells
from psychopy_confla.files.log_reading import log_prefix, read_logged_trials, replay_log
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.files.tables import csv_text

_COLUMNS = ("trial", "x", "y", "start", "end", *ANSWER_COLUMNS, "final_line", "final_confidence")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a log's _fixations.csv, ASC, Eyekit JSON or table")
    parser.add_argument("--lines", type=Path, help="a table of lines or of word boxes")
    parser.add_argument("--model", choices=MODELS, help="default: drift, or a log's own")
    parser.add_argument("--lookahead", type=int, default=0, help="fixations to wait for")
    parser.add_argument("--eye", choices=("left", "right"), help="default: right, given two")
    parser.add_argument("-o", "--output", type=Path, help="a new CSV; default: standard output")


def run(arguments: argparse.Namespace) -> None:
    output = arguments.output
    if output and output.exists():
        raise InputError(f"{output} exists already. Choose another name, or delete it first.")
    text = csv_text([_COLUMNS, *_rows(arguments)])
    if output:
        output.write_text(text, encoding="utf-8-sig")
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(text)


def _rows(arguments: argparse.Namespace) -> Iterator[list[Any]]:
    prefix = log_prefix(arguments.file)
    logged = read_logged_trials(prefix) if prefix else {}
    if prefix and not (arguments.lines or arguments.model or arguments.lookahead):
        for name, scored in replay_log(prefix):
            assigner = LineAssigner.from_description(
                logged[name]["layout"], logged[name]["assigner"]
            )
            fixations, answers = (
                [each.fixation for each in scored],
                [each.answer for each in scored],
            )
            yield from _trial_rows(name, fixations, answers, assigner)
        return
    given = read_layout(arguments.lines) if arguments.lines else None
    for trial in read_trials(arguments.file, eye=arguments.eye):
        layout = given or logged.get(trial.name, {}).get("layout")
        if layout is None:
            raise InputError(
                f"{arguments.file} does not say where the lines are. "
                "Add --lines with a table that has the columns top, bottom, left, right."
            )
        assigner = LineAssigner(layout, arguments.model or "drift", lookahead=arguments.lookahead)
        answers = assigner.assign_all(trial.fixations)
        yield from _trial_rows(trial.name, trial.fixations, answers, assigner)


def _trial_rows(
    name: str, fixations: list[Fixation], answers: list[Assignment], assigner: LineAssigner
) -> Iterator[list[Any]]:
    for fixation, answer, final in zip(fixations, answers, assigner.smooth(fixations), strict=True):
        place = (fixation.x, fixation.y, fixation.start, fixation.end)
        yield [name, *place, *answer_cells(answer).values(), final.best_line, final.confidence]
