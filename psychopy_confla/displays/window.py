"""The moving window, and its inverse, the moving mask."""

import random
import string
from collections.abc import Sequence
from typing import Any

import numpy as np

from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record
from psychopy_confla.displays.base import Display, glyphs_of
from psychopy_confla.errors import require_choice, require_number
from psychopy_confla.runtime.tracker import LineTracker


class MovingWindow(Display):
    """Shows ``before`` and ``after`` characters or words round the gaze, and masks the rest.

    ``mask`` is x, random or blank. ``invert`` masks the window instead: a moving mask.
    """

    def __init__(
        self,
        reader: LineTracker,
        *,
        before: int = 4,
        after: int = 14,
        unit: str = "characters",
        mask: str = "x",
        keep_spaces: bool = True,
        mask_other_lines: bool = True,
        invert: bool = False,
    ) -> None:
        require_choice("unit", unit, ("characters", "words"))
        require_choice("mask", mask, ("x", "random", "blank"))
        self._before = int(require_number("before", before, least=0))
        self._after = int(require_number("after", after, least=0))
        self._unit, self._mask, self._keep_spaces = unit, mask, keep_spaces
        self._mask_other_lines, self._invert = mask_other_lines, invert
        super().__init__(reader)

    def trial_started(self, trial: Trial) -> None:
        self._glyphs = glyphs = glyphs_of(self._reader)
        self._layout = trial.layout
        self._shown: tuple[int, int] | None = None
        self._fixation_start = 0.0
        self._quads = [np.array([glyph.quad for glyph in line]) for line in glyphs.lines]
        self._middles = [
            np.array([(each.left + each.right) / 2 for each in line.characters])
            for line in trial.layout.lines
        ]
        self._units = [self._number_units(line) for line in range(len(trial.layout))]
        chance = random.Random(trial.number)
        own = {letter for line in trial.layout.lines for letter in line.text.lower()}
        alphabet = sorted(filter(str.isalpha, own)) or list(string.ascii_lowercase)
        for glyph in (glyph for line in glyphs.lines for glyph in line):
            letter = glyph.character.text
            if self._mask == "blank" or (letter.isspace() and self._keep_spaces):
                glyphs.set_mask(glyph, " ")
            elif self._mask == "x":
                glyphs.set_mask(glyph, "X" if letter.isupper() else "x")
            else:
                others = [each for each in alphabet if each != letter.lower()]
                glyphs.set_mask(glyph, chance.choice(others or "x"))
        glyphs.show_masks(np.full(glyphs.count, not self._invert))

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        reader = self._reader
        line, fixation = reader.line, reader.fixation
        if line is None or fixation is None or reader.deferred or not self._glyphs:
            return
        units = self._units[line]
        fixated = int(units[np.abs(self._middles[line] - fixation.x).argmin()])
        # Within a fixation the mean wobbles; the window must not.
        if self._shown and self._shown[0] == line and fixation.start == self._fixation_start:
            return
        self._shown, self._fixation_start = (line, fixated), fixation.start
        inside = (units >= fixated - self._before) & (units <= fixated + self._after)
        masked = np.full(self._glyphs.count, self._mask_other_lines and not self._invert)
        masked[self._quads[line]] = inside if self._invert else ~inside
        self._glyphs.show_masks(masked)
        self._log_at_flip(line=line, fixated=fixated, landed=fixation.start)

    def _number_units(self, line: int) -> Any:
        """Which character or word of the line each character belongs to."""
        if self._unit == "characters":
            return np.arange(len(self._middles[line]))
        edges = np.array([(word.left, word.right) for word in self._layout.lines[line].words])
        middles = self._middles[line][:, None]
        return np.maximum(edges[:, 0] - middles, middles - edges[:, 1]).argmin(axis=1)
