"""The moving window, and its inverse, the moving mask."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psychopy_confla.core.events import Event
from psychopy_confla.core.gaze import Record
from psychopy_confla.core.places import Places
from psychopy_confla.core.saccades import NEAR
from psychopy_confla.displays import masks
from psychopy_confla.errors import require_choice, require_number
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.text.textbox import as_drawn


class MovingWindow(Display):
    """Shows the text round the gaze, and masks the rest.

    The window holds still within a fixation. During a return sweep it goes to the next line, and
    the landing puts any wrong guess right. A move to any other line is followed at landing. Until
    the first landing, everything is masked.

    Args:
        reader: The LineTracker to follow. Its text must be a TextBox2.
        before: How many characters or words are shown before the fixated one.
        after: How many are shown after it.
        unit: "characters" or "words".
        mask: "x", "random", "blank" or any one character.
        keep_spaces: Leave the gaps between masked words.
        mask_other_lines: Mask the lines above and below too.
        invert: Mask the window and show the rest, which makes a moving mask.
        follow: "samples" moves the window to where each saccade is predicted to land, "newest"
            moves it with the newest sample, and "fixations" some 30 to 50 ms after the landing.
        mask_text: A whole text in place of ``mask``, with a character for each of the page's.

    Example:
        >>> window = MovingWindow(reader, before=3, after=14)
        >>> window.after = 7  # For the next trial.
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
        self.before, self.after, self.unit, self.invert = before, after, unit, invert
        self.mask, self.mask_text, self.follow = mask, mask_text, follow
        self.keep_spaces, self.mask_other_lines = keep_spaces, mask_other_lines
        self._check_settings()
        super().__init__(reader)

    def describe(self) -> dict[str, Any]:
        text = masks.cell_text(self.mask_text)
        return super().describe() | {"mask": "text" if text else self.mask, "mask_text": text}

    def trial_started(self, trial: Trial) -> None:
        self._check_settings()
        self._trial, letters = trial, trial.page.letters
        if self.follow == "samples":
            trial.predict_landings()
        self._follow = self.follow
        self._place: tuple[int, float] | None = None
        self._shown: tuple[int, int] | None = None
        self._fixation_start: float | None = None
        self._middles = [
            np.array([(each.left + each.right) / 2 for each in line.characters])
            for line in trial.layout.lines
        ]
        self._units = [self._number_units(line) for line in range(len(trial.layout))]
        self._words = Places(trial.layout) if self.unit == "words" else None
        self._quads = [np.array(quads) for quads in letters.quads]
        self._quad_units = [
            np.repeat(units, [len(glyph.quads) for glyph in line])
            for units, line in zip(self._units, letters.lines, strict=True)
        ]
        if written := masks.cell_text(self.mask_text):
            covers = masks.written_masks(letters, as_drawn(trial.page.texts[-1].textbox, written))
        else:
            covers = masks.chosen_masks(letters, self.mask, self.keep_spaces, trial.number)
        self._layer = masks.mask_layer(trial, self, covers)
        self._layer.shown[:] = not self.invert
        letters.send()

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        place = self._aimed_at() if self._follows_aim() else self._landed_at()
        if place is None or place == self._place:
            return
        self._place = line, x = place
        fixated = self._unit_at(line, x)
        if (line, fixated) == self._shown:
            return
        self._shown, units = (line, fixated), self._quad_units[line]
        inside = (units >= fixated - self.before) & (units <= fixated + self.after)
        self._layer.shown[:] = self.mask_other_lines and not self.invert
        self._layer.shown[self._quads[line]] = inside if self.invert else ~inside
        self._trial.page.letters.send()
        follower = self._trial.follower
        fixation = follower.fixation if self._at_rest() else None
        left, right = self._reach_of(line, fixated)
        self.log_change(
            line=line,
            fixated=fixated,
            landed=fixation.start if fixation else None,
            predicted=self._predicting(),
            sample=follower.time,
            x=x,
            left=left,
            right=right,
        )

    def _check_settings(self) -> None:
        require_choice("unit", self.unit, ("characters", "words"))
        require_choice("thing to follow", self.follow, ("samples", "newest", "fixations"))
        masks.check_mask(self.mask)
        self.before = int(require_number("before", self.before, least=0))
        self.after = int(require_number("after", self.after, least=0))

    def _follows_aim(self) -> bool:
        # The aim may rest a letter off, which can be a whole word: there the fixation decides.
        resting = self.unit == "words" and self._at_rest() and not self.reader.deferred
        return self._follow != "fixations" and not resting

    def _predicting(self) -> bool:
        predictor = self._trial.follower.predictor
        return self._follow == "samples" and predictor is not None and predictor.predicting

    def _at_rest(self) -> bool:
        return self._trial.follower.aim.landed and not self._predicting()

    def _aimed_at(self) -> tuple[int, float] | None:
        self._fixation_start, follower = None, self._trial.follower
        predictor = follower.predictor if self._follow == "samples" else None
        return (predictor or follower.aim).place

    def _landed_at(self) -> tuple[int, float] | None:
        line, fixation = self.reader.line, self.reader.fixation
        if line is None or fixation is None or self.reader.deferred:
            return None
        # Within a fixation the mean wobbles; the window must not.
        if self._place and self._place[0] == line and fixation.start == self._fixation_start:
            return None
        self._fixation_start = fixation.start
        return line, fixation.x

    def _number_units(self, line: int) -> Any:
        """Which character or word of the line each character belongs to."""
        if self.unit == "characters":
            return np.arange(len(self._middles[line]))
        edges = np.array([(word.left, word.right) for word in self._trial.layout.lines[line].words])
        middles = self._middles[line][:, None]
        return np.maximum(edges[:, 0] - middles, middles - edges[:, 1]).argmin(axis=1)

    def _unit_at(self, line: int, x: float) -> int:
        if self._words:  # As in the measures, gaze on a space is on the word after it.
            return self._words.word_at(line, x) - self._trial.layout.first_words[line]
        return int(np.abs(self._middles[line] - x).argmin())

    def _reach_of(self, line: int, unit: int) -> tuple[float | None, float | None]:
        """Between which x a fixation has the window in place, while that is on this unit."""
        layout, middles = self._trial.layout, self._middles[line]
        if self._words:
            return self._words.reach_of(line, layout.first_words[line] + unit)
        middle, near = float(middles[unit]), NEAR * layout.character_width
        # For gaze in the margin, the window can go no further.
        return (
            round(middle - near, 1) if middle > middles.min() else None,
            round(middle + near, 1) if middle < middles.max() else None,
        )
