"""The optional cleaning of a trial's looks, and the sentences that report it.

The steps come in this order.

``--drop-strays``
    Fixations are passed over if they lie more than five words beyond the furthest that was read,
    and the eye is back after at most three of them. At least twelve letters must lie between, which
    matters where each character is a word.
``--drop-undersweeps``
    Each fixation that is an ``undersweep`` is passed over.
``--merge 80``
    A fixation under 80 ms is joined to the one before or after it, if that lies within one
    character on the same line, with no blink between. Their durations add up, at the place of the
    longer.
``--shortest 80``
    Fixations under 80 ms are removed.
``--longest 800``
    Fixations over 800 ms are removed.
``--drop-blinks``
    A word, region, sentence or line that has a ``blink`` keeps its row, but has no measures.

A removed fixation is passed over, so its word may then count as skipped. To leave such words out
instead, keep the rows in which ``cleaned`` is 0.
"""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from psychopy_confla.analysis.looks import Placed, is_undersweep
from psychopy_confla.core.layout import Layout, letters
from psychopy_confla.errors import require_number

# A stray leaps over more than so many words, and is back within so many fixations.
_LEAP, _BACK_WITHIN = 5, 3
# Where each character is a word, five are no leap. It takes this many letters too.
_LEAP_LETTERS = 12
_STRAYS, _UNDERSWEEPS = "passed over as strays", "passed over as undersweeps"
#: The tally's count of all fixations on a line, before any cleaning.
ON_LINES = "on a line"


@dataclass(frozen=True)
class Cleaning:
    """Limits are in milliseconds. Strays go first, then undersweeps, and then merging comes."""

    merge: float = 0.0
    shortest: float = 0.0
    longest: float | None = None
    drop_strays: bool = False
    drop_undersweeps: bool = False
    drop_blinks: bool = False

    def __post_init__(self) -> None:
        for name in ("merge", "shortest", "longest"):
            if limit := getattr(self, name):
                limit = require_number(f"--{name}, in milliseconds,", limit, least=1)
                object.__setattr__(self, name, limit)
        if self.longest is not None:
            require_number("--longest", self.longest, above=self.shortest)

    def apply(self, looks: list[Placed], layout: Layout, tally: Counter[str]) -> list[Placed]:
        """The fixations that remain. ``tally`` counts the others by what became of them."""
        if self.drop_strays:
            looks = _without(looks, strays_among(looks, layout), tally, _STRAYS)
        if self.drop_undersweeps:
            threes = enumerate(zip(looks, looks[1:], looks[2:], strict=False), 1)
            short = {at for at, three in threes if is_undersweep(*three, layout)}
            looks = _without(looks, short, tally, _UNDERSWEEPS)
        kept = []
        for look in self._merged(looks, layout.character_width, tally):
            if look.ms < self.shortest:
                tally[self._too_short] += 1
            elif self.longest and look.ms > self.longest:
                tally[self._too_long] += 1
            else:
                kept.append(look)
        return kept

    def sentences(self, tally: Counter[str]) -> Iterator[str]:
        """For a paper's methods: each step that was asked for, and how much it took."""
        leap = f"more than {_LEAP} words ahead of the reading, and back within {_BACK_WITHIN}"
        steps = {
            _STRAYS: self.drop_strays and f"{_STRAYS} ({leap} fixations)",
            _UNDERSWEEPS: self.drop_undersweeps and _UNDERSWEEPS,
            self._merging: self.merge and f"{self._merging} with a neighbour within a character",
            self._too_short: self.shortest and self._too_short,
            self._too_long: self.longest and self._too_long,
        }
        total = tally[ON_LINES]
        if done := [f"{_share(tally[key], total)} were {e}" for key, e in steps.items() if e]:
            yield f"Of the {total:,} fixations on the text, {'; '.join(done)}."
        for kind in ("word", "region", "sentence", "line") if self.drop_blinks else ():
            if fixated := tally[f"{kind}s fixated"]:
                blinked = _share(tally[f"{kind}s blinked"], fixated)
                yield (
                    f"Of the {fixated:,} fixated {kind}s, {blinked} were left out for a blink in "
                    "or next to their first visit."
                )

    @property
    def _merging(self) -> str:
        return f"merged as under {self.merge:g} ms"

    @property
    def _too_short(self) -> str:
        return f"removed as under {self.shortest:g} ms"

    @property
    def _too_long(self) -> str:
        return f"removed as over {self.longest or 0:g} ms"

    def _merged(self, looks: list[Placed], reach: float, tally: Counter[str]) -> list[Placed]:
        looks, at = list(looks), 0
        while self.merge and at < len(looks):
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
            tally[self._merging] += 1
            at = first
        return looks


def strays_among(looks: list[Placed], layout: Layout) -> set[int]:
    """The places in ``looks`` of those that lie far ahead of the reading of their text."""
    letters_before = [0, *itertools.accumulate(len(letters(word.text)) for word in layout.words)]
    strays: set[int] = set()

    def leaps(at: int, furthest: float) -> bool:
        order = looks[at].order
        between = letters_before[max(int(order), 0)] - letters_before[int(furthest + 1)]
        return order - furthest > _LEAP and between >= _LEAP_LETTERS

    for block in layout.blocks:
        own = [at for at, look in enumerate(looks) if look.line in block.lines]
        furthest = layout.first_words[block.lines.start] - 1.0
        for step, at in enumerate(own):
            coming = own[step : step + _BACK_WITHIN + 1]
            if at not in strays:
                back = (n for n, each in enumerate(coming) if not leaps(each, furthest))
                strays.update(coming[: next(back, 0)])
            if at not in strays:
                furthest = max(furthest, looks[at].order)
    return strays


def _without(looks: list[Placed], places: set[int], tally: Counter[str], fate: str) -> list[Placed]:
    tally[fate] += len(places)
    return [look for at, look in enumerate(looks) if at not in places]


def _share(count: int, total: int) -> str:
    return f"{count:,} ({count / (total or 1):.1%})"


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
