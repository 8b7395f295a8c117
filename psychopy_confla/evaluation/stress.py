"""The drift model at the moments that a mean hides. Discarded fixations are left out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from psychopy_confla.core.layout import Layout
from psychopy_confla.evaluation.distortions import scale_errors, shift, slip
from psychopy_confla.evaluation.readers import first_lines, look_around
from psychopy_confla.evaluation.scoring import (
    Table,
    answers_for,
    calibration_error,
    live_and_final,
    per_cent,
    reliability,
)
from psychopy_confla.evaluation.trials import Labelled, read_aloud

_COLUMNS = ("nearest", "live", "final", "ECE")
_SPLICINGS = 10
# In characters: 1.5 degrees of error, and the height of a line without spacing.
_SHORT_PAGE_ERROR, _LINE_HEIGHT = 4.5, 2.0


def large_errors(trials: Sequence[Labelled]) -> Table:
    cases = {
        f"{lines:+} lines": [shift(t, lines) for t in trials]
        for lines in (0.8, -0.8, 1.1, -1.1, 2, -2)
    }
    cases["errors doubled"] = [scale_errors(trial, 2) for trial in trials]
    for lost, how in ((1.0, "after lost gaze"), (0.0, "between two fixations")):
        for lines in (0.7, -0.7):
            slipped = [slip(trial, len(trial.lines) // 2, lines, lost) for trial in trials]
            cases[f"slip of {lines:+} {how}"] = slipped
    return [["error", *_COLUMNS], *([name, *_scores(made)] for name, made in cases.items())]


def stories_read_aloud(folder: Path) -> Table:
    trials = read_aloud(folder / "oral_reading")
    rows = ([f"{trial.participant} {trial.group}", *_scores([trial])] for trial in trials)
    return [["page", *_COLUMNS], *rows, ["mean", *_scores(trials)]]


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
            held = None
            for at, (live, final) in enumerate(zip(*live_and_final(trial), strict=True)):
                held = held if live.line is None else live.line
                if at and (kind := _kind_of_move(trial, at)):
                    lines = trial.layout.nearest_line(trial.fixations[at].y), held, final.final_line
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


def _scores(trials: Sequence[Labelled]) -> list[Any]:
    scores, answered = [], []
    for trial in trials:
        live, final = live_and_final(trial)
        answered.append((trial, live))
        nearest = [trial.layout.nearest_line(each.y) for each in trial.fixations]
        lines = nearest, [each.best_line for each in live], [each.final_line for each in final]
        scores.append([per_cent(each, trial) for each in lines])
    return [*np.mean(scores, axis=0), f"{calibration_error(reliability(answered)):.3f}"]
