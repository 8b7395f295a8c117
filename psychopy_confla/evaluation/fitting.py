"""Chooses settings for labelled trials, and says how well that choice carries to a new person."""

import itertools
import math
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.errors import InputError
from psychopy_confla.evaluation.scoring import accuracy
from psychopy_confla.evaluation.trials import Labelled
from psychopy_confla.evaluation.variations import vary

Settings = dict[str, Any]

_PAPER_GRID: dict[str, Sequence[float]] = {
    "segment": (1, 10, 0),
    "mu_shift": (0.97, 0.98, 0.99, 1.0, 1.01, 1.02),
    "sigma_scale": (0.2, 0.4, 0.5, 0.6, 0.7, 0.8),
    "threshold": (0.5, 0.6, 0.7, 0.8),
    "vote_share": (0.5, 0.6, 0.7, 0.8),
}
_DRIFT_CANDIDATES = 60
_DRIFT_SPREAD = 0.3
_VARIED = (
    *("noise", "offset_sd", "slope_sd", "stretch_sd", "patch_sd", "excursion_sd", "wander"),
    *("steady", "sweep_width", "early_sweep", "step", "glance", "jump"),
)
_VARIATIONS = 2000


def candidates(model: str) -> list[Settings]:
    """The paper's grid; or for the drift model without JAX, seeded variations on its defaults."""
    if model == "paper":
        return [
            dict(zip(_PAPER_GRID, row, strict=True))
            for row in itertools.product(*_PAPER_GRID.values())
        ]
    chance, usual = random.Random(0), asdict(DriftSettings())
    usual = {name: usual[name] for name in _VARIED}
    return [
        {
            k: float(f"{min(v * math.exp(chance.gauss(0, _DRIFT_SPREAD)), 0.95):.3g}")
            for k, v in usual.items()
        }
        for _ in range(_DRIFT_CANDIDATES)
    ]


def fit(trials: Sequence[Labelled], model: str, tried: Iterable[Settings]) -> tuple[Settings, Any]:
    """The best settings, and each trial's accuracy under those chosen without its participant."""
    people = _participants(trials)
    results = [(each, [accuracy(trial, model, each) for trial in trials]) for each in tried]
    scores, held_out = np.array([row for _, row in results]), np.zeros(len(trials))
    for person in set(people):
        own = people == person
        held_out[own] = scores[scores[:, ~own].mean(axis=1).argmax(), own]
    return results[scores.mean(axis=1).argmax()][0], held_out


def fit_by_descent(
    trials: Sequence[Labelled],
    start: DriftSettings,
    folds: int,
    steps: Callable[[str], Iterable[float]],
) -> tuple[Settings, Any]:
    """As ``fit``, for the drift model, leaving out one of ``folds`` sets of participants at a time.

    ``steps`` gives the progress of a named fit, from 0 to 1. Without folds nothing is held out.
    """
    from psychopy_confla.evaluation.descent import descend

    def fitted(name: str, kept: Sequence[Labelled]) -> Settings:
        return descend([vary(kept, seed) for seed in range(_VARIATIONS)], start, steps(name))

    held_out = np.zeros(len(trials) if folds else 0)
    if folds:
        fold_of = np.unique(_participants(trials), return_inverse=True)[1] % folds
        for fold in np.unique(fold_of):
            own = fold_of == fold
            settings = fitted(f"fold {fold + 1}", list(itertools.compress(trials, ~own)))
            held_out[own] = [
                accuracy(t, "drift", settings) for t in itertools.compress(trials, own)
            ]
    return fitted("all trials", trials), held_out


def _participants(trials: Sequence[Labelled]) -> Any:
    people = np.array([trial.participant for trial in trials])
    if len(set(people)) < 2:
        raise InputError("Cross-validation needs trials of at least two participants.")
    return people
