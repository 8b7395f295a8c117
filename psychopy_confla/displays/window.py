"""The moving window, and its inverse, the moving mask."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record
from psychopy_confla.displays.base import Display, cell_text, glyphs_of
from psychopy_confla.displays.masks import check_mask, chosen_masks, mask_layer, written_masks
from psychopy_confla.errors import require_choice, require_number
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.text.glyphs import quads_of
from psychopy_confla.text.textbox import as_drawn


class MovingWindow(Display):
    """Shows ``before`` and ``after`` characters or words round the gaze, and masks the rest.

    ``mask`` is x, random, blank or any one character; ``mask_text``, which may be set before each
    trial, replaces it with a whole text. ``invert`` masks the window instead: a moving mask.
    The window will ``follow`` the samples through each saccade, or move once for each fixation.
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
        follow: str = "samples",
        mask_text: str = "",
    ) -> None:
        require_choice("unit", unit, ("characters", "words"))
        require_choice("thing to follow", follow, ("samples", "fixations"))
        self.mask_text = mask_text
        self._before = int(require_number("before", before, least=0))
        self._after = int(require_number("after", after, least=0))
        self._unit, self._mask, self._keep_spaces = unit, check_mask(mask), keep_spaces
        self._mask_other_lines, self._invert, self._follow = mask_other_lines, invert, follow
        super().__init__(
            reader,
            before=self._before,
            after=self._after,
            unit=unit,
            mask=mask,
            keep_spaces=keep_spaces,
            mask_other_lines=mask_other_lines,
            invert=invert,
            follow=follow,
        )

    def trial_started(self, trial: Trial) -> None:
        self._glyphs = glyphs = glyphs_of(self._reader)
        self._layout = trial.layout
        self._place: tuple[int, float] | None = None
        self._shown: tuple[int, int] | None = None
        self._fixation_start: float | None = None
        self._middles = [
            np.array([(each.left + each.right) / 2 for each in line.characters])
            for line in trial.layout.lines
        ]
        self._units = [self._number_units(line) for line in range(len(trial.layout))]
        self._quads = [np.array(quads_of(line)) for line in glyphs.lines]
        self._quad_units = [
            np.repeat(units, [len(glyph.quads) for glyph in line])
            for units, line in zip(self._units, glyphs.lines, strict=True)
        ]
        if written := cell_text(self.mask_text):
            masks = written_masks(glyphs, as_drawn(self._reader.textbox, written))
        else:
            masks = chosen_masks(glyphs, self._mask, self._keep_spaces, trial.number)
        self._layer = mask_layer(glyphs, masks, self._warn)
        self._layer.shown[:] = not self._invert
        glyphs.send()

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        place = self._aimed_at() if self._follows_aim() else self._landed_at()
        if place is None or place == self._place or not self._glyphs:
            return
        self._place = line, x = place
        fixated = int(self._units[line][np.abs(self._middles[line] - x).argmin()])
        if (line, fixated) == self._shown:
            return
        self._shown, units = (line, fixated), self._quad_units[line]
        inside = (units >= fixated - self._before) & (units <= fixated + self._after)
        self._layer.shown[:] = self._mask_other_lines and not self._invert
        self._layer.shown[self._quads[line]] = inside if self._invert else ~inside
        self._glyphs.send()
        fixation = self._reader.fixation if self._aim.landed else None
        self._log_at_flip(line=line, fixated=fixated, landed=fixation.start if fixation else None)

    def _follows_aim(self) -> bool:
        # The aim may rest a letter off, which can be a whole word: there the fixation decides.
        on_word = self._unit == "words" and self._aim.landed and not self._reader.deferred
        return self._follow == "samples" and not on_word

    def _aimed_at(self) -> tuple[int, float] | None:
        self._fixation_start = None
        return None if self._aim.line is None else (self._aim.line, self._aim.x)

    def _landed_at(self) -> tuple[int, float] | None:
        line, fixation = self._reader.line, self._reader.fixation
        if line is None or fixation is None or self._reader.deferred:
            return None
        # Within a fixation the mean wobbles; the window must not.
        if self._place and self._place[0] == line and fixation.start == self._fixation_start:
            return None
        self._fixation_start = fixation.start
        return line, fixation.x

    def _number_units(self, line: int) -> Any:
        """Which character or word of the line each character belongs to."""
        if self._unit == "characters":
            return np.arange(len(self._middles[line]))
        edges = np.array([(word.left, word.right) for word in self._layout.lines[line].words])
        middles = self._middles[line][:, None]
        return np.maximum(edges[:, 0] - middles, middles - edges[:, 1]).argmin(axis=1)
