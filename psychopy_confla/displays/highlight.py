"""Marks the line or word that is being read."""

from collections.abc import Sequence
from typing import Any

from psychopy_confla.core.events import Event
from psychopy_confla.core.gaze import Record
from psychopy_confla.errors import require_choice
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.screen import Screen

_STYLES = ("line", "word", "dim", "hide")


class Highlight(Display):
    """Marks the line or the word that is being read. Call ``draw`` before drawing the text.

    Args:
        reader: The LineTracker to follow.
        style: "line" or "word" for a mark behind it; "dim" or "hide" for the other lines.
        color: The mark's, as PsychoPy takes colours.
        fade: Weaken the effect as confidence falls.

    Example:
        >>> highlight = Highlight(reader, "word", color="lightblue")
        >>> highlight.draw()
    """

    def __init__(
        self, reader: LineTracker, style: str = "line", *, color: Any = "gold", fade: bool = False
    ) -> None:
        from psychopy.visual import Rect

        require_choice("highlight style", style, _STYLES)
        self.style, self.color, self.fade = style, color, fade
        self._box = Rect(reader.win, units="pix", fillColor=color, lineColor=None, autoLog=False)
        self._shown: tuple[int, int | None, float] | None = None
        super().__init__(reader)

    def trial_started(self, trial: Trial) -> None:
        require_choice("highlight style", self.style, _STYLES)
        self._trial, self._screen = trial, Screen(self.reader.win, "pix")
        self._layer = trial.add_layer() if self.style in ("dim", "hide") else None
        self._box.fillColor = self.color
        self._show(0, None, 1.0)

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        reader = self.reader
        word = reader.word_index if self.style == "word" else None
        # Holding still through a deferral is what keeps the display from flickering.
        if reader.line is None or reader.deferred or (self.style == "word" and word is None):
            return
        strength = round(reader.confidence, 1) if self.fade else 1.0
        if (shown := (reader.line, word, strength)) != self._shown:
            self._shown = shown
            self._show(*shown)
            self.log_change(line=reader.line, word_index=word, strength=strength)

    def draw(self) -> None:
        if self._shown and not self._layer and self.reader.text_drawn:
            self._trial.page.draw_under_letters(self._shown[0], self._draw_box)

    def restore(self) -> None:
        self._shown = None

    def _draw_box(self) -> None:
        if self._shown:  # A trial may end between ``draw`` and the text's drawing.
            self._box.draw()

    def _show(self, line: int, word: int | None, strength: float) -> None:
        layout = self._trial.layout
        if self._layer:
            letters = self._trial.page.letters
            self._layer.opacity[:] = 1 - strength * (0.7 if self.style == "dim" else 1)
            self._layer.opacity[letters.quads[line]] = 1
            letters.send()
            return
        row = layout.lines[line]
        span = row if word is None else layout.words[word]
        self._box.pos = self._screen.to_window((span.left + span.right) / 2, row.centre)
        self._box.size = span.right - span.left + layout.character_width, row.bottom - row.top
        self._box.opacity = 0.6 * strength
