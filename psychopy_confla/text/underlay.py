"""Draws something between a TextBox2's fill and its letters."""

from collections.abc import Callable
from typing import Any


def draws_over_others(textbox: Any) -> bool:
    """Whether a thing that is drawn before this text would be covered, or might be."""
    return hasattr(textbox, "box") and bool(textbox.autoDraw or textbox._fillColor.alpha > 0)


def draw_under_letters(textbox: Any, draw: Callable[[], None]) -> None:
    """Have ``draw`` called once, when the text is next drawn."""
    if not isinstance(textbox.draw, _Underlay):
        textbox.draw = _Underlay(textbox)
    if draw not in textbox.draw.waiting:
        textbox.draw.waiting.append(draw)


class _Underlay:
    """Stands in for a TextBox2's ``draw``, which draws its box and then its letters."""

    def __init__(self, textbox: Any) -> None:
        self.waiting: list[Callable[[], None]] = []
        self._textbox, self._draw_text, self._draw_box = textbox, textbox.draw, textbox.box.draw
        textbox.box.draw = self._draw_box_first

    def __call__(self) -> None:
        # PsychoPy draws no box then.
        if self._textbox.fillColor is None and self._textbox.borderColor is None:
            self._draw_waiting()
        self._draw_text()

    def _draw_box_first(self, *arguments: Any, **options: Any) -> None:
        self._draw_box(*arguments, **options)
        self._draw_waiting()

    def _draw_waiting(self) -> None:
        while self.waiting:
            self.waiting.pop(0)()
