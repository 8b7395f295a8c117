"""Chooses settings for labelled trials, and says how well that choice carries to a new person.

``--fit drift`` needs the extra ``fit`` (``pip install jax optax``). It starts from the defaults,
and by gradient descent raises the probability that the filter gives to the true lines, live and
after smoothing. It sees 2000 variations on your trials, with what they may lack put in: looks at
other lines and away, short lines, reordered reading, and errors that are enlarged, shifted, growing
or slipping. Participants are held out in four groups (``--folds``), and each of the five fits takes
200 steps (``--steps``) and about seven minutes. Without JAX it only tries 60 variations on the
defaults.

``confla evaluate --data DIR --fit drift`` does the same on Carr's trials, from round starting
values, which is how most defaults were made. The descent magnifies rounding errors, so another
processor or version of JAX may give other values, with much the same accuracy.

``--fit paper`` runs the paper's grid, with its best σ of 0.2 added (1728 settings, some minutes).
It leaves out one participant at a time.
"""

import itertools
import math
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.errors import InputError
from psychopy_confla.evaluation.scoring import accuracy
from psychopy_confla.evaluation.variations import vary
from psychopy_confla.files.labelled import Labelled

Settings = dict[str, Any]


class Fitted(NamedTuple):
    """The best settings for all trials; and the trials, each with those chosen without it."""

    best: Settings
    held_out: list[Labelled]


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
#: Where the fit of the defaults begins: round values that were reached while the model was
#: designed, with all of Carr's trials in view. large_offset_slip was chosen after the fit.
ROUGH_START = DriftSettings(
    offset_sd=0.1, slope_sd=0.3, bend_sd=0.7, patch_sd=0.2, tilt_sd=0.4, excursion_sd=0.2,
    wander=0.02, slip=0.3, large_offset_slip=0.0,
    patch_fading=0.02, patch_fading_down=0.2, tilt_fading_down=0.07,
    excursion_memory=0.9, excursion_fading=1.0,
    steady=0.2, recovery=0.001, unsteady_shares=(1.0, 0.6, 0.4, 1.0),
    kind_slope=(0.7, 3.0, 0.6, 0.8, 1.0),
    kind_patch=(0.1, 1.0, 0.2, 1.0, 0.5), kind_wander=(0.1, 2.0, 1.0, 2.0, 0.4),
    kind_excursion=(1.0, 0.8, 0.5, 3.0, 1.0),
    noise=0.2, learning=0.03, early_learning=2.0, usual_surprise=0.5, unrest_with_noise=0.5,
    tails=8.0, robustness=0.02, blink_noise=0.4,
    first_reach=0.3, sweep_width=0.3, sweep_softness=0.04, early_sweep=0.02, line_end=0.8,
    same_line=0.01, sweep_up=0.4, sweep_up_width=0.5, ends_on_last=20.0, margin=0.1,
    step=0.0005, step_width=1.0, step_slanted=0.2, glance=0.1, glance_down=0.07,
    glance_again=0.4, glance_settles=0.01, far_glance=0.002, jump=0.0005, jump_with_size=10.0,
    after_end=10.0, jump_anywhere=0.002, homing=0.05,
    restless_learning=0.3, restless_step=0.1, restless_jump=2.0,
    not_reading=5e-05, off_text=0.01, staying_away=0.01, staying_off_text=0.2, staying_far_off=1.0,
    looking_about=0.1,
)  # fmt: skip


def candidates(model: str) -> list[Settings]:
    """The paper's grid; or for the drift model without JAX, seeded variations on its defaults."""
    if model == "paper":
        rows = itertools.product(*_PAPER_GRID.values())
        return [dict(zip(_PAPER_GRID, row, strict=True)) for row in rows]
    chance, usual = random.Random(0), asdict(DriftSettings())

    def varied(value: float) -> float:
        return float(f"{min(value * math.exp(chance.gauss(0, _DRIFT_SPREAD)), 0.95):.3g}")

    return [{name: varied(usual[name]) for name in _VARIED} for _ in range(_DRIFT_CANDIDATES)]


def fit(trials: Sequence[Labelled], model: str, tried: Iterable[Settings]) -> Fitted:
    """Chooses among the settings that are ``tried``, leaving out one participant at a time."""
    people = _participants(trials)
    results = [(each, [accuracy(trial, model, each) for trial in trials]) for each in tried]
    scores = np.array([row for _, row in results])

    def best(among: Any) -> Settings:
        chosen: int = scores[:, among].mean(axis=1).argmax()
        return results[chosen][0]

    held_out = [replace(t, held_out={model: best(people != t.participant)}) for t in trials]
    return Fitted(best(slice(None)), held_out)


def fit_by_descent(
    trials: Sequence[Labelled],
    start: DriftSettings,
    folds: int,
    steps: Callable[[str], Iterable[float]],
) -> Fitted:
    """Fits the drift model, leaving out one of ``folds`` sets of participants at a time.

    ``steps`` gives the progress of a named fit, from 0 to 1. Without folds nothing is held out.
    """
    from psychopy_confla.evaluation.descent import descend

    def fitted(name: str, kept: Sequence[Labelled]) -> Settings:
        return descend([vary(kept, seed) for seed in range(_VARIATIONS)], start, steps(name))

    held_out = []
    if folds:
        fold_of = np.unique(_participants(trials), return_inverse=True)[1] % folds
        without = {
            fold: fitted(f"fold {fold + 1}", list(itertools.compress(trials, fold_of != fold)))
            for fold in np.unique(fold_of)
        }
        pairs = zip(trials, fold_of, strict=True)
        held_out = [replace(trial, held_out={"drift": without[fold]}) for trial, fold in pairs]
    return Fitted(fitted("all trials", trials), held_out)


def _participants(trials: Sequence[Labelled]) -> Any:
    people = np.array([trial.participant for trial in trials])
    if len(set(people)) < 2:
        raise InputError("Cross-validation needs trials of at least two participants.")
    return people
