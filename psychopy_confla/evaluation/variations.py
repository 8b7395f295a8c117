"""What the drift model is fitted on: labelled trials, with much that they seldom show put in."""

import random
from collections.abc import Sequence
from dataclasses import replace

from psychopy_confla.evaluation import distortions, readers
from psychopy_confla.files.labelled import Labelled

# Lines moved in a look at another line.
_MOVES = (-1, -1, -1, -1, -1, -1, 1, 1, 1, -2, -3, -5, 2, 3)


def vary(trials: Sequence[Labelled], seed: int) -> Labelled:
    """One of the trials, with a reader's habits and a tracker's faults drawn at random."""
    chance = random.Random(seed)
    trial = chance.choice(trials)
    if chance.random() < 0.15:
        return replace(trial, begins=chance.choice(("top", "anywhere")))
    if chance.random() < 0.3:
        trial = distortions.scale_errors(trial, -1)
    if len(trial.layout) > 3 and chance.random() < 0.25:
        # Nobody could follow a reader who goes anywhere through a large error as well.
        trial = distortions.scale_errors(trial, min(1.0, 0.2 / _typical_error(trial)))
        trial = readers.reorder(trial, chance.choice(readers.FREE_READING), seed)
        return replace(trial, begins="top") if trial.lines[:1] == [0] and seed % 2 else trial
    if chance.random() < 0.45:
        # Enlarged errors are faults enough.
        return _vary_reader(distortions.scale_errors(trial, chance.uniform(1.5, 2.3)), chance)
    trial = _vary_reader(replace(trial, begins="top" if seed % 15 else "anywhere"), chance)
    return _vary_tracker(trial, chance) if trial.fixations else trial


def _typical_error(trial: Labelled) -> float:
    layout = trial.layout
    errors = [abs(f.y - layout.centres[line]) for f, line in trial.looks if line is not None]
    return float(sum(errors) / len(errors) / layout.pitch) + 0.01


def _vary_reader(trial: Labelled, chance: random.Random) -> Labelled:
    def seed() -> int:
        return chance.getrandbits(32)

    if chance.random() < 0.15:
        trial = readers.first_lines(trial, chance.choice((1, 2, 2, 2, 3, 5)))
    if chance.random() < 0.25:
        trial = readers.shorten_lines(trial, seed())
    if all(line is None for line in trial.lines):
        return trial
    if chance.random() < 0.3:
        trial = readers.hurry(trial, seed())
    for _ in range(chance.choice((0, 0, 1, 2))):
        trial = readers.read_line_again(trial, seed())
    if chance.random() < 0.8:
        trial = readers.look_around(trial, seed(), _MOVES, chance.lognormvariate(0.3, 0.6))
    if chance.random() < 0.3:
        trial = readers.read_part_again(trial, seed())
    elif chance.random() < 0.2:
        trial = trial.with_looks(trial.looks[: 1 + int(chance.uniform(0.5, 1) * len(trial.lines))])
    if chance.random() < 0.2:
        trial = readers.arrive_late(trial, seed())
    if chance.random() < 0.2 and any(line is not None for line in trial.lines):
        at = chance.choice((0, len(trial.lines), *chance.choices(range(len(trial.lines)), k=3)))
        trial = readers.look_away(trial, seed(), at)
    return trial


def _vary_tracker(trial: Labelled, chance: random.Random) -> Labelled:
    def sometimes(share: float, most: float) -> float:
        return chance.uniform(-most, most) if chance.random() < share else 0.0

    layout, first, length = trial.layout, trial.fixations[0], trial.fixations[-1].end
    offset = sometimes(0.3, 0.6) + sometimes(0.15, 2.0)
    stretch, slope, growth = sometimes(0.2, 0.13), sometimes(0.05, 1.2), sometimes(0.06, 1.2)
    trial = distortions.add_error(
        trial,
        lambda each: (
            offset
            + stretch * (each.y - layout.centres[0]) / layout.pitch
            + slope * (each.x - first.x) / layout.width
            + growth * (each.start - first.start) / max(length - first.start, 20.0)
        ),
    )
    across = sometimes(0.4, 3.0) * layout.character_width
    trial = replace(trial, fixations=[replace(f, x=f.x + across) for f in trial.fixations])
    for share, lines, lost in ((0.3, 0.0, 1.0), (0.08, 1.0, 1.0), (0.03, 0.9, 0.0)):
        if chance.random() < share:
            at = chance.randrange(len(trial.lines))
            trial = distortions.slip(trial, at, chance.uniform(-lines, lines), lost)
    if chance.random() < 0.1:
        trial = distortions.distort(trial, chance.getrandbits(32), 0.16 * layout.pitch, 0, 0)
    return trial
