"""The moving window, and its inverse, the moving mask."""

import math
import random
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record, Sample
from psychopy_confla.errors import InputError, require_choice, require_number
from psychopy_confla.runtime.display_canvas import Display
from psychopy_confla.runtime.textbox import Page, warn_of_missing_glyphs
from psychopy_confla.runtime.textbox_lines import UNSPACED
from psychopy_confla.runtime.textbox_quads import Flags, Quads, Stamp, advance, stamped_quads

if TYPE_CHECKING:
    from psychopy_confla.runtime.tracker import LineTracker

WINDOW_UNITS = ("character", "word")
MASKS = ("x", "letters", "blank")
OTHER_LINES = ("masked", "visible", "mask_above", "mask_below")
# Gaze must move this many characters before the window does, so that noise does not shake it.
_SLACK = 0.6
# A random letter is one of this many that are closest in width.
_SIMILAR = 6


class MovingWindow(Display):
    """Shows the fixated character or word, so many ``before`` and ``after`` it, and masks the rest.

    Before and after are in reading order. ``mask`` is x, letters (random), blank, or any single
    character. ``invert`` makes a moving mask, for which ``other_lines`` defaults to visible.
    """

    _stage = 1

    def __init__(
        self,
        reader: "LineTracker",
        *,
        before: int = 4,
        after: int = 14,
        unit: str = "character",
        mask: str = "x",
        keep_spaces: bool = True,
        other_lines: str | None = None,
        invert: bool = False,
        name: str = "window",
    ) -> None:
        require_choice("window unit", unit, WINDOW_UNITS)
        if not (isinstance(mask, str) and len(mask) == 1):
            require_choice("mask", mask, (*MASKS, "any single character"))
        self._other_lines = other_lines or ("visible" if invert else "masked")
        require_choice("setting for other lines", self._other_lines, OTHER_LINES)
        self._before, self._after = _count("before", before), _count("after", after)
        self._by_word, self._mask = unit == "word", mask
        self._keep_spaces, self._invert = bool(keep_spaces), bool(invert)
        super().__init__(reader, name)

    def _prepare(self, page: Page, trial: Trial) -> None:
        self._page = page
        self._centres = np.array([(cell.left + cell.right) / 2 for cell in page.cells])
        self._units = page.words if self._by_word else np.arange(len(page.cells))
        self._place: tuple[int, int] | None = None
        self._x = self._latest_x = math.nan
        self._masks = stamped_quads(self._canvas.textbox, page, self._stamps(trial.number))

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        for record in reversed(records):
            if isinstance(record, Sample) and math.isfinite(record.x + record.y):
                self._latest_x = record.x
                break
        line = self._reader.line
        if line is None or math.isnan(self._latest_x):
            return
        still = abs(self._latest_x - self._x) < _SLACK * self._page.layout.character_width
        if still and self._place and self._place[0] == line:
            return
        self._x = self._latest_x
        distances = np.where(self._page.lines == line, np.abs(self._centres - self._x), np.inf)
        place = line, int(self._units[distances.argmin()])
        if place != self._place:
            self._place = place
            self._changed(line=line, **{"word" if self._by_word else "character": place[1]})

    def _paint(self, quads: Quads) -> Quads:
        masked = self._masked()
        return quads.within(~masked) + self._masks.within(masked)

    def _masked(self) -> Flags:
        lines = self._page.lines
        if self._place is None and not self._invert:
            return np.ones(len(lines), dtype=bool)
        line, unit = self._place or (0, 0)
        inside = (self._units >= unit - self._before) & (self._units <= unit + self._after)
        masked = (lines == line) & (inside == self._invert)
        if self._other_lines in ("masked", "mask_above"):
            masked |= lines < line
        if self._other_lines in ("masked", "mask_below"):
            masked |= lines > line
        return masked

    def _stamps(self, seed: int) -> Iterator[Stamp]:
        """A mask letter in the middle of each cell, narrowed where the cell is narrower."""
        if self._mask == "blank":
            return
        textbox, chance = self._canvas.textbox, random.Random(seed)
        similar = self._similar_letters() if self._mask == "letters" else {}
        if not similar:
            warn_of_missing_glyphs(textbox, self._mask)
        for index, cell in enumerate(self._page.cells):
            if self._keep_spaces and cell.text.isspace():
                continue
            letter = chance.choice(similar[cell.glyphs[0].text]) if similar else self._mask
            room, width = cell.right - cell.left, max(advance(textbox, letter), 1.0)
            yield Stamp(letter, index, cell.left + max(room - width, 0) / 2, min(room / width, 1))

    def _similar_letters(self) -> dict[str, list[str]]:
        """For each character, other letters of the page in its case and about its width."""
        textbox = self._canvas.textbox
        shown = sorted({cell.glyphs[0].text for cell in self._page.cells})
        letters = [each for each in shown if unicodedata.category(each).startswith("L")]

        def closest(original: str) -> list[str]:
            others = [each for each in letters if each.lower() != original.lower()] or ["x"]
            if UNSPACED.match(original):
                return others
            width, upper = advance(textbox, original), original.isupper()
            others.sort(key=lambda it: (it.isupper() != upper, abs(advance(textbox, it) - width)))
            return others[:_SIMILAR]

        return {each: closest(each) for each in shown}


def _count(side: str, value: object) -> int:
    number = require_number(f"The window's size {side} the gaze", value, least=0)
    if not number.is_integer():
        raise InputError(f"The window's size {side} the gaze must be whole, not {value!r}.")
    return int(number)
