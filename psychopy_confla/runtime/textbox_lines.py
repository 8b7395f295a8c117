"""Turns a row of drawn glyphs into characters and words in reading order."""

import re
import statistics
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from psychopy_confla.core.layout import Character, Line, Word

_MIRRORED = str.maketrans("()[]{}<>«»", ")(][}{><»«")
_ARABIC_SHAPES = re.compile("[\ufb50-\ufdff\ufe70-\ufeff]")
# Chinese characters and kana, with their punctuation.
UNSPACED = re.compile(
    "[\u2e80-\u2fdf\u3001-\u30ff\u31f0-\u9fff\uf900-\ufaff\uff01-\uff9f\U00020000-\U0003ffff]"
)


@dataclass(frozen=True, slots=True)
class Glyph:
    """One drawn shape: its pen position and advance, and the left and right of its ink."""

    text: str
    quad: int
    pen: float
    advance: float
    baseline: float
    left: float
    right: float


@dataclass(frozen=True, slots=True)
class Cell:
    """The room that a character takes, with the glyphs of its letter and accents."""

    text: str
    left: float
    right: float
    glyphs: tuple[Glyph, ...]

    @property
    def baseline(self) -> float:
        return self.glyphs[0].baseline


def reading_order(row: Sequence[Glyph], rtl: bool) -> list[Cell]:
    """The cells of a row given from left to right, without the spaces at its ends."""
    edges = [glyph.pen for glyph in row] + [row[-1].pen + row[-1].advance]
    cells = [
        Cell(unshaped(glyph.text), left, max(left, right), (glyph,))
        for glyph, left, right in zip(row, edges, edges[1:], strict=False)
    ]
    joined: list[Cell] = []
    for cell in _from_the_right(cells) if rtl else cells:
        if joined and unicodedata.category(cell.text[0]) in ("Mn", "Me", "Cf"):
            base = joined.pop()
            left, right = min(base.left, cell.left), max(base.right, cell.right)
            joined.append(Cell(base.text + cell.text, left, right, base.glyphs + cell.glyphs))
        else:
            joined.append(cell)
    inked = [index for index, cell in enumerate(joined) if not cell.text.isspace()]
    return joined[inked[0] : inked[-1] + 1] if inked else []


def unshaped(text: str) -> str:
    """Arabic letters as they are typed, rather than in their joining forms."""
    return _ARABIC_SHAPES.sub(lambda shape: unicodedata.normalize("NFKC", shape.group()), text)


def word_spans(cells: Sequence[Cell]) -> list[tuple[int, int]]:
    """Start and stop of each word in one line's cells."""
    kinds = "".join(
        " " if cell.text.isspace() else "c" if UNSPACED.match(cell.text) else "w" for cell in cells
    )
    return [match.span() for match in re.finditer("c|w+", kinds)]


def line_of(cells: Sequence[Cell], ascender: float, descender: float) -> Line:
    """Words are as wide as their ink; characters as wide as their cells."""
    words = []
    for start, stop in word_spans(cells):
        glyphs = [glyph for cell in cells[start:stop] for glyph in cell.glyphs]
        left, right = min(each.left for each in glyphs), max(each.right for each in glyphs)
        text = "".join(cell.text for cell in cells[start:stop])
        words.append(Word(text, round(left, 2), round(max(right, left + 1), 2)))
    baseline = statistics.median(cell.baseline for cell in cells)
    return Line(
        round(baseline - ascender, 2),
        round(baseline - descender, 2),
        min(word.left for word in words),
        max(word.right for word in words),
        "".join(cell.text for cell in cells),
        tuple(words),
        tuple(Character(cell.text, round(cell.left, 2), round(cell.right, 2)) for cell in cells),
    )


def _from_the_right(cells: Sequence[Cell]) -> list[Cell]:
    """Undo the bidirectional algorithm: numbers and Latin words still run left to right."""
    ordered = [replace(cell, text=cell.text.translate(_MIRRORED)) for cell in reversed(cells)]
    codes = {"L": "L", "EN": "9", "AN": "9", "R": "R", "AL": "R", "CS": ".", "ES": "."}
    kinds = "".join(codes.get(unicodedata.bidirectional(cell.text[0]), " ") for cell in ordered)
    for run in re.finditer(r"[L9][^R]*L|L|9+(?:\.9+)*", kinds):
        start, stop = run.span()
        ordered[start:stop] = cells[len(cells) - stop : len(cells) - start]
    return ordered
