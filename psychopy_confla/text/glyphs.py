"""Changes how a TextBox2's letters are drawn, in its vertex arrays, without a new layout."""

import contextlib
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.errors import InputError
from psychopy_confla.text.textbox import Glyph, glyph_lines
from psychopy_confla.text.versions import draws_alpha

# Pixels. Converting between units leaves rounding errors.
_SAME_PLACE = 0.05


@dataclass(eq=False)
class Layer:
    """What one display does to the letters. Each array has an entry for each quad."""

    #: Another letter: for each of its four corners, x, y and the two texture coordinates.
    corners: NDArray[np.float64]
    #: Whether that letter is shown in place of the text's.
    shown: NDArray[np.bool_]
    opacity: NDArray[np.float64]


class _Cell(NamedTuple):
    """Where PsychoPy's pen stood for a glyph, and by how much it made that bold and italic."""

    x: float
    y: float
    bold: float
    slant: float


class Glyphs:
    """Masks lie over previews, which lie over the text. No letter is ever scaled."""

    def __init__(self, textbox: Any) -> None:
        self.lines = glyph_lines(textbox)
        self._textbox, self._text, self._font = textbox, textbox.visibleText, textbox.glFont
        # PsychoPy's other line breaker ignores letter spacing.
        self._spacing = textbox.letterSpacing if textbox._lineBreaking == "default" else 1.0
        self._vertices, self._colors = textbox.verticesPix, textbox._colors
        self._drawn_font = self._font
        self._ink = self._colors.copy()
        self._plain = np.hstack([self._vertices, textbox._texcoords]).reshape(-1, 4, 4)
        self.quad_count = len(self._plain)
        self._layers: list[Layer] = []
        #: How far the letters have moved as one; None while the box shows others, or rewraps them.
        self._shift: NDArray[np.float64] | None = np.zeros(2)

    @property
    def laid_out_again(self) -> bool:
        """A TextBox2 makes its arrays anew after any change, also one of colour."""
        box = self._textbox
        return box.verticesPix is not self._vertices or box.glFont is not self._drawn_font

    @property
    def on_screen(self) -> bool:
        """Whether the box still shows these letters, and with them the layers."""
        return self._shift is not None

    def follow_textbox(self) -> bool:
        """Put the layers into the box's new arrays. Say whether each letter is where it was."""
        box = self._textbox
        if box.glFont is not self._drawn_font:  # PsychoPy does not lay out a new font by itself.
            new, old = ((each.name, round(each.height, 3)) for each in (box.glFont, self._font))
            box.glFont = self._font if new == old else box.glFont
            box._layout()
        self._shift = None
        if box._colors is not self._colors:
            self._ink = box._colors.copy()
        self._vertices, self._colors, self._drawn_font = box.verticesPix, box._colors, box.glFont
        plain = self._plain.reshape(-1, 4)[:, :2]
        same_letters = box.visibleText == self._text and len(self._vertices) == len(plain)
        if same_letters and box.glFont == self._font:
            moves = self._vertices - plain
            self._shift = moves[0] if np.ptp(moves, axis=0).max() < _SAME_PLACE else None
        self.send()
        return self._shift is not None and bool(np.abs(self._shift).max() < _SAME_PLACE)

    def apply_opacity(self) -> None:
        """Letters that were laid out at an opacity of 0 would stay unseen after it has risen."""
        if self._textbox.opacity and not self._textbox._colors[:, 3].any():
            self._textbox._layout()

    def add_layer(self, layer: Layer, *, lowest: bool = False) -> None:
        self._layers.insert(0 if lowest else len(self._layers), layer)

    def remove_layer(self, layer: Layer) -> None:
        self._layers.remove(layer)
        self.send()

    def release(self) -> None:
        """Leave the box as PsychoPy laid it out, and change it no more."""
        self._layers, layers = [], self._layers
        self.follow_textbox() if self.laid_out_again else self.send()
        self._layers, self._shift = layers, None

    @contextlib.contextmanager
    def without_layers(self) -> Iterator[None]:
        layers, self._layers = self._layers, []
        try:
            self.send()
            yield
        finally:
            self._layers = layers
            self.send()

    def has(self, letter: str) -> bool:
        return all(each.isspace() or self._font.face.get_char_index(each) for each in letter)

    def require(self, text: str) -> None:
        if missing := sorted({each for each in text if not self.has(each)}):
            raise InputError(
                f"The font of {self._textbox.name} has no {' '.join(missing)}. "
                "Choose other characters, or a font that has these."
            )

    def width(self, letters: str) -> float:
        """In plain style and spacing."""
        return sum(self._font[each].advance[0] for each in letters)

    def set_mask(self, layer: Layer, glyph: Glyph, letter: str) -> None:
        """Centre ``letter`` on the glyph's cell, with as many accents as there is room for."""
        cell, own = self._cell(glyph), glyph.character.text[0]
        letter = unicodedata.normalize("NFC", letter)[: len(glyph.quads)]
        x = cell.x + round((self.width(own) - self.width(letter[0])) / 2)
        for quad, part in zip(glyph.quads, letter, strict=False):
            layer.corners[quad] = self._corners(part, cell._replace(x=x))
            x += self._advance(part, cell)
        # Some monospaced fonts give an accent a cell of its own, which must not stay a gap.
        parts = list(zip(glyph.quads, glyph.character.text, strict=True))
        for quad, accent in parts[len(letter) :]:
            if self.width(accent):
                layer.corners[quad] = self._corners(letter[0], cell._replace(x=x))
                x += self._advance(accent, cell)

    def set_word(
        self, layer: Layer, glyphs: Sequence[Glyph], letters: Sequence[str], rtl: bool
    ) -> None:
        """Set ``letters`` as PsychoPy would, from where ``glyphs`` begin. Both in reading order."""
        quads = quads_of(glyphs)
        parts = [
            (part, self._cell(glyph))
            for glyph, letter in zip(glyphs, letters, strict=True)
            for part in unicodedata.normalize("NFC", letter)
        ]
        if len(parts) > len(quads):
            raise InputError(
                f"{''.join(letters)!r} has more separate accents than the letters that it stands "
                "for, and there is no room to draw them. Leave some out."
            )
        first = self._cell(glyphs[0])
        x = first.x + rtl * self._advance(glyphs[0].character.text[0], first)
        for quad, (part, cell) in zip(quads, parts, strict=False):
            advance = self._advance(part, cell)
            layer.corners[quad] = self._corners(part, cell._replace(x=x - rtl * advance))
            x += -advance if rtl else advance

    def send(self) -> None:
        """Have the text drawn as the layers now say."""
        if self._shift is None or self.laid_out_again:
            return
        if self._font._dirty:
            self._font.upload()
            self._font._dirty = False
        corners, opacity = self._plain.copy(), np.ones(len(self._plain))
        for layer in self._layers:
            corners[layer.shown] = layer.corners[layer.shown]
            opacity *= layer.opacity
        corners[opacity == 0] = 0
        rows, share = corners.reshape(-1, 4), opacity.repeat(4)[:, None]
        self._vertices[:], self._textbox._texcoords[:] = rows[:, :2] + self._shift, rows[:, 2:]
        if draws_alpha():
            self._colors[:, 3:] = self._ink[:, 3:] * share
        else:
            box = self._textbox
            behind = box._fillColor if box._fillColor.alpha else box.win._color
            self._colors[:, :3] = share * self._ink[:, :3] + (1 - share) * behind.rgb1

    def _cell(self, glyph: Glyph) -> _Cell:
        (left, top), (low_left, _), _, (right, _) = self._plain[glyph.quads[0], :, :2].tolist()
        letter = glyph.character.text[0]
        across, up = self._font[letter].offset
        bold = round(right - left - self._ink_width(letter), 2)
        return _Cell(left - across, top - up, bold, left - low_left)

    def _advance(self, letter: str, cell: _Cell) -> float:
        return (self.width(letter) + cell.bold / 2) * self._spacing

    def _ink_width(self, letter: str) -> float:
        # An alpha atlas stores each glyph three times as wide.
        return self._font[letter].size[0] / (3 if self._font.atlas.format == "alpha" else 1)

    def _corners(self, letter: str, cell: _Cell) -> list[list[float]]:
        if letter.isspace():
            return [[0.0] * 4] * 4
        shape = self._font[letter]
        left, top = cell.x + shape.offset[0], cell.y + shape.offset[1]
        right, bottom = left + self._ink_width(letter) + cell.bold, top - shape.size[1]
        u0, v0, u1, v1 = shape.texcoords
        return [
            [left, top, u0, v0],
            [left - cell.slant, bottom, u0, v1],
            [right - cell.slant, bottom, u1, v1],
            [right, top, u1, v0],
        ]


def quads_of(glyphs: Sequence[Glyph]) -> list[int]:
    return [quad for glyph in glyphs for quad in glyph.quads]
