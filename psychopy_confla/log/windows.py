"""Whether a moving window was in place for each fixation, from the flips that were logged.

The window is *in place* when it is on the fixation's final line and its fixated letter lies within
2.5 characters of the fixation. A window of words must be on the fixated word, and a space counts
for the word after it. The times are those of the flips, so add your monitor's lag.

A moving window logs a ``display_change`` at each flip that shows it somewhere new, with these
details:

``line``, ``fixated``
    Its line, and the character or word of that line round which it lies, from 0.
``x``, ``predicted``
    The place that it was put at, and whether that was a predicted landing.
``sample``
    The time of the newest sample that it knew of.
``landed``
    The start of the fixation in progress; null while the eye is in flight.
``left``, ``right``
    Between these, a fixation on its line has it in place. One is null at that end of the line.
"""

import bisect
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.trigger import LATEST
from psychopy_confla.files.recorded import Note

WINDOW_COLUMNS = ("window_in_place", "window_delay")


def is_window_change(note: Note) -> bool:
    return note.kind == "display_change" and {"line", "fixated", "left"} <= note.details.keys()


def placing_delays(
    notes: Iterable[Note], fixations: Sequence[Fixation], lines: Sequence[int | None]
) -> list[float | None]:
    """Seconds from each fixation's start until the window was in place for good.

    That is infinite if it never was, and None without a window or a line.
    """
    changes = list(filter(is_window_change, notes))
    flips = [each.time for each in changes]

    def delay(fixation: Fixation, line: int) -> float:
        # By the fixation's end, the window may already have left for the next one.
        midway = max(bisect.bisect(flips, (fixation.start + fixation.end) / 2) - 1, 0)
        shown = range(midway, bisect.bisect(flips, fixation.end))
        at = next((at for at in shown if _suits(changes[at].details, fixation, line)), None)
        if at is None:
            return math.inf
        while at and _suits(changes[at - 1].details, fixation, line):
            at -= 1
        return round(flips[at] - fixation.start, 6)

    looks = zip(fixations, lines, strict=False)
    return [delay(each, line) if changes and line is not None else None for each, line in looks]


def window_cells(delay: float | None) -> dict[str, Any]:
    if delay is None:
        return {}
    return {"window_in_place": delay <= LATEST, "window_delay": delay if delay < math.inf else None}


def _suits(shown: Mapping[str, Any], fixation: Fixation, line: int) -> bool:
    left, right = (fixation.x if shown[edge] is None else shown[edge] for edge in ("left", "right"))
    return bool(shown["line"] == line and left <= fixation.x <= right)
