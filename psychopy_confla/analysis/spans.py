"""A page's words, lines and sentences, as runs of words.

These rows have the word's columns from ``skipped`` on, with the whole run of words in the word's
place. So ``gaze_ms`` is the first-pass time, a move within the run is no regression, and
``landing_position`` counts characters from its first letter. A fixation in the margin between two
of its lines does not end a visit.

``region``
    With ``--by region``, its name.
``sentence``
    With ``--by sentence``, its number on the page, from 0.
``words``, ``word_count``, ``first_word_index``
    Its words, how many they are, and where they begin.
``line``, ``last_line``
    The lines on which it begins and ends.

A sentence ends with a page or a paragraph, or with a full stop, question mark or exclamation mark
that no small letter follows. Initials and a few titles, such as Dr., end none. Look through
``words`` once. To part them otherwise, give a column ``sentence`` in the table of words, or use
regions.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from psychopy_confla.core.layout import UNSPACED, Layout

_CLOSING = "\"'”’»«“)\\]」』）"
_ENDS = re.compile(rf"[.!?…。！？؟۔।][{_CLOSING}]*$")
_GOES_WITH_LAST = re.compile(rf"[.!?…。！？{_CLOSING}]+")
# Titles and initials, after which a capital begins no sentence.
_ABBREVIATION = re.compile(r"\W*(Mrs?|Ms|Dr|Prof|St|Mme|Sig|Sra?|Hr|Fr|Nr|vs|[A-HJ-Z]|(\w\.)+\w)\.")
_NO_SPACE = re.compile(rf"(?<=[{UNSPACED}]) | (?=[{UNSPACED}])")
_JOINED_ARABIC = re.compile("[\ufb50-\ufefc]+")
# In lines. A wider gap is that between paragraphs.
_PARAGRAPH = 1.5


class Span(NamedTuple):
    """Words of one text, and the cells that say which they are."""

    words: range
    cells: Mapping[str, Any]


def words_of_lines(layout: Layout, lines: range) -> range:
    return range(layout.first_words[lines.start], layout.first_words[lines.stop])


def text_of(layout: Layout, words: range) -> str:
    text = _NO_SPACE.sub("", " ".join(layout.words[at].text for at in words))
    return _JOINED_ARABIC.sub(lambda joined: unicodedata.normalize("NFKC", joined[0]), text)


def line_spans(layout: Layout) -> Iterator[Span]:
    lines = (words_of_lines(layout, range(line, line + 1)) for line in range(len(layout)))
    return (Span(words, {}) for words in lines if words)


def sentence_spans(layout: Layout) -> list[Span]:
    """By the words' own column ``sentence``, or else by their punctuation."""
    if given := labelled_runs(layout, "sentence"):
        return given
    runs: list[range] = []
    for block in layout.blocks:
        words = words_of_lines(layout, block.lines)
        starts = [at for at in words if at == words.start or _begins_sentence(layout, at)]
        runs += itertools.starmap(range, itertools.pairwise([*starts, words.stop]))
    return [Span(words, {"sentence": number}) for number, words in enumerate(runs)]


def labelled_runs(layout: Layout, column: str) -> list[Span]:
    """Each run of words that have the same cell in this column of their table."""

    def label(at: int) -> str | None:
        cells = layout.word_cells[at].items()
        return next((value for name, value in cells if name.lower() == column), None)

    spans = []
    for block in layout.blocks if layout.word_cells else ():
        for name, run in itertools.groupby(words_of_lines(layout, block.lines), label):
            own = list(run)
            spans += [Span(range(own[0], own[-1] + 1), {column: name})] * bool(name)
    return spans


def _begins_sentence(layout: Layout, at: int) -> bool:
    above, line = layout.line_of(at - 1), layout.line_of(at)
    if layout.centres[line] - layout.centres[above] > _PARAGRAPH * layout.pitch:
        return True
    word, last = layout.words[at].text, layout.words[at - 1].text
    if _GOES_WITH_LAST.fullmatch(word):
        return False
    if at > 1 and _GOES_WITH_LAST.fullmatch(last):
        last = layout.words[at - 2].text + last
    small = next((each.islower() for each in word if each.isalnum()), False)
    return bool(_ENDS.search(last)) and not (small or _ABBREVIATION.fullmatch(last))
