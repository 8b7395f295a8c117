"""Simulated readers: under the paper's seven distortions, and crossing boundaries under drift."""

import random
from dataclasses import replace

import numpy as np

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Sample
from psychopy_confla.core.layout import Layout, monospaced_layout
from psychopy_confla.core.trigger import Boundary, Trigger
from psychopy_confla.evaluation.distortions import distort
from psychopy_confla.evaluation.scoring import Table
from psychopy_confla.files.labelled import Labelled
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


def boundaries() -> Table:
    """One boundary in the middle of each line, under drift that grows to 0.8 lines."""
    ours: list[tuple[bool, bool]] = []
    raw: list[tuple[bool, bool]] = []
    for seed in range(20):
        trial, samples = drifting_reader(seed, 0.8 if seed % 2 else -0.8)
        starts = [fixation.start for fixation in trial.fixations]
        for outcomes, times in ((ours, _triggered), (raw, _triggered_by_raw_gaze)):
            for line, time in enumerate(times(trial.layout, samples)):
                # Both ends of the saccade must truly lie on the boundary's line.
                last = int(np.searchsorted(starts, time or 0.0, "right")) - 1
                in_saccade = (time or 0) > trial.fixations[last].end
                on_line = set(trial.lines[last : last + 1 + in_saccade])
                outcomes.append((time is not None, time is not None and on_line != {line}))
    rows = (("CONF-LA", ours), ("raw gaze", raw))
    header = ["trigger", "fired", "from a wrong line"]
    return [header, *([name, *100 * np.mean(outcomes, axis=0)] for name, outcomes in rows)]


def _triggered(layout: Layout, samples: list[Sample]) -> list[float | None]:
    middles = [(line.left + line.right) / 2 for line in layout.lines]
    placed = [Boundary(line, x, line, x, x) for line, x in enumerate(middles)]
    Trigger(layout, placed).take(Follower(LineAssigner(layout)).feed(samples))
    return [each.crossed for each in placed]


def _triggered_by_raw_gaze(layout: Layout, samples: list[Sample]) -> list[float | None]:
    """The usual trigger: gaze moves rightwards across the boundary within the line's band."""
    x, y, time = np.array([(each.x, each.y, each.time) for each in samples]).T
    times: list[float | None] = []
    for line in layout.lines:
        past = x > (line.left + line.right) / 2
        hits = np.flatnonzero(past[1:] & ~past[:-1] & (abs(y[1:] - line.centre) < layout.pitch / 2))
        times.append(float(time[hits[0] + 1]) if len(hits) else None)
    return times


def _read(layout: Layout, seed: int, habits: Habits) -> Labelled:
    looks = read_page(layout, seed=seed, habits=habits)
    return Labelled(layout, [look.fixation for look in looks], [look.line for look in looks])
