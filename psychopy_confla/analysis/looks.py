"""A trial's fixations as the measures count them, and the optional cleaning of those."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from psychopy_confla.core.layout import Layout
from psychopy_confla.core.places import Places
from psychopy_confla.errors import require_number
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.log.format import blinks_between
from psychopy_confla.log.reading import refusing_edits
from psychopy_confla.log.windows import placing_delays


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


def placing_delays_of(trial: AssignedTrial) -> list[float | None]:
    with refusing_edits(trial.file):
        return placing_delays(trial.logged.notes, trial.fixations, trial.lines)


def looks_of(trial: AssignedTrial, places: Places, left_out: Counter[str]) -> list[Placed]:
    """The fixations on a line while the text was there. ``left_out`` counts the rest."""
    layout, blinks, looks = trial.layout, blinks_between(trial.fixations, trial.gaps), []
    onset = -math.inf if trial.onset is None else trial.onset
    part: object = None
    delays = placing_delays_of(trial)
    for index, (fixation, final) in enumerate(zip(trial.fixations, trial.final, strict=True)):
        if final is None or fixation.end <= onset:
            left_out["discarded, or made while no text was shown"] += 1
        elif (line := final.final_line) is None:
            left_out[f"on {final.area}" if final.area else "off the text"] += 1
            part = final.area or part
        else:
            place = places.at(line, fixation.x)
            look = Placed(
                line=line,
                along=fixation.x * layout.forward,
                word=place.word_index if place else None,
                order=place.word_index if place else _order_in_margin(layout, line, fixation.x),
                landing=place.landing if place else None,
                ms=round(1000 * (fixation.end - max(fixation.start, onset)), 3),
                confidence=final.confidence,
                blink_before=blinks[index],
                blink_after=blinks[index + 1],
                corrected=index in trial.corrected,
                arrives=part not in (None, layout.block_of[line]),
                window_delay=delays[index],
            )
            part = layout.block_of[line]
            looks.append(look)
    return looks


def _order_in_margin(layout: Layout, line: int, x: float) -> float:
    beyond = (x > layout.lines[line].left) != layout.rtl
    return layout.first_words[line + beyond] - 0.5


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


@dataclass(frozen=True)
class Cleaning:
    """Limits in milliseconds. Merging comes first."""

    merge: float = 0.0
    shortest: float = 0.0
    longest: float | None = None

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            if limit:
                require_number(f"--{name}, in milliseconds,", limit, least=1)
        if self.longest is not None:
            require_number("--longest", self.longest, above=self.shortest)

    def apply(self, looks: list[Placed], layout: Layout, tally: Counter[str]) -> list[Placed]:
        """The fixations that remain. ``tally`` counts the others by what became of them."""
        kept = []
        for look in self._merged(looks, layout.character_width, tally):
            if look.ms < self.shortest:
                tally[f"removed as under {self.shortest:g} ms"] += 1
            elif self.longest and look.ms > self.longest:
                tally[f"removed as over {self.longest:g} ms"] += 1
            else:
                kept.append(look)
        return kept

    def _merged(self, looks: list[Placed], reach: float, tally: Counter[str]) -> list[Placed]:
        looks, at = list(looks), 0
        while at < len(looks):
            look = looks[at]
            distances = {
                other: abs(looks[other].along - look.along)
                for other in (at - 1, at + 1)
                if 0 <= other < len(looks) and looks[other].line == look.line
                if not (look.blink_before if other < at else look.blink_after)
                if not looks[max(at, other)].arrives
            }
            nearest = min(distances, key=distances.__getitem__, default=None)
            if look.ms >= self.merge or nearest is None or distances[nearest] > reach:
                at += 1
                continue
            first, second = sorted((at, nearest))
            looks[first : second + 1] = [_joined(looks[first], looks[second])]
            tally[f"merged as under {self.merge:g} ms"] += 1
            at = first
        return looks


def _joined(first: Placed, second: Placed) -> Placed:
    """One fixation from two, at the place of the longer."""
    return replace(
        max(first, second, key=lambda look: look.ms),
        ms=first.ms + second.ms,
        confidence=min(first.confidence, second.confidence),
        arrives=first.arrives,
        window_delay=first.window_delay,
        blink_before=first.blink_before,
        blink_after=second.blink_after,
        corrected=first.corrected or second.corrected,
    )
