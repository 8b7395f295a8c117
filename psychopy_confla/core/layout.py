"""Where the lines, words and characters of a page are. Pixels from the top left, y down."""

import bisect
import copy
import itertools
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from psychopy_confla.core.areas import (
    Area,
    Block,
    Cover,
    bounds,
    changed_to,
    check_edges,
    lies_on_text,
    nearest,
    overlap,
)
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.errors import InputError, require_number

# Without text to count, a character is taken to be this fraction of a line's height.
_CHARACTER_ASPECT = 0.3
# Gaze this many characters beyond a line's outermost word still counts as on that word.
_WORD_REACH = 4.0
# Gaze that rises or sinks by less stays on its line: in lines, or characters for a line alone.
_LEVEL = 0.6
_LEVEL_ALONE = 6.0
# In characters. Single lines that lie further apart than this are each a line alone.
_NEIGHBOURS = 8.0
_JOINERS = "\u200c\u200d"
#: Chinese and Japanese have no spaces, so each of their characters stands for a word.
UNSPACED = "\u3000-\u30ff\u3400-\u9fff\uff00-\uffef"


@dataclass(frozen=True, slots=True)
class Word:
    """A word's ``text``, and its ``left`` and ``right`` edges in pixels.

    Example:
        >>> word = Word("ferry", left=300, right=380)
    """

    text: str
    left: float
    right: float


@dataclass(frozen=True, slots=True)
class Character:
    """The horizontal extent of a character, or of a space."""

    text: str
    left: float
    right: float


@dataclass(frozen=True, slots=True)
class Line:
    """One line, whose ``top``, ``bottom``, ``left`` and ``right`` are pixels from the top left.

    Its ``text``, ``words`` and ``characters`` are optional, and in reading order. On a page of
    several texts, ``area`` names the one that it belongs to, such as "title".

    Example:
        >>> Line(top=100, bottom=160, left=300, right=900, text="The last ferry").centre
        130.0
    """

    top: float
    bottom: float
    left: float
    right: float
    text: str = ""
    words: tuple[Word, ...] = ()
    characters: tuple[Character, ...] = ()
    area: str = ""

    def __post_init__(self) -> None:
        check_edges(self, "A line")
        object.__setattr__(self, "area", str(self.area or ""))
        object.__setattr__(self, "words", tuple(map(_checked_word, self.words)))
        object.__setattr__(self, "characters", tuple(self.characters))
        if not self.text:
            object.__setattr__(self, "text", " ".join(word.text for word in self.words))

    @property
    def centre(self) -> float:
        """The y of the line's middle."""
        return (self.top + self.bottom) / 2

    @property
    def width(self) -> float:
        return self.right - self.left


