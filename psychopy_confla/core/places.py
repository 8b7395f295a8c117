"""The word and letter at a place on a line, as analysis counts them.

Unlike ``Layout.word_at``, which gives the nearest word, a space belongs to the word after it.
"""

import bisect
import unicodedata
from typing import NamedTuple

from psychopy_confla.core.layout import Character, Layout, Line, Word, letters

# Characters. How far a line's outermost words reach into the margin.
_MARGIN = 4.0
# Characters. Boxes that lie closer than this have their spaces within them.
_TOUCHING = 0.25


class Place(NamedTuple):
    """``landing`` is 1 on the word's first letter, 0 before it, and one more after its last."""

    word_index: int
    landing: int | None = None
    character_index: int | None = None
    character: str | None = None


class Places:
    """Finds the word and letter at any place of one page. ``along`` grows as a line is read."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._characters = [
            line.characters or _estimated_characters(line, layout) for line in layout.lines
        ]
        # Latin words in right-to-left text are not in reading order along their line.
        self._ends = [
            sorted((self._span(word)[1], index) for index, word in enumerate(line.words, first))
            for line, first in zip(layout.lines, layout.first_words, strict=False)
        ]

    def at(self, line: int, x: float) -> Place | None:
        """None far out in the margin, and on a line without words."""
        layout, ends, along = self._layout, self._ends[line], x * self._layout.forward
        start, end = self._span(layout.lines[line])
        margin = _MARGIN * layout.character_width
        if not (ends and start - margin <= along < end + margin):
            return None
        passed, word = self._passed(line, x), self.word_at(line, x)
        if not (own := self._letters_of(line, word)):
            return Place(word)
        characters = self._characters[line]
        if passed == len(ends):
            return Place(word, len(own) + 1)
        # A word's box may take in some of the space after it.
        for after in characters[own[-1] + 1 : own[-1] + 2]:
            if after.text.isspace() and self._span(after)[0] <= along < self._span(after)[1]:
                return Place(word, len(own) + 1, own[-1] + 1, " ")
        if along < self.start_of(line, word):
            if passed == 0:
                return Place(word, 0)
            if own[0] and not characters[own[0] - 1].text.strip():
                return Place(word, 0, own[0] - 1, " ")

        def distance(index: int) -> float:
            first, last = self._span(characters[index])
            return max(first - along, along - last, 0)

        # On the edge between two letters, the later one has it.
        nearest = min(reversed(own), key=distance)
        return Place(word, own.index(nearest) + 1, nearest, characters[nearest].text)

    def word_at(self, line: int, x: float) -> int:
        """However far out in the margin. The line must have words."""
        return self._ends[line][min(self._passed(line, x), len(self._ends[line]) - 1)][1]

    def reach_of(self, line: int, word_index: int) -> tuple[float | None, float | None]:
        """The left and right of where ``word_at`` gives this word; None towards a margin."""
        ends, words = zip(*self._ends[line], strict=True)
        borders = [None, *(end * self._layout.forward for end in ends[:-1]), None]
        first, last = borders[(at := words.index(word_index)) : at + 2]
        return (last, first) if self._layout.rtl else (first, last)

    def edges_of(self, line: int, word_index: int) -> tuple[float, float]:
        """The left and right of a word's letters, without any space that its box includes."""
        own = [self._characters[line][each] for each in self._letters_of(line, word_index)]
        if not own:
            return self._layout.words[word_index].left, self._layout.words[word_index].right
        return min(each.left for each in own), max(each.right for each in own)

    def start_of(self, line: int, word_index: int) -> float:
        """How far along its line a word's letters begin."""
        return min(edge * self._layout.forward for edge in self.edges_of(line, word_index))

    def characters_in(self, words: range) -> int:
        """Their letters, and the space after each. A line's end counts as one."""
        count = 0
        for word in words:
            line = self._layout.line_of(word)
            own, characters = self._letters_of(line, word), self._characters[line]
            after = characters[own[-1] + 1].text if own and own[-1] + 1 < len(characters) else " "
            count += len(own) + after.isspace()
        return count

    def _passed(self, line: int, x: float) -> int:
        along = x * self._layout.forward
        return bisect.bisect_right(self._ends[line], along, key=lambda each: each[0])

    def _letters_of(self, line: int, word_index: int) -> list[int]:
        word = self._layout.words[word_index]
        return [
            index
            for index, each in enumerate(self._characters[line])
            if word.left <= (each.left + each.right) / 2 <= word.right and each.text.strip()
        ]

    def _span(self, box: Line | Word | Character) -> tuple[float, float]:
        return (-box.right, -box.left) if self._layout.rtl else (box.left, box.right)


def _estimated_characters(line: Line, layout: Layout) -> tuple[Character, ...]:
    """Each word's box in equal parts, which is exact for a fixed-width font."""
    found: list[Character] = []
    for before, word in zip((None, *line.words), line.words, strict=False):
        texts = letters(word.text)
        if before and texts:
            gap = (word.right, before.left) if layout.rtl else (before.right, word.left)
            if gap[1] - gap[0] > _TOUCHING * layout.character_width:
                found.append(Character(" ", *gap))
            elif unicodedata.east_asian_width(word.text[0]) not in ("W", "F"):
                texts.insert(0, " ")
        for index, text in enumerate(texts):
            width = (word.right - word.left) / len(texts)
            left = word.right - (index + 1) * width if layout.rtl else word.left + index * width
            found.append(Character(text, left, left + width))
    return tuple(found)
