"""Changes how a TextBox2's letters are drawn, in its vertex arrays, without a new layout."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.screen import Screen
from psychopy_confla.text.textbox import Glyph, glyph_lines


class Glyphs:
    """Masks lie over previews, which lie over the text. Arrays have an entry for each quad."""

    def __init__(self, textbox: Any) -> None:
        self.lines = glyph_lines(textbox)
        self.restored = False
        self._font, self._screen = textbox.glFont, Screen(textbox.win)
        self._drawn = textbox.verticesPix, textbox._texcoords, textbox._colors
        self._original = [array.copy() for array in self._drawn]
        # For each quad and corner: x, y and the two texture coordinates.
        self._plain = np.hstack(self._original[:2]).reshape(-1, 4, 4)
        self._text, self._masks = self._plain.copy(), self._plain.copy()
        self.count = len(self._plain)
        self._masked: NDArray[np.bool_] = np.zeros(self.count, dtype=bool)

    def set_mask(self, glyph: Glyph, letter: str) -> None:
        """Centre the mask on the letter's own ink, narrowed if it would touch its neighbours."""
        own = glyph.character
        width = min(self._ink_width(letter), self._font[own.text].advance[0] + 1)
        left = round((own.left + own.right - width) / 2)
        self._masks[glyph.quad] = self._quad(letter, left, width, glyph.baseline)

    def show_masks(self, masked: NDArray[np.bool_]) -> None:
        self._masked = masked
        self._send()

    def show_preview(self, glyphs: Sequence[Glyph], letters: str) -> None:
        """Set ``letters`` in the room that ``glyphs`` take; both run from left to right."""
        font, first = self._font, glyphs[0].character
        room = sum(font[glyph.character.text].advance[0] for glyph in glyphs)
        squeeze = room / sum(font[letter].advance[0] for letter in letters)
        pen = first.left - font[first.text].offset[0]
        for glyph, letter in zip(glyphs, letters, strict=True):
            left, width = pen + font[letter].offset[0] * squeeze, self._ink_width(letter) * squeeze
            self._text[glyph.quad] = self._quad(letter, left, width, glyph.baseline)
            pen += font[letter].advance[0] * squeeze
        self._send()

    def show_target(self, glyphs: Sequence[Glyph]) -> None:
        quads = [glyph.quad for glyph in glyphs]
        self._text[quads] = self._plain[quads]
        self._send()

    def fade(self, opacity: NDArray[np.float64]) -> None:
        self._drawn[2][:, 3] = self._original[2][:, 3] * np.repeat(opacity, 4)

    def restore(self) -> None:
        self.restored = True
        for drawn, original in zip(self._drawn, self._original, strict=True):
            drawn[:] = original

    def _ink_width(self, letter: str) -> float:
        # An alpha atlas stores each glyph three times as wide.
        return self._font[letter].size[0] / (3 if self._font.atlas.format == "alpha" else 1)

    def _quad(self, letter: str, left: float, width: float, baseline: float) -> list[list[float]]:
        if letter.isspace():
            return [[0.0] * 4] * 4
        shape = self._font[letter]
        x, top = left - self._screen.width / 2, self._screen.height / 2 - baseline + shape.offset[1]
        bottom, (u0, v0, u1, v1) = top - shape.size[1], shape.texcoords
        right = x + width
        return [
            [x, top, u0, v0],
            [x, bottom, u0, v1],
            [right, bottom, u1, v1],
            [right, top, u1, v0],
        ]

    def _send(self) -> None:
        if self._font._dirty:
            self._font.upload()
            self._font._dirty = False
        corners = np.where(self._masked[:, None, None], self._masks, self._text).reshape(-1, 4)
        self._drawn[0][:], self._drawn[1][:] = corners[:, :2], corners[:, 2:]
