"""The letters of all of a page's texts, as one whole for displays to change."""

import itertools
from collections.abc import Sequence

import numpy as np

from psychopy_confla.text.glyphs import Glyphs, Layer, quads_of


class PageLayer:
    """What one display does to the letters. Its arrays are those of its ``parts``, end to end."""

    def __init__(self, counts: Sequence[int]) -> None:
        self.shown, self.opacity = np.zeros(sum(counts), dtype=bool), np.ones(sum(counts))
        #: A layer for each text.
        self.parts = [
            Layer(np.zeros((end - first, 4, 4)), self.shown[first:end], self.opacity[first:end])
            for first, end in itertools.pairwise([0, *itertools.accumulate(counts)])
        ]


class Letters:
    """``lines`` has the glyphs of each of the page's lines, with their quads in a PageLayer."""

    def __init__(self, texts: Sequence[Glyphs]) -> None:
        self.texts, self._counts = texts, [each.quad_count for each in texts]
        firsts = itertools.accumulate(self._counts, initial=0)
        self.lines = [
            [glyph._replace(quads=tuple(first + each for each in glyph.quads)) for glyph in line]
            for glyphs, first in zip(texts, firsts, strict=False)
            for line in glyphs.lines
        ]
        self.quads = [quads_of(line) for line in self.lines]
        #: For each of the page's lines, the index of its text and its own line there.
        self.places = [(at, n) for at, each in enumerate(texts) for n in range(len(each.lines))]

    def add_layer(self, *, lowest: bool = False) -> PageLayer:
        """A layer of blanks, none of them shown. Call ``send`` after each change to it."""
        layer = PageLayer(self._counts)
        for glyphs, part in zip(self.texts, layer.parts, strict=True):
            glyphs.add_layer(part, lowest=lowest)
        return layer

    def remove_layer(self, layer: PageLayer) -> None:
        for glyphs, part in zip(self.texts, layer.parts, strict=True):
            glyphs.remove_layer(part)

    def send(self) -> None:
        """Have the texts drawn as the layers now say."""
        for glyphs in self.texts:
            glyphs.send()
