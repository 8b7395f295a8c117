"""A trial's fixations as the measures count them."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from psychopy_confla.core.layout import Layout
from psychopy_confla.core.places import Places
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.log.format import blinks_between, lie_between
from psychopy_confla.log.reading import refusing_edits
from psychopy_confla.log.windows import placing_delays

# Seconds without gaze that are more than a blink.
_LOSS = 0.5
# Seconds between two fixations that show a hole in a recording, even where it tells of none.
_HOLE = 1.0


@dataclass(frozen=True)
class Placed:
    """A fixation on a line. ``along`` is in pixels in the direction of reading.

    ``order`` is its word's index; in the margin it lies between those of the words on either side.
    """

    line: int
    along: float
    word: int | None
    order: float
    landing: int | None
    ms: float
    confidence: float
    blink_before: bool | None
    blink_after: bool | None
    corrected: bool
    #: Whether the eye came to it from another text or area.
    arrives: bool = False
    #: As ``placing_delays`` gives it.
    window_delay: float | None = None
    #: How often gaze had been lost before it.
    losses: int = 0


def placing_delays_of(trial: AssignedTrial) -> list[float | None]:
    with refusing_edits(trial.file):
        return placing_delays(trial.logged.notes, trial.fixations, trial.lines)


def losses_of(trial: AssignedTrial) -> list[int]:
    """How often gaze had been lost for longer than a blink by each fixation, and by the end."""
    gaps = (e for e in trial.gaps or () if e.cause != "blink" or e.end - e.start > _LOSS)
    lost = lie_between(trial.fixations, ((gap.start + gap.end) / 2 for gap in gaps))
    for at, (one, other) in enumerate(itertools.pairwise(trial.fixations), 1):
        lost[at] |= trial.gaps is not None and other.start - one.end > _HOLE
    # Above a speed of 1, samples run ahead of the clock that the log's events are on.
    if trial.logged.about and trial.logged.about["source"].get("speed", 1) == 1:
        # Where no samples come at a trial's start or end, there are none for a gap to lie between.
        faults = (e.time for e in trial.logged.notes if e.kind in ("link_lost", "tracking_lost"))
        lost[-1] |= lie_between(trial.fixations, faults)[-1]
        first = trial.fixations[0].start if trial.fixations else math.inf
        lost[0] |= trial.onset is not None and first - trial.onset > _LOSS
    return list(itertools.accumulate(map(int, lost)))


def looks_of(trial: AssignedTrial, places: Places, left_out: Counter[str]) -> list[Placed]:
    """The fixations on a line while the text was there. ``left_out`` counts the rest."""
    layout, blinks, looks = trial.layout, blinks_between(trial.fixations, trial.gaps), []
    onset = -math.inf if trial.onset is None else trial.onset
    part: object = None
    delays, losses = placing_delays_of(trial), losses_of(trial)
    for index, (fixation, final) in enumerate(zip(trial.fixations, trial.final, strict=True)):
        if final is None or fixation.end <= onset:
            left_out["discarded, or made while no text was shown"] += 1
        elif (line := final.final_line) is None:
            left_out[f"on {final.area}" if final.area else "off the text"] += 1
            part = final.area or part
        else:
            place = places.at(line, fixation.x)
            end = fixation.start + trial.durations[index] if trial.durations else fixation.end
            look = Placed(
                line=line,
                along=fixation.x * layout.forward,
                word=place.word_index if place else None,
                order=place.word_index if place else _order_in_margin(layout, line, fixation.x),
                landing=place.landing if place else None,
                ms=round(1000 * (end - max(fixation.start, onset)), 3),
                confidence=final.confidence,
                blink_before=blinks[index],
                blink_after=blinks[index + 1],
                corrected=index in trial.corrected,
                arrives=part not in (None, layout.block_of[line]),
                window_delay=delays[index],
                losses=losses[index],
            )
            part = layout.block_of[line]
            looks.append(look)
    return looks


def _order_in_margin(layout: Layout, line: int, x: float) -> float:
    beyond = (x > layout.lines[line].left) != layout.rtl
    return layout.first_words[line + beyond] - 0.5


def is_undersweep(before: Placed, look: Placed, after: Placed, layout: Layout) -> bool:
    """Whether the ``look`` ended a return sweep, and the next one was nearer the line's start."""
    swept = look.line == before.line + 1 and look.along < before.along
    corrected = after.line == look.line and after.along <= look.along - layout.character_width
    return swept and corrected and not (look.arrives or after.arrives)


def leaps_ahead(lines: Iterable[int], layout: Layout) -> bool:
    """Whether a fixation passed over a whole line of its text that was read only afterwards."""
    unread, passed_over = {block: block.lines.start for block in layout.blocks}, set[int]()
    for line in lines:
        if line in passed_over:
            return True
        block = layout.block_of[line]
        passed_over.update(range(unread[block], line))
        unread[block] = max(unread[block], line + 1)
    return False
