"""Marks the line or word that is being read, or a line that was skipped."""

from collections.abc import Sequence
from typing import Any

from psychopy_confla.core.events import Event
from psychopy_confla.core.gaze import Record
from psychopy_confla.errors import require_choice
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.overlay import Overlay
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.screen import Screen

_STYLES = ("line", "word", "dim", "hide", "skipped")
# Opacities: of the mark, and of the veil that makes it show on a dark picture too.
_MARK, _VEIL = 0.6, 0.15
# It points to the right, at the origin. In line heights.
_ARROW = [
    (0, 0),
    (-0.4, 0.35),
    (-0.4, 0.14),
    (-0.9, 0.14),
    (-0.9, -0.14),
    (-0.4, -0.14),
    (-0.4, -0.35),
]


class Highlight(Display):
    """Marks the line or the word that is being read. Call ``draw`` before drawing the text.

    It holds still through deferrals and blinks. The mark lies over the Textbox's fill and under its
    letters. On text in a picture it lies over the picture as a marker pen would, whichever of the
    two is drawn first, and so tints light letters too. ``dim`` and ``hide`` need a Textbox.

    Args:
        reader: The LineTracker to follow.
        style: "line" or "word" for a mark behind it; "dim" or "hide" for the other lines;
            "skipped" for a mark and an arrow on the reader's ``skipped_line``.
        color: The mark's, as PsychoPy takes colours.
        fade: Weaken the effect as confidence falls.

    Example:
        >>> highlight = Highlight(reader, "word", color="lightblue")
        >>> highlight.draw()
    """

    def __init__(
        self, reader: LineTracker, style: str = "line", *, color: Any = "gold", fade: bool = False
    ) -> None:
        from psychopy.visual import Rect, ShapeStim

        require_choice("highlight style", style, _STYLES)
        self.style, self.color, self.fade = style, color, fade
        look = {"units": "pix", "fillColor": color, "lineColor": None, "autoLog": False}
        self._box, self._veil = Rect(reader.win, **look), Rect(reader.win, **look)
        self._arrow = ShapeStim(reader.win, vertices=_ARROW, **look)
        self._shown: tuple[int, int | None, float] | None = None
        self._overlay: Overlay | None = None
        super().__init__(reader)

    def trial_started(self, trial: Trial) -> None:
        require_choice("highlight style", self.style, _STYLES)
        self._trial, self._screen = trial, Screen(self.reader.win, "pix")
        self._layer = trial.add_layer() if self.style in ("dim", "hide") else None
        self._box.fillColor = self._veil.fillColor = self._arrow.fillColor = self.color
        if not trial.page.texts:
            self._overlay = Overlay(trial, self._draw_over_picture)
        self._show(0, None, 1.0)

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        if (shown := self._wanted()) != self._shown:
            self._shown = shown
            if shown:
                self._show(*shown)
            line, word, strength = shown or (None, None, 0.0)
            self.log_change(line=line, word_index=word, strength=strength, style=self.style)

    def draw(self) -> None:
        if not self._shown or self._layer or not self.reader.text_drawn:
            return
        if self._overlay:
            self._overlay.draw(self._edges)
        else:
            self._trial.page.draw_under_letters(self._shown[0], self._draw_under_letters)

    def restore(self) -> None:
        if self._overlay:
            self._overlay.close()
        self._shown = self._overlay = None

    def _wanted(self) -> tuple[int, int | None, float] | None:
        reader = self.reader
        if self.style == "skipped":
            return None if reader.skipped_line is None else (reader.skipped_line, None, 1.0)
        word = reader.word_index if self.style == "word" else None
        # Holding still through a deferral is what keeps the display from flickering.
        if reader.line is None or reader.deferred or (self.style == "word" and word is None):
            return self._shown
        return reader.line, word, round(reader.confidence, 1) if self.fade else 1.0

    def _draw_under_letters(self) -> None:
        if self._shown:  # A trial may end between ``draw`` and the text's drawing.
            self._box.draw()
            self._draw_arrow()

    def _draw_over_picture(self) -> None:
        """As a marker pen does, it tints the paper and leaves dark letters dark."""
        from pyglet import gl

        win = self.reader.win
        gl.glBlendFunc(gl.GL_DST_COLOR, gl.GL_ZERO)
        try:
            self._box.draw()
        finally:
            win.setBlendMode(win.blendMode, log=False)
        self._veil.draw()
        self._draw_arrow()

    def _draw_arrow(self) -> None:
        if self.style == "skipped":
            self._arrow.draw()

    def _show(self, line: int, word: int | None, strength: float) -> None:
        layout = self._trial.layout
        if self._layer:
            letters = self._trial.page.letters
            self._layer.opacity[:] = 1 - strength * (0.7 if self.style == "dim" else 1)
            self._layer.opacity[letters.quads[line]] = 1
            letters.send()
            return
        row, margin = layout.lines[line], layout.character_width / 2
        span = row if word is None else layout.words[word]
        left, right, height = span.left - margin, span.right + margin, row.bottom - row.top
        self._edges = row.top, row.bottom, left, right
        self._box.pos = self._screen.to_window((left + right) / 2, row.centre)
        self._box.size = right - left, height
        if self._overlay:
            self._veil.pos, self._veil.size = self._box.pos, self._box.size
            self._veil.opacity = _VEIL * strength
            # PsychoPy's colours run from -1 to 1, which is white.
            self._box.fillColor = 1 - _MARK * strength * (1 - self._veil.fillColor)
        else:
            self._box.opacity = _MARK * strength
        if self.style == "skipped":
            tip = right + margin if layout.rtl else left - margin
            self._arrow.pos = self._screen.to_window(tip, row.centre)
            self._arrow.size = layout.forward * height, height
