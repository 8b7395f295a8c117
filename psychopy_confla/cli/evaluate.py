"""``confla evaluate``: the accuracy figures, and fitting to one's own labelled trials."""

import argparse
import json
import os
from pathlib import Path

import numpy as np

from psychopy_confla.cli.progress import with_progress
from psychopy_confla.core.assigner import MODELS
from psychopy_confla.errors import InputError, require_choice
from psychopy_confla.evaluation.fitting import candidates, fit
from psychopy_confla.evaluation.plots import plot
from psychopy_confla.evaluation.scoring import Table
from psychopy_confla.evaluation.tables import ANALYSES
from psychopy_confla.evaluation.trials import Labelled, read_carr, read_labelled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("analyses", nargs="*", help=f"any of {', '.join(ANALYSES)}; default: all")
    parser.add_argument("--data", type=Path, help="the folder with carr2022; default: CONFLA_DATA")
    parser.add_argument("--trials", type=Path, help="instead, a table of your labelled fixations")
    parser.add_argument("--lines", type=Path, help="the table of lines for --trials")
    parser.add_argument("--fit", choices=MODELS, help="choose settings, cross-validated")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="also draw each table")


def run(arguments: argparse.Namespace) -> None:
    for name in arguments.analyses:
        require_choice("analysis", name, ANALYSES)
    trials = _read(arguments)
    if arguments.fit:
        best, scores = fit(trials, arguments.fit, with_progress(candidates(arguments.fit), "fit"))
        groups = np.array([trial.group for trial in trials])
        parts = {"all": scores, **{name: scores[groups == name] for name in sorted(set(groups))}}
        _print(
            [
                ["held out", "median", "mean"],
                *([n, np.median(s), s.mean()] for n, s in parts.items()),
            ]
        )
        print(f"Best settings on all trials: {json.dumps(best)}")
        return
    for name in with_progress(arguments.analyses or list(ANALYSES), "analyses"):
        table = ANALYSES[name](trials)
        print(f"## {name}")
        _print(table)
        if arguments.plots:
            arguments.plots.mkdir(parents=True, exist_ok=True)
            plot(name, table, arguments.plots / f"{name}.png")


def _read(arguments: argparse.Namespace) -> list[Labelled]:
    if arguments.trials and arguments.lines:
        return read_labelled(arguments.trials, arguments.lines)
    folder = arguments.data or os.environ.get("CONFLA_DATA")
    if arguments.trials or not folder:
        raise InputError(
            "Give --data with the folder that holds carr2022, or --trials and --lines."
        )
    return read_carr(Path(folder) / "carr2022")


def _print(table: Table) -> None:
    for row in (table[0], ["---"] * len(table[0]), *table[1:]):
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|")
    print(flush=True)
