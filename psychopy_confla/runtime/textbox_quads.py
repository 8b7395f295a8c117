"""Draws chosen glyphs through a TextBox2, in place of its own, without laying text out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.runtime.textbox import Page
from psychopy_confla.screen import Screen

Flags = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Quads:
    """Glyphs ready for the graphics card, each with the cell of the page that it stands in."""

    #: For each glyph's four corners: x, y, the place in the font's texture, and RGBA.
    corners: NDArray[np.float64]
    cells: NDArray[np.intp]

    def within(self, chosen: Flags) -> "Quads":
        """The glyphs in the chosen cells."""
        keep = chosen[self.cells]
        return Quads(self.corners[keep], self.cells[keep])

    def __add__(self, other: "Quads") -> "Quads":
        return Quads(np.vstack([self.corners, other.corners]), np.hstack([self.cells, other.cells]))


@dataclass(frozen=True, slots=True)
class Stamp:
    """A letter to draw in a cell, from ``pen`` on, at ``squeeze`` times its usual width."""

    letter: str
    cell: int
    pen: float
    squeeze: float = 1.0


def page_quads(textbox: Any, page: Page) -> Quads:
    """The glyphs that the box itself draws."""
    owned = [(glyph.quad, index) for index, cell in enumerate(page.cells) for glyph in cell.glyphs]
    quads, cells = np.array(owned).T
    corners = np.hstack([textbox.verticesPix, textbox._texcoords, textbox._colors])
    return Quads(corners.reshape(-1, 4, 8)[quads], cells)


def advance(textbox: Any, letter: str) -> float:
    return float(textbox.glFont[letter].advance[0])


def stamped_quads(textbox: Any, page: Page, stamps: Iterable[Stamp]) -> Quads:
    """Other letters in the box's font, on the baseline and in the colour of their cells."""
    screen, font = Screen(textbox.win, "pix"), textbox.glFont
    # An alpha atlas holds three subpixels for each pixel.
    thinning = 3 if font.atlas.format == "alpha" else 1
    corners, cells = [], []
    for stamp in stamps:
        glyph, cell = font[stamp.letter], page.cells[stamp.cell]
        left = stamp.pen + glyph.offset[0] * stamp.squeeze - screen.width / 2
        right = left + glyph.size[0] / thinning * stamp.squeeze
        top = screen.height / 2 - cell.baseline + glyph.offset[1]
        bottom, (u0, v0, u1, v1) = top - glyph.size[1], glyph.texcoords
        color = textbox._colors[4 * cell.glyphs[0].quad].tolist()
        shape = (left, top, u0, v0), (left, bottom, u0, v1), (right, bottom, u1, v1)
        corners.append([(*corner, *color) for corner in (*shape, (right, top, u1, v0))])
        cells.append(stamp.cell)
    # Asking for the texture uploads any new letters now, rather than in the first frame.
    _ = font.textureID
    return Quads(np.array(corners, dtype=float).reshape(-1, 4, 8), np.array(cells, dtype=np.intp))


def layout_token(textbox: Any) -> object:
    """An object that is replaced whenever the box lays its text out."""
    return textbox._texcoords


def stand_ins(textbox: Any, quads: Quads, opacity: float = 1.0) -> dict[str, Any]:
    """The attributes with which the box draws these glyphs."""
    corners = quads.corners.reshape(-1, 8) if len(quads.cells) else np.zeros((4, 8))
    attributes = {
        "verticesPix": corners[:, :2].copy(),
        "_texcoords": corners[:, 2:4].copy(),
        "_colors": corners[:, 4:] * (1, 1, 1, opacity),
        "_text": " " * (len(corners) // 4),
        "_renderChars": [],
    }
    if opacity < 1:
        # Under modern OpenGL, PsychoPy takes the one colour from here instead.
        attributes["_foreColor"] = faded = textbox._foreColor.copy()
        faded.alpha = textbox._glyphColor[3] * opacity
    return attributes


def draw_layers(textbox: Any, layers: Sequence[dict[str, Any]], under: Callable[[], None]) -> None:
    """Draw the box's fill and border, then ``under``, then each layer of ``stand_ins``."""
    box, own = textbox.box, vars(textbox)
    _ = textbox.verticesPix  # Brings them up to date, or drawing would overwrite ours.

    def backdrop() -> None:
        type(box).draw(box)
        under()

    if textbox.fillColor is None and textbox.borderColor is None:
        under()
    kept = {name: own[name] for layer in layers for name in layer}
    box.draw = backdrop
    try:
        for layer in layers:
            own.update(layer)
            type(textbox).draw(textbox)
            box.draw = lambda: None
    finally:
        own.update(kept)
        del box.draw
