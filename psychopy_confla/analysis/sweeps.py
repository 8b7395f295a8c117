"""A row for each return sweep.

A return sweep leads to the next line of the same text, and back by over a third of a line.
Distances are in characters.

``sweep``, ``line``
    Its number in the trial, from 0, and the line that it led to.
``launch``, ``landing``
    How far before the end of its line it began, and how far into the next it landed.
``launch_ms``, ``landing_ms``
    The durations of those two fixations.
``undersweep``, ``correction``
    Whether the next saccade went a character or more towards the line's start, and if so how far.
``blink``
    Whether a blink came during it.
"""

from collections.abc import Iterator
from typing import Any

from psychopy_confla.analysis.measured import Measured
from psychopy_confla.core.layout import Layout
from psychopy_confla.files.recorded import SHOWING

SWEEP_COLUMNS = (
    *("file", "participant", "trial", "sweep", "line", "launch", "landing", "launch_ms"),
    *("landing_ms", "undersweep", "correction", "blink", "area", *SHOWING),
)
# A move to the next line that goes back by less than this share of a line is only a look down.
_SHORTEST = 1 / 3


def sweep_rows(measured: Measured) -> Iterator[dict[str, Any]]:
    layout, count = measured.trial.layout, 0

    def characters(pixels: float) -> float:
        return round(pixels / layout.character_width, 2)

    for passes in measured.passes.values():
        for at in passes.saccades():
            launch, landing = passes.looks[at - 1 : at + 1]
            far = launch.along - landing.along > _SHORTEST * layout.lines[launch.line].width
            if not (far and landing.line == launch.line + 1):
                continue
            short = passes.is_undersweep(at)
            yield {
                "sweep": count,
                "line": landing.line,
                "launch": characters(_ends(measured, layout, launch.line)[1] - launch.along),
                "landing": characters(landing.along - _ends(measured, layout, landing.line)[0]),
                "launch_ms": round(launch.ms, 1),
                "landing_ms": round(landing.ms, 1),
                "undersweep": short,
                "correction": characters(landing.along - passes.looks[at + 1].along)
                if short
                else None,
                "blink": landing.blink_before,
                "area": layout.lines[landing.line].area,
            }
            count += 1


def _ends(measured: Measured, layout: Layout, line: int) -> list[float]:
    """How far along a line its letters begin and end."""
    words, row = range(*layout.first_words[line : line + 2]), layout.lines[line]
    edges = [e for word in words for e in measured.places.edges_of(line, word)] or [
        row.left,
        row.right,
    ]
    return sorted((min(edges) * layout.forward, max(edges) * layout.forward))
