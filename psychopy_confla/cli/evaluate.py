"""``confla evaluate``: the accuracy figures, and fitting to one's own labelled trials."""

import argparse
import importlib.util
import json
import os
from functools import partial
from pathlib import Path

import numpy as np

from psychopy_confla.cli.progress import say, with_progress
from psychopy_confla.core.assigner import MODELS
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.errors import InputError, require_choice
from psychopy_confla.evaluation.fitting import ROUGH_START, candidates, fit, fit_by_descent
from psychopy_confla.evaluation.plots import plot
from psychopy_confla.evaluation.scoring import Table, accuracy
from psychopy_confla.evaluation.tables import ANALYSES, RECORDED
from psychopy_confla.evaluation.trials import read_aloud, read_carr
from psychopy_confla.files.labelled import Labelled, read_labelled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join([*ANALYSES, *RECORDED])
    parser.add_argument("analyses", nargs="*", help=f"any of {names}; default: all")
    parser.add_argument("--data", type=Path, help="the folder with carr2022; default: CONFLA_DATA")
    hint = "whose trials to use: Carr's, or those that were read aloud"
    parser.add_argument("--readers", choices=("carr", "aloud"), default="carr", help=hint)
    parser.add_argument("--trials", type=Path, help="instead, a table of your labelled fixations")
    parser.add_argument("--lines", type=Path, help="the table of lines for --trials")
    hint = "choose settings, cross-validated; any analyses named are then of held-out trials"
    parser.add_argument("--fit", choices=MODELS, help=hint)
    parser.add_argument("--folds", type=int, default=4, help="for --fit drift; 0 holds nobody out")
    parser.add_argument("--steps", type=int, default=200, help="of descent, for --fit drift")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="also draw each table")


def run(arguments: argparse.Namespace) -> None:
    for name in arguments.analyses:
        require_choice("analysis", name, [*ANALYSES, *RECORDED])
    if arguments.fit and arguments.analyses and not arguments.folds:
        raise InputError("With --folds 0 nobody is held out, so name no analysis. Or give 2 folds.")
    if arguments.fit:
        trials = _fit(arguments)
        names = [name for name in arguments.analyses if name in ANALYSES]
    else:
        names = arguments.analyses or [*ANALYSES, *([] if arguments.trials else RECORDED)]
        trials = _read(arguments) if set(names) & set(ANALYSES) else []
    for name in with_progress(names, "analyses"):
        try:
            recorded = RECORDED.get(name)
            table = recorded(_folder(arguments)) if recorded else ANALYSES[name](trials)
        except InputError as error:
            if arguments.analyses:
                raise
            say(f"Left out {name}: {error}")
            continue
        print(f"## {name}")
        _print(table)
        if arguments.plots:
            arguments.plots.mkdir(parents=True, exist_ok=True)
            plot(name, table, arguments.plots / f"{name}.png")


def _fit(arguments: argparse.Namespace) -> list[Labelled]:
    """Prints the fit. Returns the trials, with the settings that were fitted without each."""
    if arguments.folds == 1 or arguments.folds < 0 or arguments.steps < 1:
        raise InputError("--folds must be 0 or at least 2, and --steps at least 1.")
    trials, model = _read(arguments), arguments.fit
    if model == "drift" and all(map(importlib.util.find_spec, ("jax", "optax"))):
        steps = [step / arguments.steps for step in range(arguments.steps)]
        start = DriftSettings() if arguments.trials else ROUGH_START
        best, trials = fit_by_descent(trials, start, arguments.folds, partial(with_progress, steps))
    else:
        if model == "drift":
            say("Only trying variations on the defaults. For a full fit: pip install jax optax")
        best, trials = fit(trials, model, with_progress(candidates(model), "fit"))
    if trials:
        scores = np.array([accuracy(trial, model) for trial in trials])
        groups = np.array([trial.group for trial in trials])
        parts = {"all": scores, **{name: scores[groups == name] for name in sorted(set(groups))}}
        rows = ([name, np.median(part), part.mean()] for name, part in parts.items())
        _print([["held out", "median", "mean"], *rows])
    print(f"Best settings on all trials: {json.dumps(best)}", flush=True)
    return trials


def _read(arguments: argparse.Namespace) -> list[Labelled]:
    if arguments.trials and arguments.lines:
        return read_labelled(arguments.trials, arguments.lines)
    if arguments.trials:
        raise InputError("Add --lines, with the table of lines for --trials.")
    if arguments.readers == "aloud":
        return read_aloud(_folder(arguments) / "oral_reading")
    return read_carr(_folder(arguments) / "carr2022")


def _folder(arguments: argparse.Namespace) -> Path:
    if folder := arguments.data or os.environ.get("CONFLA_DATA"):
        return Path(folder)
    raise InputError("Give --data with the folder that holds carr2022, or --trials and --lines.")


def _print(table: Table) -> None:
    for row in (table[0], ["---"] * len(table[0]), *table[1:]):
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|")
    print(flush=True)
