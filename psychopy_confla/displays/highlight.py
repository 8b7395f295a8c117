"""Marks the line or word that is being read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record
from psychopy_confla.displays.base import Display, glyphs_of
from psychopy_confla.errors import require_choice
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Screen
from psychopy_confla.text.glyphs import quads_of
from psychopy_confla.text.underlay import draw_under_letters, draws_over_others


class Highlight(Display):
    """Marks the current ``line`` or ``word`` in ``color``, or will ``dim`` or ``hide`` the others.

    With ``fade``, the effect weakens as confidence falls.
    """

    def __init__(
        self, reader: LineTracker, style: str = "line", *, color: Any = "gold", fade: bool = False
    ) -> None:
        from psychopy.visual import Rect

        require_choice("highlight style", style, ("line", "word", "dim", "hide"))
        self._style, self._fade = style, fade
        self._box = Rect(reader.win, units="pix", fillColor=color, lineColor=None, autoLog=False)
        self._shown: tuple[int, int | None, float] | None = None
        super().__init__(reader, style=style, color=str(color), fade=fade)

    def trial_started(self, trial: Trial) -> None:
        self._layout, self._screen, self._shown = (
            trial.layout,
            Screen(self._reader.win, "pix"),
            None,
        )
        if self._style in ("dim", "hide"):
            self._glyphs = glyphs_of(self._reader)
            self._fade_others(0, 1.0)

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        reader = self._reader
        word = reader.word_index if self._style == "word" else None
        # Holding still through a deferral is what keeps the display from flickering.
        if reader.line is None or reader.deferred or (self._style == "word" and word is None):
            return
        shown = reader.line, word, round(reader.confidence, 1) if self._fade else 1.0
        if shown == self._shown:
            return
        self._shown = line, word, strength = shown
        self._log_at_flip(line=line, word_index=word, strength=strength)
        if self._glyphs:
            self._fade_others(line, strength)
            return
        row = self._layout.lines[line]
        span = row if word is None else self._layout.words[word]
        self._box.pos = self._screen.to_window((span.left + span.right) / 2, row.centre)
        self._box.size = span.right - span.left + self._layout.character_width, row.bottom - row.top
        self._box.opacity = 0.6 * strength

    def draw(self) -> None:
        reader = self._reader
        if self._shown and reader.trial and reader.text_drawn and self._style in ("line", "word"):
            if draws_over_others(reader.textbox):
                draw_under_letters(reader.textbox, self._draw_box)
            else:
                self._box.draw()

    def _draw_box(self) -> None:
        # A trial may end between ``draw`` and the text's drawing.
        if self._shown and self._reader.trial:
            self._box.draw()

    def _fade_others(self, line: int, strength: float) -> None:
        assert self._glyphs
        opacity = np.full(self._glyphs.count, 1 - strength * (0.7 if self._style == "dim" else 1))
        opacity[quads_of(self._glyphs.lines[line])] = 1
        self._glyphs.fade(opacity)
