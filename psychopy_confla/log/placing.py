"""The fixation table's columns for analysis, which follow from the final lines."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from psychopy_confla.core.events import Gap
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.places import Places

PLACED_COLUMNS = (
    *("final_word_index", "final_word", "final_character_index", "final_character"),
    *("landing_position", "saccade_length", "blink_before", "blink_after", "since_onset"),
)


def placed_cells(
    layout: Layout,
    fixations: Sequence[Fixation],
    lines: Sequence[int | None],
    gaps: Sequence[Gap] | None,
    onset: float | None,
) -> Iterator[dict[str, Any]]:
    """For each fixation of a trial. What the recording does not tell is left out."""
    places, blinks = Places(layout), blinks_between(fixations, gaps)
    for index, (fixation, line) in enumerate(zip(fixations, lines, strict=False)):
        cells: dict[str, Any] = {"blink_before": blinks[index], "blink_after": blinks[index + 1]}
        if line is not None and (place := places.at(line, fixation.x)):
            cells["final_word_index"] = place.word_index
            cells["final_word"] = layout.words[place.word_index].text
            cells["final_character_index"] = place.character_index
            cells["final_character"] = place.character
            cells["landing_position"] = place.landing
        if index:
            step = (fixation.x - fixations[index - 1].x) * layout.forward
            cells["saccade_length"] = round(step / layout.character_width, 2)
        if onset is not None:
            cells["since_onset"] = round(fixation.start - onset, 6)
        yield cells


def blinks_between(fixations: Sequence[Fixation], gaps: Sequence[Gap] | None) -> list[bool | None]:
    """Whether the eye was lost before each fixation, and then after the last. None is unknown."""
    if gaps is None:
        return [None] * (len(fixations) + 1)
    # A tracker's own fixations may overlap a gap, so their middles are compared.
    middles = [(each.start + each.end) / 2 for each in fixations]
    blinks = [(gap.start + gap.end) / 2 for gap in gaps if gap.cause != "no_data"]
    return [
        any(earlier <= blink < later for blink in blinks)
        for earlier, later in itertools.pairwise([-math.inf, *middles, math.inf])
    ]
