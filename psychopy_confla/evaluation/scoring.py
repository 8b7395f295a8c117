"""Accuracy and calibration. Discarded fixations count as errors, as in the paper."""

import bisect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.assignment import Assignment
from psychopy_confla.core.events import ScoredFixation
from psychopy_confla.core.follower import Follower
from psychopy_confla.evaluation.trials import Labelled
from psychopy_confla.sources.scanpath import samples_from_fixations

#: A header, then rows.
Table = list[list[Any]]


def answers_for(trial: Labelled, model: str, **options: Any) -> list[Assignment]:
    return LineAssigner(trial.layout, model, **options).assign_all(trial.fixations)


def accuracy(trial: Labelled, model: str, settings: Mapping[str, Any] | None = None) -> float:
    """Per cent correct for nearest, paper, drift or smoothed (drift, over the whole trial)."""
    nearest = [trial.layout.nearest_line(fixation.y) for fixation in trial.fixations]
    if model == "nearest":
        lines = nearest
    elif model == "smoothed":
        answers = LineAssigner(trial.layout, settings=settings).smooth(trial.fixations)
        lines = [answer.best_line for answer in answers]
    else:
        lines = [
            fallback if model == "paper" and answer.line is None else answer.best_line
            for answer, fallback in zip(
                answers_for(trial, model, settings=settings), nearest, strict=True
            )
        ]
    return 100 * float(np.mean([a == b for a, b in zip(lines, trial.lines, strict=True)]))


def reliability(trials: Sequence[Labelled], model: str) -> list[tuple[float, float, int]]:
    """Mean confidence, share correct and count in ten equal bins, without discarded fixations."""
    confidence, correct = np.array(
        [
            (answer.confidence, answer.best_line == line)
            for trial in trials
            for answer, line in zip(answers_for(trial, model), trial.lines, strict=True)
            if line is not None
        ]
    ).T
    bins = np.minimum(confidence * 10, 9).astype(int)
    members = (bins == number for number in np.unique(bins))
    return [(confidence[m].mean(), correct[m].mean(), int(m.sum())) for m in members]


def calibration_error(bins: Sequence[tuple[float, float, int]]) -> float:
    """The expected calibration error of what ``reliability`` gives."""
    return sum(abs(said - right) * n for said, right, n in bins) / sum(n for _, _, n in bins)


def accuracy_from_samples(trial: Labelled, rate: float) -> tuple[float, float]:
    """Per cent of the labelled fixations right at their end and at landing, through the detector.

    Each is judged by the detected fixation that was the latest at its midpoint.
    """
    follower = Follower(LineAssigner(trial.layout))
    samples = samples_from_fixations(trial.fixations, rate=rate, noise=1.0)
    events = follower.feed(samples) + follower.finish()
    scored = [event for event in events if isinstance(event, ScoredFixation)]
    starts = [each.fixation.start for each in scored]
    final = landing = 0
    for fixation, line in zip(trial.fixations, trial.lines, strict=True):
        found = scored[max(bisect.bisect(starts, (fixation.start + fixation.end) / 2) - 1, 0)]
        final += found.answer.best_line == line
        landing += found.landing is not None and found.landing.answer.best_line == line
    return 100 * final / len(trial.lines), 100 * landing / len(trial.lines)
