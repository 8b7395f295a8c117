"""Accuracy and calibration. Discarded fixations count as errors, as in the paper."""

import bisect
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.events import Assignment, scored_fixations
from psychopy_confla.core.follower import Follower
from psychopy_confla.evaluation.trials import OFF_TEXT
from psychopy_confla.files.labelled import Labelled
from psychopy_confla.sources.scanpath import samples_from_fixations

#: A header, then rows.
Table = list[list[Any]]


def assigner_for(trial: Labelled, model: str = "drift", settings: Any = None) -> LineAssigner:
    settings = {**trial.held_out.get(model, {}), **(settings or {})}
    return LineAssigner(
        trial.layout, model, settings=settings, prior=trial.prior, begins=trial.begins
    )


def answers_for(trial: Labelled, model: str, settings: Any = None) -> list[Assignment]:
    return assigner_for(trial, model, settings).assign_all(trial.fixations)


def line_given(answer: Assignment) -> int | None:
    """The best line however unsure, unless gaze was put on an area without lines."""
    return answer.final_line if answer.area else answer.best_line


def per_cent(lines: Iterable[int | None], trial: Labelled) -> float:
    """How many are right, without the discarded fixations."""
    pairs = zip(lines, trial.lines, strict=True)
    right = [true == (OFF_TEXT if n is None else n) for n, true in pairs if true is not None]
    return 100 * float(np.mean(right))


def accuracy(trial: Labelled, model: str, settings: Mapping[str, Any] | None = None) -> float:
    """Per cent correct for nearest, paper, drift or smoothed (drift, over the whole trial)."""
    nearest = [trial.layout.nearest_line(fixation.y, fixation.x) for fixation in trial.fixations]
    if model == "nearest":
        lines: Sequence[int | None] = nearest
    elif model == "smoothed":
        answers = assigner_for(trial, "drift", settings).smooth(trial.fixations)
        lines = [answer.final_line for answer in answers]
    else:
        pairs = zip(answers_for(trial, model, settings), nearest, strict=True)
        lines = [near if model == "paper" and e.line is None else e.best_line for e, near in pairs]
    right = [line == true is not None for line, true in zip(lines, trial.lines, strict=True)]
    return 100 * float(np.mean(right))


def reliability(answered: Iterable[tuple[Labelled, Sequence[Assignment]]]) -> tuple[Table, float]:
    """Mean confidence, share correct and count in ten equal bins, and the calibration error."""
    pairs = (zip(answers, trial.lines, strict=True) for trial, answers in answered)
    labelled = [(e, line) for e, line in itertools.chain(*pairs) if line not in (None, OFF_TEXT)]
    confidence, correct = np.array([(e.confidence, e.best_line == n) for e, n in labelled]).T
    numbers = np.minimum(confidence * 10, 9).astype(int)
    members = (numbers == number for number in np.unique(numbers))
    bins = [[confidence[m].mean(), correct[m].mean(), int(m.sum())] for m in members]
    return bins, sum(abs(said - right) * count for said, right, count in bins) / len(labelled)


def accuracy_from_samples(trial: Labelled, rate: float) -> tuple[float, float]:
    """Per cent of the labelled fixations right at their end and at landing, through the detector.

    Each is judged by the detected fixation that was the latest at its midpoint.
    """
    follower = Follower(LineAssigner(trial.layout))
    samples = samples_from_fixations(trial.fixations, rate=rate, noise=1.0)
    if not (scored := scored_fixations(follower.feed(samples) + follower.finish())):
        return 0.0, 0.0
    starts = [each.fixation.start for each in scored]
    final = landing = 0
    for fixation, line in trial.looks:
        found = scored[max(bisect.bisect(starts, (fixation.start + fixation.end) / 2) - 1, 0)]
        final += found.answer.best_line == line
        landing += found.landing is not None and found.landing.answer.best_line == line
    return 100 * final / len(trial.lines), 100 * landing / len(trial.lines)
