"""Labelled trials: Carr's, a user's own, and harder ones made from them."""

import math
import random
from dataclasses import dataclass, replace
from pathlib import Path

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.files.eyekit import read_eyekit_layouts
from psychopy_confla.files.layouts import read_layout
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.files.tables import read_table

FREE_READING = ("mid-page", "skip", "re-read", "shuffled lines", "jump")
_TICK = 1 / 30


@dataclass(frozen=True)
class Labelled:
    """``lines`` has each fixation's true line, or None where the correctors discarded it."""

    layout: Layout
    fixations: list[Fixation]
    lines: list[int | None]
    participant: str = ""
    group: str = ""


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


def read_labelled(fixations: Path, lines: Path) -> list[Labelled]:
    """A plain fixation table, in seconds, with each one's true ``line`` (blank: discarded)."""
    layout, place = read_layout(lines), ("x", "y", "start", "end")
    trials: dict[tuple[str, str], Labelled] = {}
    for row in read_table(fixations, ("participant", "trial", *place, "line")):
        who, group = row.cells.get("participant", ""), row.cells.get("group", "all")
        key = who, row.cells.get("trial", "")
        trial = trials.setdefault(key, Labelled(layout, [], [], who, group))
        trial.fixations.append(Fixation(*map(row.number, place)))
        trial.lines.append(int(row.number("line")) if row.cells.get("line") else None)
    return list(trials.values())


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
    fixations, lines = [], []
    for fixation, line in zip(trial.fixations, trial.lines, strict=True):
        start, end = math.ceil(fixation.start / _TICK), math.floor(fixation.end / _TICK)
        if end - start > 1:
            fixations.append(replace(fixation, start=start * _TICK, end=end * _TICK))
            lines.append(line)
    return distort(replace(trial, fixations=fixations, lines=lines), seed, 10, 0.02, 0.02)


def mislead(trial: Labelled, seed: int) -> tuple[Labelled, int]:
    """Gaze is a whole line too high until a return sweep; also, the first fixation after that.

    That looks just like skipping a line, so a model that has learnt the error locks on a line off.
    """
    line = random.Random(seed).randint(2, 4)
    end = next((at for at, each in enumerate(trial.lines) if each and each >= line), 0)
    fixations = [replace(each, y=each.y - trial.layout.pitch) for each in trial.fixations[:end]]
    return replace(trial, fixations=fixations + trial.fixations[end:]), end


def reorder(trial: Labelled, kind: str, seed: int) -> Labelled:
    """Cut a trial into its lines, and put them together as a freer reader would read."""
    chance, count = random.Random(seed), len(trial.layout)
    pairs = list(zip(trial.fixations, trial.lines, strict=True))
    pieces = [[pair for pair in pairs if pair[1] == line] for line in range(count)]
    if kind == "mid-page":
        pieces = pieces[chance.randint(1, count - 3) :]
    elif kind == "skip":
        pieces = [piece for piece in pieces if chance.random() > 0.3]
    elif kind == "re-read":
        turn = chance.randint(3, count - 1)
        pieces = pieces[:turn] + pieces[chance.randint(0, turn - 1) :]
    elif kind == "shuffled lines":
        chance.shuffle(pieces)
    else:
        pieces = [piece[at : at + 4] for piece in pieces for at in range(0, len(piece), 4)]
        chance.shuffle(pieces)
    fixations, lines, time = [], [], 0.0
    for fixation, line in (pair for piece in pieces for pair in piece):
        fixations.append(replace(fixation, start=time, end=time + fixation.end - fixation.start))
        lines.append(line)
        time = fixations[-1].end + 0.03
    return replace(trial, fixations=fixations, lines=lines)
