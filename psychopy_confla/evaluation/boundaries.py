"""Simulates boundaries under drift, with our trigger and with the usual one."""

import numpy as np

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.trigger import Boundary, Trigger
from psychopy_confla.evaluation.scoring import Table
from psychopy_confla.evaluation.simulation import drifting_reader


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
                on_line = set(
                    trial.lines[last : last + 1 + ((time or 0) > trial.fixations[last].end)]
                )
                outcomes.append((time is not None, time is not None and on_line != {line}))
    rows = (("CONF-LA", ours), ("raw gaze", raw))
    return [
        ["trigger", "fired", "from a wrong line"],
        *([n, *100 * np.mean(o, axis=0)] for n, o in rows),
    ]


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
