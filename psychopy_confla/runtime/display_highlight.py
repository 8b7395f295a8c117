"""Marks the line or word that is being read."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record
from psychopy_confla.errors import InputError, require_choice, require_number
from psychopy_confla.runtime.display_canvas import Display
from psychopy_confla.runtime.textbox import Page
from psychopy_confla.runtime.textbox_quads import Flags
from psychopy_confla.screen import Screen

if TYPE_CHECKING:
    from psychopy_confla.runtime.tracker import LineTracker

HIGHLIGHT_UNITS = ("line", "word")
HIGHLIGHT_STYLES = ("band", "dim", "hide")
# The band reaches this many characters beyond the ink.
_MARGIN = 0.3


class Highlight(Display):
    """Puts a band of ``color`` behind the current line or word, or dims or hides the rest.

    ``dim`` is the opacity of dimmed text. With ``fade``, the effect is as strong as the reader's
    confidence, which is held through deferrals. Until a line is known there is no band, and
    dimming and hiding spare the first line or word.
    """

    _stage = 2

    def __init__(
        self,
        reader: "LineTracker",
        *,
        unit: str = "line",
        style: str = "band",
        color: Any = "#ffe680",
        dim: float = 0.25,
        fade: bool = False,
        name: str = "highlight",
    ) -> None:
        from psychopy import colors, visual

        require_choice("highlight unit", unit, HIGHLIGHT_UNITS)
        require_choice("highlight style", style, HIGHLIGHT_STYLES)
        if color is None or not colors.Color(color, "rgb").valid:
            raise InputError(f"{color!r} is not a colour. Give a name, '#rrggbb', or RGB in -1..1.")
        dim = require_number("dim", dim, least=0, most=1)
        self._by_word, self._style, self._fade = unit == "word", style, bool(fade)
        self._rest_opacity = dim if style == "dim" else 0.0
        self._conceals = style != "band"
        self._band = visual.Rect(
            reader.win, units="pix", fillColor=color, lineColor=None, autoLog=False
        )
        super().__init__(reader, name)

    def _prepare(self, page: Page, trial: Trial) -> None:
        self._page, self._screen = page, Screen(self._reader.win, "pix")
        self._place: tuple[int, int | None] | None = None
        self._strength = 1.0

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        reader = self._reader
        if reader.line is None or reader.deferred:
            return
        place = reader.line, reader.word_index if self._by_word else None
        if self._by_word and place[1] is None:
            return
        if place != self._place:
            self._place = place
            self._move_band(*place)
            self._changed(line=place[0], word=place[1])
        if self._fade and (strength := round(reader.confidence, 2)) != self._strength:
            self._strength = strength
            self._canvas.repaint()

    def _move_band(self, index: int, word: int | None) -> None:
        if self._style != "band":
            return
        layout = self._page.layout
        line = layout.lines[index]
        span = line if word is None else layout.words[word]
        self._band.pos = self._screen.to_window((span.left + span.right) / 2, line.centre)
        width = span.right - span.left + 2 * _MARGIN * layout.character_width
        self._band.size = width, line.bottom - line.top

    def _draw_under(self) -> None:
        if self._style == "band" and self._place:
            if self._band.opacity != self._strength:
                self._band.opacity = self._strength
            self._band.draw()

    def _faint(self) -> tuple[Flags, float] | None:
        if self._style == "band":
            return None
        line, word = self._place or (0, 0)
        current = self._page.words == word if self._by_word else self._page.lines == line
        return np.logical_not(current), 1 - self._strength * (1 - self._rest_opacity)
