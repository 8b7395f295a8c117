"""The public recordings whose lines are known: Carr's, and the pages that have samples too."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.events import Event
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout, monospaced_layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.eyekit import read_eyekit_layouts
from psychopy_confla.files.labelled import Labelled
from psychopy_confla.files.layouts import read_layout
from psychopy_confla.files.recorded import RecordedTrial
from psychopy_confla.files.recordings import read_trials

#: The label of gaze that was put away from the text on purpose.
OFF_TEXT = -1
# In pixels, from the resolution that the recording without text states.
_THIRD_DEGREE = 12.0


def read_carr(folder: Path) -> list[Labelled]:
    """The 48 trials of Carr, Pescuma, Furlan, Ktori and Crepaldi (2022), with their labels."""
    layouts = read_eyekit_layouts(folder / "passages.json")
    raw, gold = (read_trials(folder / "fixations" / f"{name}.json") for name in ("sample", "gold"))
    trials = []
    for trial, labels in zip(raw, gold, strict=True):
        about = trial.variables
        layout = layouts[about["passage_id"]]
        lines = [
            None if discarded else layout.nearest_line(fixation.y)
            for fixation, discarded in zip(labels.fixations, labels.discarded, strict=True)
        ]
        who = about["participant_id"], about["age_group"]
        trials.append(Labelled(layout, trial.fixations, lines, *who))
    return trials


def read_aloud(folder: Path) -> list[Labelled]:
    return [labelled for _, labelled in _stories(folder, samples=False)]


@dataclass(frozen=True)
class SampledPage:
    """``looks`` pairs each of the EyeLink's fixations with its line, while reading is in order."""

    layout: Layout
    samples: NDArray[np.float64]
    looks: list[tuple[Fixation, int]]
    #: Pages with the same make a session.
    session: str = ""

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
    """By sampling rate. The silent page has hardly any drift, so its nearest lines count."""
    silent, aloud = folder / "silent_1000hz" / "page.asc", folder / "oral_reading"
    if not (silent.is_file() and aloud.is_dir()):
        raise InputError(
            f"{folder} lacks silent_1000hz or oral_reading. The manual's page Accuracy has them."
        )
    stories = _stories(aloud, samples=True)
    return {
        "1000 Hz": [_sampled(e, e.layout) for e in read_trials(silent, samples=True) if e.layout],
        "250 Hz": [
            replace(_sampled(trial, e.layout, e.lines), session=e.participant + e.group.split()[-1])
            for trial, e in stories
        ],
    }


def without_text(folder: Path) -> list[SampledPage]:
    """Another task, in remote mode. One made-up line gives the detector its scale."""
    line = monospaced_layout("x", left=0, first_centre=0, pitch=60, character_width=_THIRD_DEGREE)
    trials = read_trials(folder / "asc" / "binoRemote500.asc.gz", samples=True)
    return [_sampled(trial, line) for trial in trials]


def _sampled(trial: RecordedTrial, layout: Layout, lines: Sequence[int | None] = ()) -> SampledPage:
    assert trial.samples is not None
    lines = lines or [layout.nearest_line(each.y) for each in trial.fixations]
    looks = zip(trial.fixations, lines, strict=True)
    return SampledPage(layout, trial.samples, [(f, line) for f, line in looks if line is not None])


def _stories(folder: Path, samples: bool) -> Iterator[tuple[RecordedTrial, Labelled]]:
    """Each page and eye of pyemread's oral reading, labelled by counting return sweeps."""
    if not (paths := sorted(folder.glob("*.asc"))):
        raise InputError(f"{folder} has no ASC files. The manual's page Accuracy has them.")
    for path, eye in itertools.product(paths, ("left", "right")):
        for trial in read_trials(path, eye=eye, samples=samples):
            story = Path(trial.variables["picture_name"]).stem
            layout = read_layout(folder / f"{story}.region.csv")
            lines: list[int | None] = [*count_sweeps(layout, trial.fixations)]
            lines += [None] * (len(trial.fixations) - len(lines))
            yield trial, Labelled(layout, trial.fixations, lines, path.stem, f"{story} {eye}")


def count_sweeps(layout: Layout, fixations: list[Fixation]) -> list[int]:
    """Half a page's width leftwards leads to the next line, and as far rightwards back again.

    Labels end where gaze leaves the last line, since reading in order has then ended.
    """
    lines, last = [0], len(layout) - 1
    for before, after in itertools.pairwise(fixations):
        across = (after.x - before.x) / layout.width
        if lines[-1] == last and (across < -0.5 or abs(after.y - before.y) > 1.5 * layout.pitch):
            break
        lines.append(max(lines[-1] + (across < -0.5) - (across > 0.5), 0))
    return lines
