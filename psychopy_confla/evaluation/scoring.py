"""Accuracy and calibration. Discarded fixations count as errors, as in the paper."""

import bisect
import sys
from collections.abc import Iterable, Mapping, Sequence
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
    return LineAssigner(trial.layout, model, begins=trial.begins, **options).assign_all(
        trial.fixations
    )


def live_and_final(trial: Labelled) -> tuple[list[Assignment], list[Assignment]]:
    """The drift model's answers at once, and after smoothing."""
    assigner = LineAssigner(trial.layout, lookahead=sys.maxsize, begins=trial.begins)
    live = [assigner.update(fixation) for fixation in trial.fixations]
    assigner.finish()
    return live, [revision.answer for revision in assigner.take_revisions()]


def per_cent(lines: Iterable[int | None], trial: Labelled) -> float:
    """How many are right, without the discarded fixations."""
    pairs = zip(lines, trial.lines, strict=True)
    return 100 * float(np.mean([line == true for line, true in pairs if true is not None]))


def accuracy(trial: Labelled, model: str, settings: Mapping[str, Any] | None = None) -> float:
    """Per cent correct for nearest, paper, drift or smoothed (drift, over the whole trial)."""
    nearest = [trial.layout.nearest_line(fixation.y) for fixation in trial.fixations]
    if model == "nearest":
        lines: Sequence[int | None] = nearest
    elif model == "smoothed":
        answers = LineAssigner(trial.layout, settings=settings, begins=trial.begins).smooth(
            trial.fixations
        )
        lines = [answer.final_line for answer in answers]
    else:
        lines = [
            fallback if model == "paper" and answer.line is None else answer.best_line
            for answer, fallback in zip(
                answers_for(trial, model, settings=settings), nearest, strict=True
            )
        ]
    return 100 * float(
        np.mean([a == b is not None for a, b in zip(lines, trial.lines, strict=True)])
    )


def reliability(
    answered: Iterable[tuple[Labelled, Sequence[Assignment]]],
) -> list[tuple[float, float, int]]:
    """Mean confidence, share correct and count in ten equal bins, without discarded fixations."""
    confidence, correct = np.array(
        [
            (answer.confidence, answer.best_line == line)
            for trial, answers in answered
            for answer, line in zip(answers, trial.lines, strict=True)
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
    if not scored:
        return 0.0, 0.0
    starts = [each.fixation.start for each in scored]
    final = landing = 0
    for fixation, line in zip(trial.fixations, trial.lines, strict=True):
        found = scored[max(bisect.bisect(starts, (fixation.start + fixation.end) / 2) - 1, 0)]
        final += found.answer.best_line == line
        landing += found.landing is not None and found.landing.answer.best_line == line
    return 100 * final / len(trial.lines), 100 * landing / len(trial.lines)
