"""Simulated readers under the paper's seven distortions."""

import random
from dataclasses import replace

from psychopy_confla.core.gaze import Sample
from psychopy_confla.core.layout import Layout, monospaced_layout
from psychopy_confla.evaluation.distortions import distort
from psychopy_confla.evaluation.trials import Labelled
from psychopy_confla.sources.scanpath import Habits, read_page, samples_from_fixations

#: The paper's ranges. Line length is in characters; noise and line height are in pixels.
DISTORTIONS = {
    "noise": (0.0, 40.0),
    "slope": (-0.1, 0.1),
    "shift": (-0.2, 0.2),
    "within": (0.0, 1.0),
    "between": (0.0, 1.0),
    "length": (15.0, 110.0),
    "height": (28.0, 104.0),
}
_NOISE_WITH_OTHER_TEXT = 15.0


def dummy_page(seed: int = 0, length: float = 75, height: float = 64) -> Layout:
    """Twelve ragged lines, placed as on Carr's screen."""
    chance = random.Random(seed)
    texts = ["x" * round(length - chance.uniform(0, min(8, length / 4))) for _ in range(12)]
    return monospaced_layout(texts, left=360, first_centre=155, pitch=height, character_width=16)


def simulate(seed: int, **distortion: float) -> Labelled:
    """A reader with the named ``DISTORTIONS``, and none of the others."""
    text = {name: distortion[name] for name in ("length", "height") if name in distortion}
    habits = Habits(distortion.get("within", 0), distortion.get("between", 0), 0, 0)
    trial = _read(dummy_page(seed, **text), seed, habits)
    noise = distortion.get("noise", _NOISE_WITH_OTHER_TEXT if text else 0)
    return distort(trial, seed, noise, distortion.get("slope", 0), distortion.get("shift", 0))


def drifting_reader(seed: int, lines: float) -> tuple[Labelled, list[Sample]]:
    """The truth, and 500 Hz samples whose error grows steadily to this many lines."""
    trial = _read(dummy_page(seed), seed, Habits())
    growth = lines * trial.layout.pitch / trial.fixations[-1].end
    measured = [replace(each, y=each.y + growth * each.start) for each in trial.fixations]
    return trial, list(samples_from_fixations(measured, rate=500, noise=1.6, seed=seed))


def _read(layout: Layout, seed: int, habits: Habits) -> Labelled:
    looks = read_page(layout, seed=seed, habits=habits)
    return Labelled(layout, [look.fixation for look in looks], [look.line for look in looks])
