"""``confla assign``: lines for the fixations of a recording, a log or a folder of them."""

import argparse
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.cli.progress import with_progress
from psychopy_confla.core.assigner import BEGINNINGS, MODELS, LineAssigner
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.eyekit import eyekit_json
from psychopy_confla.files.layouts import read_layout
from psychopy_confla.files.recorded import AssignedTrial, RecordedTrial
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.files.tables import csv_text
from psychopy_confla.log import format as form
from psychopy_confla.log.reading import assigned_trials, log_prefix, read_logged_trials

_COLUMNS = (
    "trial",
    "x",
    "y",
    "start",
    "end",
    *form.ANSWER_COLUMNS,
    "final_line",
    "final_confidence",
    "file",
)
_RECORDINGS = (".asc", ".asc.gz", ".json", form.FIXATIONS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a log's _fixations.csv, a recording or a folder")
    parser.add_argument("--lines", help="where the lines are; {name} stands for a trial variable")
    parser.add_argument("--model", choices=MODELS, help="default: drift, or a log's own")
    parser.add_argument("--begins", choices=BEGINNINGS, help="where reading starts; default: top")
    parser.add_argument("--lookahead", type=int, default=0, help="fixations to wait for")
    parser.add_argument("--eye", choices=("left", "right"), help="default: right, given two")
    parser.add_argument("-o", "--output", type=Path, help="a new .csv, or .json for Eyekit")


def run(arguments: argparse.Namespace) -> None:
    output = arguments.output
    if output and output.exists():
        raise InputError(f"{output} exists already. Choose another name, or delete it first.")
    trials = [trial for path in _files(arguments.file) for trial in _assign(path, arguments)]
    if output and output.suffix.lower() == ".json":
        output.write_text(eyekit_json(trials), encoding="utf-8")
        return
    text = csv_text([_COLUMNS, *(row for trial in trials for row in _rows(trial))])
    if output:
        output.write_text(text, encoding="utf-8-sig")
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(text)


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        return iter([path])
    if found := sorted(each for each in path.iterdir() if each.name.lower().endswith(_RECORDINGS)):
        return with_progress(found, "files")
    raise InputError(f"{path} holds no file ending in {', '.join(_RECORDINGS)}. Name one file.")


def _assign(path: Path, arguments: argparse.Namespace) -> Iterator[AssignedTrial]:
    prefix = log_prefix(path)
    if prefix and not (
        arguments.lines or arguments.model or arguments.lookahead or arguments.begins
    ):
        yield from assigned_trials(prefix)
        return
    logged = read_logged_trials(prefix) if prefix else {}
    layouts: dict[str, Layout] = {}
    for trial in read_trials(path, eye=arguments.eye):
        if arguments.lines:
            lines = _lines_file(arguments.lines, trial)
            layout = layouts[lines] = layouts.get(lines) or read_layout(lines)
        elif trial.name in logged:
            layout = logged[trial.name]["layout"]
        else:
            raise InputError(
                f"{path} does not say where the lines are. "
                "Add --lines with a table that has the columns top, bottom, left, right."
            )
        assigner = LineAssigner(
            layout,
            arguments.model or "drift",
            lookahead=arguments.lookahead,
            begins=arguments.begins or "top",
        )
        answers, final = assigner.assign_all(trial.fixations), assigner.smooth(trial.fixations)
        yield AssignedTrial(path.name, trial.name, layout, trial.fixations, answers, final)


def _lines_file(pattern: str, trial: RecordedTrial) -> str:
    """``{name}`` is a trial variable less any file ending, so that story1.png gives story1."""
    for name, value in {**trial.variables, "trial": trial.name}.items():
        pattern = pattern.replace(f"{{{name}}}", Path(str(value)).stem)
    return pattern


def _rows(trial: AssignedTrial) -> Iterator[list[Any]]:
    for fixation, answer, final in zip(trial.fixations, trial.answers, trial.final, strict=True):
        place = (fixation.x, fixation.y, fixation.start, fixation.end)
        first = form.answer_cells(answer).values()
        yield [trial.name, *place, *first, final.final_line, final.confidence, trial.file]
