"""The same reading, as a worse tracker would have recorded it."""

import math
import random
import statistics
from collections.abc import Callable
from dataclasses import replace

from psychopy_confla.core.events import DriftPrior
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.evaluation.trials import OFF_TEXT, Labelled

_TICK = 1 / 30
_AT_FIRST_LETTER = 3
# In lines: how far off a check is, and the doubt that check_drift has on a screen like Carr's.
_CHECK_NOISE, _CHECK_SD = 0.1, 0.2


def add_error(trial: Labelled, error: Callable[[Fixation], float]) -> Labelled:
    """Lower each fixation by so many lines."""
    pitch = trial.layout.pitch
    return replace(trial, fixations=[replace(f, y=f.y + pitch * error(f)) for f in trial.fixations])


def shift(trial: Labelled, lines: float) -> Labelled:
    return add_error(trial, lambda _: lines)


def scale_errors(trial: Labelled, factor: float) -> Labelled:
    """Multiply each fixation's distance from its true line."""
    centres = trial.layout.centres.tolist()
    return trial.with_looks(
        (each, line)
        if line is None or line == OFF_TEXT
        else (replace(each, y=centres[line] + factor * (each.y - centres[line])), line)
        for each, line in trial.looks
    )


def slip(trial: Labelled, at: int, lines: float, lost: float) -> Labelled:
    """From this fixation on, gaze is so many lines lower. It was ``lost`` for so long before."""
    down = lines * trial.layout.pitch
    later = [
        replace(each, y=each.y + down, start=each.start + lost, end=each.end + lost)
        for each in trial.fixations[at:]
    ]
    return replace(trial, fixations=trial.fixations[:at] + later)


def scatter(trial: Labelled, seed: int, lines: float) -> Labelled:
    """Each fixation is off both ways by Gaussian noise of so many lines, as from a webcam."""
    chance, sd = random.Random(seed), lines * trial.layout.pitch
    fixations = [
        replace(each, x=chance.gauss(each.x, sd), y=chance.gauss(each.y, sd))
        for each in trial.fixations
    ]
    return replace(trial, fixations=fixations)


def checked(trial: Labelled, seed: int) -> Labelled:
    """A check comes first. It finds the error of the first line's first fixations, with noise."""
    centre, pitch = trial.layout.centres[0], trial.layout.pitch
    errors = [each.y - centre for each, line in trial.looks if line == 0][:_AT_FIRST_LETTER]
    found = random.Random(seed).gauss(statistics.median(errors or [0.0]), _CHECK_NOISE * pitch)
    return replace(trial, prior=DriftPrior(found, _CHECK_SD * pitch, measured=True))


def distort(trial: Labelled, seed: int, noise: float, slope: float, shift: float) -> Labelled:
    """The paper's distortion of y, in its pixels; slope counts from the first fixation's x."""
    chance, first = random.Random(seed), trial.fixations[0].x
    fixations = [
        replace(each, y=chance.gauss(each.y, noise) + (each.x - first) * slope + each.y * shift)
        for each in trial.fixations
    ]
    return replace(trial, fixations=fixations)


def degrade(trial: Labelled, seed: int) -> Labelled:
    """As if recorded at 30 Hz by a poor tracker."""
    seen = []
    for fixation, line in trial.looks:
        start, end = math.ceil(fixation.start / _TICK), math.floor(fixation.end / _TICK)
        if end - start > 1:
            seen.append((replace(fixation, start=start * _TICK, end=end * _TICK), line))
    return distort(trial.with_looks(seen), seed, 10, 0.02, 0.02) if seen else trial.with_looks([])


def mislead(trial: Labelled, seed: int) -> tuple[Labelled, int]:
    """Gaze is a whole line too high until a return sweep; also, the first fixation after that.

    That looks just like skipping a line, so a model that has learnt the error locks on a line off.
    """
    line = random.Random(seed).randint(2, 4)
    end = next((at for at, each in enumerate(trial.lines) if each and each >= line), 0)
    fixations = [replace(each, y=each.y - trial.layout.pitch) for each in trial.fixations[:end]]
    return replace(trial, fixations=fixations + trial.fixations[end:]), end