class Layout:
    """Where the lines of one page are. Lines and words are numbered through the page.

    Args:
        lines: Each ``Line`` in reading order: text by text, and each from top to bottom.
            Blank lines are left out.
        rtl: Whether the text is read from right to left.
        areas: An ``Area`` for each other thing on the page. One that lies behind or over the
            text, as a backdrop does, is left out.

    Example:
        >>> Layout([Line(100, 160, 300, 900), Line(160, 220, 300, 700)]).nearest_line(y=175)
        1
    """

    def __init__(
        self, lines: Iterable[Line], *, rtl: bool = False, areas: Iterable[Area] = ()
    ) -> None:
        self.lines = tuple(lines)
        self.rtl = bool(rtl)
        self.blocks = _blocks_of(self.lines)
        #: The block of each line.
        self.block_of = tuple(block for block in self.blocks for _ in block.lines)
        self.areas = self._off_the_text(areas)
        #: For each time that one of the texts was not shown beside the others, its empty place.
        self.blanks: tuple[Area, ...] = ()
        self.centres = np.array([line.centre for line in self.lines])
        self.width = max(line.width for line in self.lines)
        self.words = tuple(word for line in self.lines for word in line.words)
        #: Where a table gave the words: for each, its cells in the table's other columns.
        self.word_cells: tuple[Mapping[str, str], ...] = ()
        self.first_words = (0, *itertools.accumulate(len(line.words) for line in self.lines))
        heights = [line.bottom - line.top for line in self.lines]
        written = [line for line in self.lines if line.text]
        count = sum(len(letters(line.text)) for line in written)
        counted = sum(line.width for line in written) / count if count else None
        gaps = self._gaps(counted or min(heights) * _CHARACTER_ASPECT)
        #: Whether no line has another close above or below it.
        self.lone = not gaps
        # The lower median, so that gaps between paragraphs do not count as the pitch.
        self.pitch = gaps[(len(gaps) - 1) // 2] if gaps else min(heights)
        self.character_width = counted or min(self.pitch, *heights) * _CHARACTER_ASPECT
        #: The sign of a step along x in reading order.
        self.forward = -1 if self.rtl else 1
        #: By how many pixels gaze may rise or sink without leaving its line.
        self.level = _LEVEL_ALONE * self.character_width if self.lone else _LEVEL * self.pitch

    def __len__(self) -> int:
        return len(self.lines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and _given(self) == _given(other)

    def __hash__(self) -> int:
        return hash(_given(self))

    def __repr__(self) -> str:
        return f"<Layout of {len(self.lines)} lines and {len(self.words)} words>"

    @property
    def area_names(self) -> list[str]:
        """The name of each text that has one, and then of each other area."""
        names = [*(block.name for block in self.blocks), *(area.name for area in self.areas)]
        return list(dict.fromkeys(filter(None, names)))

    @property
    def parts(self) -> list[Block | Area]:
        """Each text and each place of another area, on a page that has several; otherwise none."""
        parts: list[Block | Area] = [
            *self.blocks,
            *{area.timeless(): area for area in self.areas}.values(),
        ]
        return parts if len(parts) > 1 else []

    def with_areas(self, areas: Iterable[Area]) -> "Layout":
        """The same lines, with these ``areas`` in place of its own."""
        changed = copy.copy(self)
        changed.areas = self._off_the_text(areas)
        return changed

    def showing(self, areas: Iterable[Area], hidden: Collection[str], time: float) -> "Layout":
        """From this ``time`` on, just these ``areas`` are there, and the texts ``hidden`` are not.

        What was there before is kept with its times, so a replay needs only the last layout.
        """
        changed = self.with_areas(changed_to(self.areas, areas, time))
        blanks = (Area(e.name, *bounds([e])) for e in self.blocks if e.name in hidden)
        changed.blanks = changed_to(self.blanks, blanks, time)
        return changed

    def seconds_on(self, name: str, fixation: Fixation) -> float:
        """For how much of a ``fixation`` on the area of this ``name`` that was on the screen."""
        own = (e for e in self.areas if e.name == name and e.is_there(fixation.start))
        end = max((math.inf if e.until is None else e.until for e in own), default=math.inf)
        return min(end, fixation.end) - fixation.start

    def nearest_line(self, y: float, x: float | None = None) -> int:
        """The line whose middle is closest to ``y``, in pixels. With ``x``, in the nearest text."""
        lines = range(len(self)) if x is None else nearest(self.blocks, x, y).lines
        return lines.start + int(np.abs(self.centres[lines.start : lines.stop] - y).argmin())

    def line_of(self, word_index: int) -> int:
        """The line that holds the word with this ``word_index``."""
        return bisect.bisect(self.first_words, word_index) - 1

    def word_at(self, line: int, x: float) -> int | None:
        """Page-wide index of the word of ``line`` nearest to pixel ``x``; None if none is near."""
        found, least = None, _WORD_REACH * self.character_width
        for index, word in enumerate(self.lines[line].words, self.first_words[line]):
            if word.left <= x <= word.right:
                return index
            distance = max(word.left - x, x - word.right)
            if distance < least:
                found, least = index, distance
        return found

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, which ``from_dict`` reads back exactly."""
        lines, areas = ([asdict(each) for each in boxes] for boxes in (self.lines, self.areas))
        return {"rtl": self.rtl, "lines": lines, "areas": areas}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Layout":
        """The layout that ``to_dict`` stored."""
        lines = []
        for line in stored["lines"]:
            words = tuple(Word(**word) for word in line["words"])
            characters = tuple(Character(**each) for each in line["characters"])
            lines.append(Line(**{**line, "words": words, "characters": characters}))
        return cls(lines, rtl=stored["rtl"], areas=[Area(**e) for e in stored.get("areas", ())])

    def _off_the_text(self, areas: Iterable[Area]) -> tuple[Area, ...]:
        texts, kept = [self.lines[e.lines.start : e.lines.stop] for e in self.blocks], []
        for area in areas:
            if not isinstance(area, Area):
                raise InputError(
                    f"Give each area as Area(name, top, bottom, left, right), not {area!r}."
                )
            if isinstance(area, Cover) or not any(lies_on_text(area, lines) for lines in texts):
                kept.append(area)
        return tuple(kept)

    def _gaps(self, character_width: float) -> list[float]:
        """Between the lines of each block, from the least; failing those, between near blocks."""
        gaps = [self.centres[n] - self.centres[n - 1] for e in self.blocks for n in e.lines[1:]]
        if not gaps:
            pairs = itertools.combinations(self.lines, 2)
            stacked = (abs(a.centre - b.centre) for a, b in pairs if overlap(a, b)[0] > 0)
            gaps = [gap for gap in stacked if gap < _NEIGHBOURS * character_width]
        return sorted(map(float, gaps))


def _given(layout: Layout) -> tuple[Any, ...]:
    return layout.lines, layout.rtl, layout.areas, layout.blanks


def is_mark(character: str) -> bool:
    """Whether a character belongs to the one before it, as a combining accent does."""
    return unicodedata.category(character).startswith("M") or character in _JOINERS


def letters(text: str) -> list[str]:
    """The characters as readers count them, each with its accents."""
    found: list[str] = []
    for character in text:
        if found and is_mark(character):
            found[-1] += character
        else:
            found.append(character)
    return found


def monospaced_layout(
    texts: Iterable[str], *, left: float, first_centre: float, pitch: float, character_width: float
) -> Layout:
    """Lay out left-to-right lines of text in a fixed-width font."""
    lines = []
    for row, text in enumerate(texts):
        words = tuple(
            Word(match[0], *(left + column * character_width for column in match.span()))
            for match in re.finditer(r"\S+", text)
        )
        if words:
            top, edges = first_centre + (row - 0.5) * pitch, (words[0].left, words[-1].right)
            lines.append(Line(top, top + pitch, *edges, text.strip(), words))
    return Layout(lines)


def _checked_word(word: Word) -> Word:
    if not isinstance(word, Word):
        raise InputError(f"Give each word as Word(text, left, right), not {word!r}.")
    what = f"Each edge of the word {word.text!r}"
    left, right = require_number(what, word.left), require_number(what, word.right)
    if left > right:
        raise InputError(f"The word {word.text!r} has its left beyond its right: swap them.")
    return Word(str(word.text), left, right)


def _blocks_of(lines: tuple[Line, ...]) -> tuple[Block, ...]:
    """A block ends where the lines' area changes, or where they go up to the next column."""
    if not lines:
        raise InputError("A layout needs at least one line. Give a Line for each line of text.")
    for line in lines:
        if not isinstance(line, Line):
            raise InputError(f"Give each line as Line(top, bottom, left, right), not {line!r}.")
    firsts = [0]
    for index, (last, line) in enumerate(itertools.pairwise(lines), 1):
        if line.area != last.area or (line.centre < last.top and overlap(last, line)[0] < 0):
            firsts.append(index)
        elif line.centre <= last.centre:
            raise InputError(
                f"Line {index} is not below line {index - 1}. List the lines of each column from "
                "top to bottom, with y growing downwards, and give each column its own area."
            )
    blocks = tuple(
        Block(lines[first].area, range(first, end), *bounds(lines[first:end]))
        for first, end in itertools.pairwise([*firsts, len(lines)])
    )
    for one, other in itertools.combinations(blocks, 2):
        pairs = itertools.product(one.lines, other.lines) if min(overlap(one, other)) > 0 else ()
        if any(_collide(lines[a], lines[b]) for a, b in pairs):
            names = (each.name or f"line {each.lines.start}" for each in (one, other))
            raise InputError(
                f"The texts of {' and '.join(names)} overlap, so gaze cannot tell them apart. "
                "Move one of them, or make it smaller."
            )
    return blocks


def _collide(one: Line, other: Line) -> bool:
    """A line's box has room above and below its letters, which another's may share."""
    across, down = overlap(one, other)
    return across > 1 and 3 * down > min(one.bottom - one.top, other.bottom - other.top)
