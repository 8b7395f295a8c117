"""The public recordings that have samples, with the EyeLink's fixations and their true lines."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.events import Event
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout, monospaced_layout
from psychopy_confla.errors import InputError
from psychopy_confla.evaluation.trials import count_sweeps
from psychopy_confla.files.layouts import read_layout
from psychopy_confla.files.recordings import read_trials

# In pixels, from the resolution that the recording without text states.
_THIRD_DEGREE = 12.0


@dataclass(frozen=True)
class SampledPage:
    """``looks`` pairs each of the EyeLink's fixations with its line, while reading is in order."""

    layout: Layout
    samples: NDArray[np.float64]
    looks: list[tuple[Fixation, int]]

    @functools.cached_property
    def events(self) -> list[Event]:
        """What the live path makes of the samples."""
        follower = Follower(LineAssigner(self.layout))
        return follower.feed(Sample(*row) for row in self.samples.tolist()) + follower.finish()

    def blinked(self, before: Fixation, after: Fixation) -> bool:
        first, last = np.searchsorted(self.samples[:, 2], (before.end, after.start))
        return bool(np.isnan(self.samples[first:last, 0]).any())


@functools.cache
def sampled_pages(folder: Path) -> dict[str, list[SampledPage]]:
    """By the recording's rate."""
    silent, aloud = folder / "silent_1000hz" / "page.asc", folder / "oral_reading"
    if not (silent.is_file() and aloud.is_dir()):
        raise InputError(f"{folder} lacks silent_1000hz or oral_reading. See docs/timing.md.")
    return {"1000 Hz": list(_read_silently(silent)), "250 Hz": list(_read_aloud(aloud))}


def without_text(folder: Path) -> list[SampledPage]:
    """Another task, in remote mode. One made-up line gives the detector its scale."""
    layout = monospaced_layout(
        ["x"], left=0, first_centre=0, pitch=60, character_width=_THIRD_DEGREE
    )
    trials = read_trials(folder / "asc" / "binoRemote500.asc.gz", samples=True)
    return [
        SampledPage(layout, trial.samples, [(each, 0) for each in trial.fixations])
        for trial in trials
        if trial.samples is not None
    ]


def _read_silently(path: Path) -> Iterator[SampledPage]:
    """It has hardly any drift, so the nearest line is the true one."""
    for trial in read_trials(path, samples=True):
        assert trial.layout
        assert trial.samples is not None
        looks = [(each, trial.layout.nearest_line(each.y)) for each in trial.fixations]
        yield SampledPage(trial.layout, trial.samples, looks)


def _read_aloud(folder: Path) -> Iterator[SampledPage]:
    for path, eye in itertools.product(sorted(folder.glob("*.asc")), ("left", "right")):
        for trial in read_trials(path, eye=eye, samples=True):
            assert trial.samples is not None
            story = Path(trial.variables["picture_name"]).stem
            layout = read_layout(folder / f"{story}.region.csv")
            looks = zip(trial.fixations, count_sweeps(layout, trial.fixations), strict=False)
            yield SampledPage(layout, trial.samples, list(looks))
