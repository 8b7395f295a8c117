"""Finds words on pages by their letters, whatever their case, spaces and punctuation."""

import bisect
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

from psychopy_confla.core.layout import Layout


def letters_of(text: str) -> str:
    """What is compared. Arabic letters are unjoined."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


class Spelling:
    """The letters of some pages in turn. Words are numbered through all of them."""

    def __init__(self, pages: Sequence[Layout]) -> None:
        spelt = [letters_of(word.text) for page in pages for word in page.words]
        self._pages, self._text = pages, "".join(spelt)
        #: Where each word's letters begin.
        self.starts = [0, *itertools.accumulate(map(len, spelt))]

    def words(self, start: int, end: int) -> range:
        """The words that have any of these letters."""
        return range(bisect.bisect(self.starts, start) - 1, bisect.bisect_left(self.starts, end))

    def places_of(self, text: str) -> list[range]:
        """Wherever its letters are whole words of one text."""
        wanted = letters_of(text)
        found = (e.start() for e in re.finditer(f"(?={re.escape(wanted)})", self._text) if wanted)
        runs = ((start, self.words(start, start + len(wanted))) for start in found)
        return [
            words
            for start, words in runs
            if (self.starts[words.start], self.starts[words.stop]) == (start, start + len(wanted))
            if self.is_in_one_text(words)
        ]

    def by_page(self, words: range) -> Iterator[tuple[int, range]]:
        """Each page that has some of these words, and those by its own numbers."""
        first = 0
        for number, page in enumerate(self._pages):
            if own := range(max(words.start - first, 0), min(words.stop - first, len(page.words))):
                yield number, own
            first += len(page.words)

    def is_in_one_text(self, words: range) -> bool:
        parts = ((self._pages[number], own) for number, own in self.by_page(words))
        return all(
            page.block_of[page.line_of(own[0])] is page.block_of[page.line_of(own[-1])]
            for page, own in parts
        )
