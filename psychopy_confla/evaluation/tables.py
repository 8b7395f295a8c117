"""The analyses of ``confla evaluate``. Each gives a table: a header, then rows."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from psychopy_confla.core.assigner import BEGINNINGS, live_and_final
from psychopy_confla.core.events import DriftPrior
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.paper import PRESETS
from psychopy_confla.errors import InputError
from psychopy_confla.evaluation import delays, scoring
from psychopy_confla.evaluation.distortions import (
    checked,
    degrade,
    mislead,
    scale_errors,
    scatter,
    shift,
    slip,
)
from psychopy_confla.evaluation.help import live_help
from psychopy_confla.evaluation.pages import rearranged
from psychopy_confla.evaluation.readers import (
    FREE_READING,
    every_second_line,
    first_lines,
    look_around,
    reorder,
    without_lines,
)
from psychopy_confla.evaluation.scoring import (
    Table,
    accuracy,
    answers_for,
    assigner_for,
    line_given,
    per_cent,
)
from psychopy_confla.evaluation.simulation import DISTORTIONS, boundaries, simulate
from psychopy_confla.evaluation.trials import read_aloud
from psychopy_confla.files.labelled import Labelled

_LIVE = ("nearest", "paper", "drift")
_SEEDS = 5
_NO_CONTEXT = {"fast_cm_per_s": 1e9, "sweep_width": 1e9}
_UNVOTED = {"preset": "10", "vote_window": 0}
_FORWARD = {**_UNVOTED, **_NO_CONTEXT, "segment": 1}
# The paper's model is built up part by part, as there; the drift model loses one part at a time.
_ABLATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "paper: Gaussians": ("paper", _FORWARD | dict.fromkeys(("stay", "down", "up", "far"), 1)),
    "+ forward pass": ("paper", _FORWARD),
    "+ backward pass (S=10)": ("paper", {**_UNVOTED, **_NO_CONTEXT}),
    "+ context rules": ("paper", _UNVOTED),
    "+ voting": ("paper", {"preset": "10"}),
    "the same without the adaptive shift": ("paper", {"preset": "10", "adaptive_shift": False}),
    "drift": ("drift", {}),
    "no slope, bend or stretch": ("drift", dict.fromkeys(("slope_sd", "bend_sd", "stretch_sd"), 0)),
    "no patches or tilts": ("drift", {"patch_sd": 0, "tilt_sd": 0}),
    "no excursions": ("drift", {"excursion_sd": 0}),
    "no wander": ("drift", {"wander": 0}),
    "one kind of tracker": ("drift", {"steady": 1}),
    "no change of kind": ("drift", {"recovery": 0}),
    "no learning of the scatter": ("drift", {"learning": 0}),
    "no slips": ("drift", {"slip": 0, "slip_chance": 0}),
    "no glances": ("drift", dict.fromkeys(("glance", "glance_again", "far_glance"), 0)),
    "no eagerness": ("drift", {"eagerness": 1}),
}
# For the cases that a mean hides. These leave discarded fixations out.
_HARD_COLUMNS = ("nearest", "live", "final", "ECE")
_SPLICINGS = 10
# In characters: 1.5 degrees of error, and the height of a line without spacing.
_SHORT_PAGE_ERROR, _LINE_HEIGHT = 4.5, 2.0


def _scores(trials: Sequence[Labelled], model: str, settings: Any = None) -> Any:
    return np.array([accuracy(trial, model, settings) for trial in trials])


def _with_little_drift(trials: Sequence[Labelled]) -> list[Labelled]:
    """Each once for every seed."""
    if steady := [t for t in trials if len(t.layout) > 3 and accuracy(t, "nearest") >= 95]:
        return steady * _SEEDS
    raise InputError(
        "No trial has four lines or more and little drift (nearest line 95 % right). "
        "Name the analyses other than free and recovery."
    )


def by_group(trials: Sequence[Labelled]) -> Table:
    groups = np.array([trial.group for trial in trials])
    methods: dict[str, tuple[str, Any]] = {"nearest": ("nearest", {})}
    methods |= {f"paper, S={size}": ("paper", {"preset": size}) for size in PRESETS}
    methods |= {"drift": ("drift", {}), "drift, smoothed": ("smoothed", {})}
    table: Table = [["method", "median", "mean", *(f"{name} mean" for name in sorted(set(groups)))]]
    scored = {name: _scores(trials, *method) for name, method in methods.items()}
    for name, scores in scored.items():
        means = (scores[groups == group].mean() for group in sorted(set(groups)))
        table.append([name, np.median(scores), scores.mean(), *means])
    lost = max(0.0, *(scored["drift"] - scored["drift, smoothed"]))
    table.append(["most that a trial loses by smoothing", "", lost, *[""] * len(set(groups))])
    return table


def by_segment(trials: Sequence[Labelled]) -> Table:
    sizes = (1, 2, 3, 4, 5, 10, 20)
    rows = ([n, _scores(trials, "paper", {"preset": "10", "segment": n}).mean()] for n in sizes)
    return [["segment", "paper"], *rows]


def degraded(trials: Sequence[Labelled]) -> Table:
    poor = [degrade(t, 1000 * n + i) for n in range(_SEEDS) for i, t in enumerate(trials, 1000)]
    if not (poor := [trial for trial in poor if trial.fixations]):
        raise InputError("No fixation lasts long enough to be seen at 30 Hz. Check their times.")
    scores = {model: _scores(poor, model) for model in _LIVE}
    return [["method", "median", "mean"], *([m, np.median(s), s.mean()] for m, s in scores.items())]


def free_reading(trials: Sequence[Labelled]) -> Table:
    steady = _with_little_drift(trials)
    table: Table = [["reader", *_LIVE]]
    for kind in FREE_READING:
        free = [reorder(trial, kind, seed) for seed, trial in enumerate(steady, 1000)]
        free = [trial for trial in free if trial.fixations]
        table.append([kind, *(_scores(free, model).mean() for model in _LIVE)])
    once = steady[: len(steady) // _SEEDS]
    for name, some in (("every second line", once), ("the same, in all trials", trials)):
        halves = [every_second_line(trial, first) for trial in some for first in (0, 1)]
        halves = [trial for trial in halves if trial.fixations]
        table.append([name, *(_scores(halves, model).mean() for model in _LIVE)])
    return table


def recovery(trials: Sequence[Labelled]) -> Table:
    """How the drift model fares after it has been misled, without discarded fixations."""
    rows = (row for begins in BEGINNINGS for row in _recovery(trials, begins))
    return [["fixations later", "correct", "confidence", "confidence when wrong"], *rows]


def _recovery(trials: Sequence[Labelled], begins: str) -> Table:
    scored = []
    for seed, original in enumerate(_with_little_drift(trials), 1000):
        trial, end = mislead(replace(original, begins=begins), seed)
        pairs = list(zip(answers_for(trial, "drift"), trial.lines, strict=True))[end:]
        scored += [
            (later, answer.best_line == line, answer.confidence)
            for later, (answer, line) in enumerate(pairs, 1)
            if line is not None
        ]
    later, correct, confidence = np.array(scored).T
    table: Table = []
    for first, last in ((1, 5), (6, 20), (21, 40), (41, 60), (61, 80), (81, 120)):
        if (span := (first <= later) & (later <= last)).any():
            wrong = confidence[span & (correct == 0)]
            parts = correct[span], confidence[span], wrong
            means = (100 * part.mean() if len(part) else "" for part in parts)
            table.append([f"{begins}: {first}-{last}", *means])
    return table


def simulated(_: Sequence[Labelled]) -> Table:
    table: Table = [["distortion", "value", *_LIVE]]
    for name, (low, high) in DISTORTIONS.items():
        for value in np.linspace(low, high, 9).tolist():
            made = [simulate(seed, **{name: value}) for seed in range(100, 110)]
            table.append([name, f"{value:.3g}", *(_scores(made, model).mean() for model in _LIVE)])
    return table


def ablation(trials: Sequence[Labelled]) -> Table:
    rows = ([name, _scores(trials, *method).mean()] for name, method in _ABLATIONS.items())
    return [["model", "mean"], *rows]


def calibration(trials: Sequence[Labelled]) -> Table:
    table: Table = [["model", "confidence", "correct", "fixations", "ECE"]]
    for model in _LIVE[1:]:
        bins, error = scoring.reliability((trial, answers_for(trial, model)) for trial in trials)
        table += [[model, 100 * said, 100 * right, n, f"{error:.3f}"] for said, right, n in bins]
    return table


def from_samples(trials: Sequence[Labelled]) -> Table:
    table: Table = [["input", "at the end", "at landing"]]
    table.append(["fixations", _scores(trials, "drift").mean(), ""])
    for rate in (60, 1000):
        scores = np.mean([scoring.accuracy_from_samples(trial, rate) for trial in trials], axis=0)
        table.append([f"{rate} Hz", *scores])
    return table


def large_errors(trials: Sequence[Labelled]) -> Table:
    cases = {
        f"{lines:+} lines": [shift(t, lines) for t in trials]
        for lines in (0.8, -0.8, 1.1, -1.1, 2, -2)
    }
    cases["errors doubled"] = [scale_errors(trial, 2) for trial in trials]
    halfway = [len(trial.lines) // 2 for trial in trials]
    for how, places, lost in (
        ("after lost gaze", halfway, 1.0),
        ("between two fixations", halfway, 0.0),
        ("in a return sweep", [*map(_sweep_to_the_middle, trials)], 0.0),
    ):
        for lines in (0.7, -0.7):
            slipped = [slip(t, at, lines, lost) for t, at in zip(trials, places, strict=True)]
            cases[f"slip of {lines:+} {how}"] = slipped
    rows = ([name, *_hard_scores(made)] for name, made in cases.items())
    return [["error", *_HARD_COLUMNS], *rows]


def _sweep_to_the_middle(trial: Labelled) -> int:
    """The index of the first fixation on the line that is being read halfway through."""
    read = [line for line in trial.lines if line is not None]
    return trial.lines.index(read[len(read) // 2]) if read else 0


def beginnings(trials: Sequence[Labelled]) -> Table:
    """Readers who begin on the first line or the second, with and without a check."""
    plain = [trial for trial in trials if trial.lines.count(0) < len(trial.lines) / 2]
    after_check = [checked(trial, seed) for seed, trial in enumerate(plain, 1000)]
    table: Table = [["begins on", *_HARD_COLUMNS]]
    for how, made in (("after a check", after_check), ("without a check", plain)):
        for line, skipped in (("the first line", []), ("the second line", [0])):
            table.append(
                [f"{line}, {how}", *_hard_scores([without_lines(t, skipped) for t in made])]
            )
    return table


def scattered(trials: Sequence[Labelled]) -> Table:
    """With what one trial showed of the noise, the same reading is scattered anew for another."""
    table: Table = [["noise in lines", *_HARD_COLUMNS]]
    for lines in (0.5, 1, 2):
        first, second = ([scatter(t, n, lines) for n, t in enumerate(trials, s)] for s in (0, 1000))
        told = [replace(t, prior=_noise_in(one)) for one, t in zip(first, second, strict=True)]
        table += [[lines, *_hard_scores(second)], [f"{lines}, carried over", *_hard_scores(told)]]
    return table


def _noise_in(trial: Labelled) -> DriftPrior | None:
    (assigner := assigner_for(trial)).assign_all(trial.fixations)
    return (carried := assigner.carry()) and DriftPrior(0.0, 0.0, noise=carried.noise)


def skipped_lines(trials: Sequence[Labelled]) -> Table:
    """Per cent right on the line after one that was skipped, for each inner line in turn."""
    outcomes = defaultdict(list)
    for trial in trials:
        for line in range(1, len(trial.layout) - 1):
            made = without_lines(trial, [line])
            after = [at for at, each in enumerate(made.lines) if each == line + 1]
            if len(after) >= 3:
                after = [*after[:3], after[-1]]
                live = answers_for(made.with_looks(made.looks[: after[-1] + 1]), "drift")
                for group in {"all", trial.group}:
                    outcomes[group].append([live[at].best_line == line + 1 for at in after])
    rows = ([group, len(e), *100 * np.mean(e, axis=0)] for group, e in sorted(outcomes.items()))
    return [["readers", "skips", "first fixation", "second", "third", "last"], *rows]


def stories_read_aloud(folder: Path) -> Table:
    trials = read_aloud(folder / "oral_reading")
    rows = ([f"{trial.participant} {trial.group}", *_hard_scores([trial])] for trial in trials)
    return [["page", *_HARD_COLUMNS], *rows, ["mean", *_hard_scores(trials)]]


def whole_pages(trials: Sequence[Labelled]) -> Table:
    """Gaze on an area without lines is right where it gets no line."""
    plain = [t for t in trials if len(t.layout) > 3 and len(t.layout.area_names) < 2]
    if not (plain := [trial for trial in plain if len(trial.layout.blocks) == 1]):
        raise InputError("No trial is one block of four lines or more. Name other analyses.")
    rows = ([name, *_hard_scores(made)] for name, made in rearranged(plain))
    return [["page", *_HARD_COLUMNS], *rows]


def short_pages(trials: Sequence[Labelled]) -> Table:
    """The first line or two, with 1.5 degrees of error; per cent of ``line``, deferrals wrong."""
    table: Table = [["page", "gaze too low", "gaze too high"]]
    for count, name in ((1, "one line"), (2, "two lines")):
        pages = [page for trial in trials if (page := first_lines(trial, count)).fixations]
        row: list[Any] = [name]
        for sign in (1, -1):
            made = [_with_degrees_of_error(page, sign) for page in pages]
            lines = (per_cent((each.line for each in answers_for(t, "drift")), t) for t in made)
            row.append(np.mean(list(lines)))
        table.append(row)
    return table


def _with_degrees_of_error(trial: Labelled, sign: int) -> Labelled:
    character = trial.layout.character_width
    trial = shift(trial, sign * _SHORT_PAGE_ERROR * character / trial.layout.pitch)
    half = _LINE_HEIGHT * character / 2
    lines = (replace(e, top=e.centre - half, bottom=e.centre + half) for e in trial.layout.lines)
    return replace(trial, layout=Layout(lines, rtl=trial.layout.rtl))


def by_move(trials: Sequence[Labelled]) -> Table:
    """Per cent right on the first fixation after each kind of saccade. ``line`` is the held one."""
    spliced = [look_around(t, seed) for seed, t in enumerate([*trials] * _SPLICINGS, 1000)]
    table: Table = [["move", "fixations", "nearest", "line", "final"]]
    for name, made in (("as recorded", trials), ("with looks spliced in", spliced)):
        outcomes = defaultdict(list)
        for trial in made:
            held, answers = None, live_and_final(assigner_for(trial), trial.fixations)
            for at, (live, final) in enumerate(zip(*answers, strict=True)):
                held = held if live.line is None else live.line
                if at and (kind := _kind_of_move(trial, at)):
                    each = trial.fixations[at]
                    lines = trial.layout.nearest_line(each.y, each.x), held, final.final_line
                    outcomes[kind].append([line == trial.lines[at] for line in lines])
        for kind, right in sorted(outcomes.items(), key=lambda each: -len(each[1])):
            table.append([f"{name}: {kind}", len(right), *100 * np.mean(right, axis=0)])
    return table


def _kind_of_move(trial: Labelled, at: int) -> str | None:
    before, after = trial.lines[at - 1 : at + 1]
    if before is None or after is None:
        return None
    ahead = (trial.fixations[at].x - trial.fixations[at - 1].x) * trial.layout.forward
    if after == before + 1 and ahead < -0.3 * trial.layout.width:
        return "return sweep"
    names = {0: "along the line", -1: "to the line above", 1: "to the line below"}
    return names.get(after - before, "further")


def _hard_scores(trials: Sequence[Labelled]) -> list[Any]:
    scores, answered = [], []
    for trial in trials:
        live, final = live_and_final(assigner_for(trial), trial.fixations)
        answered.append((trial, live))
        nearest = [trial.layout.nearest_line(each.y, each.x) for each in trial.fixations]
        lines = nearest, [line_given(each) for each in live], [each.final_line for each in final]
        scores.append([per_cent(each, trial) for each in lines])
    return [*np.mean(scores, axis=0), f"{scoring.reliability(answered)[1]:.3f}"]


ANALYSES: dict[str, Callable[[Sequence[Labelled]], Table]] = {
    "accuracy": by_group,
    "segments": by_segment,
    "degraded": degraded,
    "errors": large_errors,
    "moves": by_move,
    "beginnings": beginnings,
    "scatter": scattered,
    "skips": skipped_lines,
    "help": live_help,
    "short": short_pages,
    "pages": whole_pages,
    "free": free_reading,
    "recovery": recovery,
    "simulation": simulated,
    "ablation": ablation,
    "reliability": calibration,
    "samples": from_samples,
    "boundaries": lambda _: boundaries(),
}
#: Those that need other public recordings, and take the folder that holds them.
RECORDED: dict[str, Callable[[Path], Table]] = {
    "aloud": stories_read_aloud,
    "windows": delays.window_delays,
    "prediction": delays.prediction_limits,
    "changes": delays.boundary_delays,
    "onsets": delays.onset_errors,
    "noise": delays.noise_effects,
}
