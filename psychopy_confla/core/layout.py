"""Where the lines, words and characters of a page are. Pixels from the top left, y down."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from psychopy_confla.errors import InputError, require_number

# Without text to count, a character is taken to be this fraction of a line's height.
_CHARACTER_ASPECT = 0.3
# Gaze this many characters beyond a line's outermost word still counts as on that word.
_WORD_REACH = 4.0
# Gaze that rises or sinks by less stays on its line: in lines, or characters for a line alone.
_LEVEL = 0.6
_LEVEL_ALONE = 6.0
_JOINERS = "\u200c\u200d"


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
class Character(Word):
    """The horizontal extent of a character, or of a space."""


@dataclass(frozen=True, slots=True)
class Line:
    """One line, whose ``top``, ``bottom``, ``left`` and ``right`` are pixels from the top left.

    Its ``text``, ``words`` and ``characters`` are optional, and in reading order.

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

    def __post_init__(self) -> None:
        for edge in ("top", "bottom", "left", "right"):
            object.__setattr__(self, edge, require_number(f"A line's {edge}", getattr(self, edge)))
        if self.top >= self.bottom:
            raise InputError(
                f"A line's top ({self.top:g}) must be less than its bottom ({self.bottom:g}): "
                "give pixels from the top left of the window, with y growing downwards."
            )
        if self.left >= self.right:
            raise InputError(
                f"A line's left ({self.left:g}) must be less than its right ({self.right:g}), "
                "in right-to-left text too."
            )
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
    """Where the lines of one page are. Words are numbered through the page.

    Args:
        lines: Each ``Line`` from top to bottom. Blank lines are left out.
        rtl: Whether the text is read from right to left.

    Example:
        >>> Layout([Line(100, 160, 300, 900), Line(160, 220, 300, 700)]).nearest_line(y=175)
        1
    """

    def __init__(self, lines: Iterable[Line], *, rtl: bool = False) -> None:
        self.lines = tuple(lines)
        self.rtl = bool(rtl)
        _check_lines(self.lines)
        self.centres = np.array([line.centre for line in self.lines])
        gaps = np.sort(np.diff(self.centres))
        # The lower median, so that gaps between paragraphs do not count as the pitch.
        heights = [line.bottom - line.top for line in self.lines]
        self.pitch = float(gaps[(len(gaps) - 1) // 2] if len(gaps) else heights[0])
        self.width = max(line.width for line in self.lines)
        self.words = tuple(word for line in self.lines for word in line.words)
        self.first_words = (0, *itertools.accumulate(len(line.words) for line in self.lines))
        written = [line for line in self.lines if line.text]
        self.character_width = min(self.pitch, *heights) * _CHARACTER_ASPECT
        if count := sum(len(letters(line.text)) for line in written):
            self.character_width = sum(line.width for line in written) / count
        #: The sign of a step along x in reading order.
        self.forward = -1 if self.rtl else 1
        #: By how many pixels gaze may rise or sink without leaving its line.
        self.level = _LEVEL * self.pitch if len(gaps) else _LEVEL_ALONE * self.character_width

    def __len__(self) -> int:
        return len(self.lines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and (self.lines, self.rtl) == (other.lines, other.rtl)

    def __hash__(self) -> int:
        return hash((self.lines, self.rtl))

    def __repr__(self) -> str:
        return f"<Layout of {len(self.lines)} lines and {len(self.words)} words>"

    def nearest_line(self, y: float) -> int:
        """The line whose middle is closest to ``y``, in pixels."""
        return int(np.abs(self.centres - y).argmin())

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
        return {"rtl": self.rtl, "lines": [asdict(line) for line in self.lines]}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Layout":
        """The layout that ``to_dict`` stored."""
        lines = []
        for line in stored["lines"]:
            words = tuple(Word(**word) for word in line["words"])
            characters = tuple(Character(**each) for each in line["characters"])
            lines.append(Line(**{**line, "words": words, "characters": characters}))
        return cls(lines, rtl=stored["rtl"])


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


def _check_lines(lines: tuple[Line, ...]) -> None:
    if not lines:
        raise InputError("A layout needs at least one line. Give a Line for each line of text.")
    for line in lines:
        if not isinstance(line, Line):
            raise InputError(f"Give each line as Line(top, bottom, left, right), not {line!r}.")
    for index, (above, below) in enumerate(itertools.pairwise(lines), 1):
        if below.centre <= above.centre:
            raise InputError(
                f"Line {index} is not below line {index - 1}. List the lines of one column from "
                "top to bottom, with y growing downwards."
            )
