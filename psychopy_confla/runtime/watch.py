"""Notices when the text of a trial goes, changes or moves."""

from typing import Any

import numpy as np

_PLACE = ("pos", "size", "ori", "padding")


class TextWatch:
    """A Layout, and a text that the script draws by hand, count as always on the screen."""

    def __init__(self, textbox: Any) -> None:
        self._textbox = textbox
        self._text, self._place = self._read()
        self._vertices = getattr(textbox, "verticesPix", None)
        self._draws_itself = bool(getattr(textbox, "autoDraw", False))
        self.steady = True

    def is_drawn(self) -> bool:
        auto_draw = bool(getattr(self._textbox, "autoDraw", False))
        self._draws_itself |= auto_draw
        return auto_draw == self._draws_itself and getattr(self._textbox, "opacity", 1) != 0

    def change(self) -> str | None:
        """``changed`` for each new text, and ``moved`` for the first sign of trouble otherwise."""
        # A TextBox2 makes its vertices anew after any change, also one of colour.
        if (vertices := getattr(self._textbox, "verticesPix", None)) is self._vertices:
            return None
        self._vertices, (text, place) = vertices, self._read()
        if text != self._text:
            self._text, self.steady = text, False
            return "changed"
        if place != self._place and self.steady:
            self.steady = False
            return "moved"
        return None

    def _read(self) -> tuple[str | None, list[Any]]:
        box = self._textbox
        if not hasattr(box, "visibleText"):
            return None, []
        # Converting between units leaves rounding errors.
        numbers = [np.round(getattr(box, name), 6).tolist() for name in _PLACE]
        return box.visibleText, [*numbers, box.alignment, box.anchor, box.glFont, box.letterSpacing]
