"""Trials whose lines are known: Carr's, stories read aloud, and a user's own."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files import labelled
from psychopy_confla.files.eyekit import read_eyekit_layouts
from psychopy_confla.files.layouts import read_layout
from psychopy_confla.files.recordings import read_trials

#: The label of gaze that was put away from the text on purpose.
OFF_TEXT = -1


@dataclass(frozen=True)
class Labelled(labelled.Labelled):
    """With where the experimenter expects reading to begin."""

    begins: str = "top"

    def with_looks(self, looks: Iterable[tuple[Fixation, int | None]]) -> "Labelled":
        pairs = list(looks)
        return replace(self, fixations=[f for f, _ in pairs], lines=[line for _, line in pairs])

    @property
    def looks(self) -> list[tuple[Fixation, int | None]]:
        return list(zip(self.fixations, self.lines, strict=True))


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
        trials.append(
            Labelled(layout, trial.fixations, lines, about["participant_id"], about["age_group"])
        )
    return trials


def read_aloud(folder: Path) -> list[Labelled]:
    """Each page and eye of pyemread's oral reading, labelled by counting return sweeps."""
    trials = []
    for path in sorted(folder.glob("*.asc")):
        for eye in ("left", "right"):
            for trial in read_trials(path, eye=eye):
                story = Path(trial.variables["picture_name"]).stem
                layout = read_layout(folder / f"{story}.region.csv")
                lines: list[int | None] = [*count_sweeps(layout, trial.fixations)]
                lines += [None] * (len(trial.fixations) - len(lines))
                trials.append(Labelled(layout, trial.fixations, lines, path.stem, f"{story} {eye}"))
    if not trials:
        raise InputError(
            f"{folder} holds no ASC files. docs/architecture.md says where to get them."
        )
    return trials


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


def read_labelled(fixations: Path, lines: Path) -> list[Labelled]:
    return [Labelled(**vars(each)) for each in labelled.read_labelled(fixations, lines)]
