"""How often live help is right, on samples that are made up between recorded fixations."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.difficulty import Difficulties
from psychopy_confla.core.events import Event, Skip, Stuck
from psychopy_confla.core.follower import Follower
from psychopy_confla.evaluation.readers import without_lines
from psychopy_confla.evaluation.scoring import Table
from psychopy_confla.files.labelled import Labelled
from psychopy_confla.sources.scanpath import samples_from_fixations

_RATE = 120
_EVERY = 3  # Of the inner lines, one in so many is left out.


def live_help(trials: Sequence[Labelled]) -> Table:
    """Help is due where the same rules give it on the true lines. Counts are of words or lines."""
    counts = defaultdict(list)
    for trial in trials:
        stuck, skips = _compare(trial)
        counts[f"{trial.group}, stuck"].append(stuck)
        counts[f"{trial.group}, skip_line"].append(skips)
        for line in range(1, len(trial.layout) - 1, _EVERY):
            _, skips = _compare(without_lines(trial, [line]))
            counts[f"{trial.group}, skip_line with a line left out"].append(skips)
    rows = ([name, len(e), *np.sum(e, axis=0).tolist()] for name, e in sorted(counts.items()))
    return [["help", "pages", "given", "given wrongly", "missed"], *rows]


def _compare(trial: Labelled) -> list[tuple[int, int, int]]:
    follower, truly = Follower(LineAssigner(trial.layout)), Difficulties(trial.layout)
    live = follower.feed(samples_from_fixations(trial.fixations, rate=_RATE)) + follower.finish()
    true = [e for fixation, line in trial.looks for e in truly.take(fixation, line, fixation.end)]
    pairs = zip(_places(live), _places(true), strict=True)
    return [(len(given), len(given - due), len(due - given)) for given, due in pairs]


def _places(events: Iterable[Event]) -> tuple[set[int], set[int]]:
    events = list(events)
    words = {each.word_index for each in events if isinstance(each, Stuck)}
    return words, {each.line for each in events if isinstance(each, Skip)}
