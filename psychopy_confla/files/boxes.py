"""Makes a page of the boxes that files give for lines, words or characters.

Give boxes in reading order. A word table's other columns go into the measures. Boxes round other
boxes, such as a line's round its words, are left out.

Characters make words at blank boxes and gaps. In Chinese and Japanese, each is a word. Where
letters' boxes take in the spaces beside them, as Experiment Builder's do, the spaces are found from
the widths. That needs a fixed-width font. In any other, the page has only lines, and a warning says
so.

A fixation is on the word whose box holds it. For landing positions, boxes of words that touch are
assumed to begin with the space. In a fixed-width font, the lines' outermost words can show instead
that they share it or end with it.

In a table, a column ``area`` names the text that each box belongs to. Lines are numbered in the
order in which the texts first appear. An area is a picture or the like if its boxes have no text
while others have one, or if they are over twice as high as the lines::

    top,bottom,left,right,text,area
    60,110,200,420,The lighthouse,title
    160,210,200,900,Sailors tell one lighthouse from,passage
    210,260,200,860,another in two ways.,passage
    160,460,1000,1300,,picture

Without such a column, columns of text are recognised where the boxes go back up the page, or where
three rows or more have the same gap, with at least ten characters on each side of it. Each column,
and what spans the columns above or below, is named ``text 1``, ``text 2`` and so on, and a warning
says so. To have such rows read across, give all boxes the same ``area``. A tall box beside several
lines is taken for a picture. A column ``area`` that changes from word to word is not used.
"""

import itertools
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from psychopy_confla.core.areas import Area, overlap
from psychopy_confla.core.layout import Character, Layout, Line, Word
from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files.columns import names_parts_of_lines, split_columns
from psychopy_confla.files.spaces import characters_of, shared_spaces, with_blanks

_MOST_LINES, MOST_BOXES = 500, 20_000
FARTHEST_PIXEL = 1e8
_LOWEST_LINE = 3.0
# Punctuation is at most this high, beside the tallest box of its line.
_PUNCTUATION = 0.6
_SHAPE = re.compile(r"\s*(?:-?\d+\s+){0,2}((RECTANGLE|ELLIPSE|FREEHAND)\s.*)", re.IGNORECASE)
_POINT = re.compile(r"(-?[\d.]+),(-?[\d.]+)")
# A box that is this many times as high as the usual one holds no line.
_TALL = 2.0
_ALPHABETS = ("LATIN", "CYRILLIC", "GREEK", "HEBREW", "ARABIC", "ARMENIAN", "GEORGIAN")
_LONGEST_WORD = 8
_ONE_PAGE = (
    "Give the boxes of one page, in reading order. "
    "Where it has columns or several texts, name each in a column called area."
)


class Box(NamedTuple):
    top: float
    bottom: float
    left: float
    right: float
    text: str = ""
    area: str = ""

    @property
    def centre(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def height(self) -> float:
        return self.bottom - self.top


def checked_box(box: Box, place: str, *, labelled: bool = True) -> Box:
    """Among boxes that are ``labelled``, a space's may have no height."""
    if not all(abs(edge) < FARTHEST_PIXEL for edge in box[:4]):
        raise InputError(f"{place}: the box lies beyond any screen. Give its edges in pixels.")
    is_space = labelled and not box.text
    if box.top > box.bottom or (box.top == box.bottom and not is_space) or box.left > box.right:
        raise InputError(
            f"{place}: a box's top must be less than its bottom, and its left than its right. "
            "Give pixels from the top left of the window, with y growing downwards."
        )
    return box


def interest_area(line: str, place: str) -> Box | None:
    """The box round one of Data Viewer's shapes; None for a row that is no shape."""
    if not (match := _SHAPE.match(line)):
        return None
    try:
        if match[2].upper() == "FREEHAND":
            points = list(_POINT.finditer(match[1]))
            xs, ys = ([float(point[axis]) for point in points] for axis in (1, 2))
            edges = [min(xs), min(ys), max(xs), max(ys)]
            label = match[1][points[-1].end() :].strip()
        else:
            cells = match[1].split("\t")
            cells = cells if len(cells) > 5 and all(cells[:6]) else match[1].split(maxsplit=6)
            edges = [float(cell.replace(",", ".")) for cell in cells[2:6]]
            label = "".join(cells[6:7])
        left, top, right, bottom = edges
    except ValueError:
        raise InputError(
            f"{place}: the area cannot be read. Write RECTANGLE id left top right bottom label."
        ) from None
    return checked_box(Box(top, bottom, left, right, label.split("\t")[0].strip()), place)


def layout_of(boxes: Iterable[Box], place: str, *, kind: str = "words") -> Layout:
    """``kind`` is lines, words or characters; the boxes may show themselves to be finer."""
    unique = list(dict.fromkeys(_with_high_spaces(boxes)))
    try:
        if not unique:
            raise InputError("there is no box in it. Give one for each line, word or character.")
        require_one_page(len(unique), "boxes")
        if names_parts_of_lines(unique):
            warn(f"{place}: its column area changes within lines, so it was not used.")
            unique = [box._replace(area="") for box in unique]
        others = _without_lines(unique)
        layout = _of_texts([box for box in unique if box not in others], place, kind)
        layout = layout.with_areas(Area(name, *box[:4]) for box, name in others.items())
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if layout.pitch < _LOWEST_LINE:
        warn(f"{place}: the lines are {layout.pitch:g} apart. Check that the boxes are in pixels.")
    return layout


def _with_high_spaces(boxes: Iterable[Box]) -> Iterator[Box]:
    """A space without height gets that of the letter before it. Among words it is left out."""
    last = None
    for box in boxes:
        if box.height:
            yield (last := box)
        elif last and len(last.text) == 1 and last.top <= box.top <= last.bottom:
            yield box._replace(top=last.top, bottom=last.bottom)


def _of_texts(boxes: list[Box], place: str, kind: str) -> Layout:
    texts = _texts(boxes)
    if kind == "lines" and all(all(map(_is_above, text, text[1:])) for text in texts):
        require_one_page(len(boxes), "lines")
        layout = Layout(Line(*box[:4], box.text, area=box.area) for text in texts for box in text)
    elif kind == "characters" or _are_characters(boxes):
        layout = _of_characters(_lines_of(texts, place), place)
    else:
        texts = _texts(_without_frames(boxes, place))
        lines = _lines_of(texts, place)
        shared, rtl = shared_spaces(lines, place), _is_rtl(lines)
        made = (_line(e, e, "", characters_of(e, *shared, rtl) if shared else ()) for e in lines)
        layout = Layout(made, rtl=rtl)
    if len(texts) > 1 and not any(box.area for box in boxes):
        warn(
            f"{place}: the boxes were taken to stand in columns, as {len(texts)} texts. If they do "
            "not, or to name those texts, give a table with a column called area."
        )
    return layout


def _by_area(boxes: list[Box]) -> dict[str, list[Box]]:
    named: dict[str, list[Box]] = {}
    for box in boxes:
        named.setdefault(box.area, []).append(box)
    return named


def _texts(boxes: list[Box]) -> list[list[Box]]:
    """The boxes of each area and column. Columns that have no name are given one."""
    texts = []
    for name, own in _by_area(boxes).items():
        parts = split_columns(own, across=not name)
        if len(parts) > 1 and not name:
            parts = [[e._replace(area=f"text {n}") for e in p] for n, p in enumerate(parts, 1)]
        texts += parts
    return texts


def _without_lines(boxes: list[Box]) -> dict[Box, str]:
    """The boxes that stand for pictures and the like, with their names."""
    named, written = _by_area(boxes), any(each.text for each in boxes)
    usual = min(statistics.median_low(each.height for each in own) for own in named.values())
    found: dict[Box, str] = {}
    for name, own in named.items():
        tall = all(e.height > _TALL * usual and e.text in ("", name) for e in own)
        if name and (tall or (written and not any(each.text for each in own))):
            found |= dict.fromkeys(own, name)
        if name:
            continue
        # Without a name, only a box that stands beside several lines is sure to be no word.
        for box in [each for each in own if each.height > _TALL * usual][:_MOST_LINES]:
            level = [e for e in own if e is not box and overlap(box, e)[1] > e.height / 2]
            clear = all(overlap(box, each)[0] <= 0 for each in level)
            if clear and level and np.ptp([each.centre for each in level]) > usual / 2:
                found[box] = box.text or f"area {len(found) + 1}"
    return found if len(found) < len(boxes) else {}


def require_one_page(count: int, what: str) -> None:
    if count > (most := {"lines": _MOST_LINES, "boxes": MOST_BOXES}[what]):
        raise InputError(f"a page may have at most {most:,} {what}. Give one page at a time.")


def _is_above(upper: Box, lower: Box) -> bool:
    overlap = min(upper.right, lower.right) - max(upper.left, lower.left)
    return upper.centre < lower.centre and overlap > 0


def _are_characters(boxes: list[Box]) -> bool:
    narrow = all(len(box.text) <= 1 and box.right - box.left < 2 * box.height for box in boxes)
    return narrow and any(box.text for box in boxes)


def _without_frames(boxes: list[Box], place: str) -> list[Box]:
    """Some files also list each line or paragraph, as a box round its words."""
    top, bottom, left, right = np.array([box[:4] for box in boxes]).T
    words, labelled_frames = [], []
    for box in boxes:
        inside = (top >= box.top) & (bottom <= box.bottom)
        others = np.count_nonzero(inside & (left >= box.left) & (right <= box.right)) - 1
        if others < (2 if box.text else 1):
            words.append(box)
        elif box.text:
            labelled_frames.append(repr(box.text[:20]))
    if not words:
        raise InputError(f"the boxes lie on top of each other. {_ONE_PAGE}")
    if labelled_frames:
        warn(f"{place}: boxes round other boxes were left out: {some(labelled_frames)}.")
    return words


def _lines_of(texts: list[list[Box]], place: str) -> list[list[Box]]:
    """Hebrew or Arabic that is listed from the left would be read backwards."""
    lines = [line for text in texts for line in _into_lines(text)]
    ways = Counter(unicodedata.bidirectional(e) for text in texts for box in text for e in box.text)
    from_the_left = not _is_rtl(lines) and any(len(line) > 1 for line in lines)
    if not (from_the_left and ways["R"] + ways["AL"] > ways["L"]):
        return lines
    warn(f"{place}: its script runs from right to left, so each line's boxes were taken that way.")
    return [line[::-1] for line in lines]


def _into_lines(boxes: list[Box]) -> list[list[Box]]:
    """The tallest boxes mark out the lines, so that a comma's low box joins its neighbours."""
    tallest: list[Box] = []
    line_of: dict[tuple[float, float], Box] = {}
    for box in sorted(boxes, key=lambda box: -box.height):
        if box[:2] not in line_of:
            near = min(tallest, key=lambda each: abs(each.centre - box.centre), default=None)
            if near is None or not _shares_line(box, near):
                tallest.append(near := box)
                require_one_page(len(tallest), "lines")
            line_of[box[:2]] = near
    lines = [list(group) for _, group in itertools.groupby(boxes, lambda box: line_of[box[:2]])]
    if len(lines) > len(tallest):
        raise InputError(f"the boxes return to a line that they had left. {_ONE_PAGE}")
    for line in lines:
        for one, other in itertools.pairwise(sorted(line, key=lambda box: box.left)):
            if other.left < (one.left + one.right) / 2 < other.right:
                raise InputError(f"the boxes {one.text!r} and {other.text!r} overlap. {_ONE_PAGE}")
    return lines


def _shares_line(box: Box, tall: Box) -> bool:
    touches = box.top < tall.bottom and box.bottom > tall.top
    small = box.height <= _PUNCTUATION * tall.height
    return tall.top < box.centre < tall.bottom or (small and touches)


def _of_characters(lines: list[list[Box]], place: str) -> Layout:
    """In a script without spaces, such as Chinese, each character is a word."""
    unparted = _need_spaces(lines)
    if unparted and (parted := with_blanks(lines, place)):
        lines, unparted = parted, False
    elif unparted:
        warn(
            f"{place}: nothing shows where its words end, so it has only lines. "
            "For measures, give a box for each word, or blank boxes for the spaces."
        )
    spelt = [(boxes, words) for boxes in lines if (words := _spell(boxes))]
    spaced = any(len(words) > 1 for _, words in spelt)
    made = []
    for boxes, words in spelt:
        text = " ".join(word.text for word in words)
        characters = tuple(Character(box.text or " ", box.left, box.right) for box in boxes)
        units = words if spaced else [box for box in boxes if box.text]
        line = _line(boxes, units, text, characters)
        made.append(replace(line, words=()) if unparted else line)
    return Layout(made, rtl=_is_rtl(lines))


def _need_spaces(lines: list[list[Box]]) -> bool:
    """Whether letters of an alphabet stand in long rows without any gap."""
    written = "".join(box.text for line in lines for box in line)
    names = (unicodedata.name(each, "").partition(" ")[0] for each in written)
    alphabetic = 2 * sum(name in _ALPHABETS for name in names) > len(written)
    long = any(len(line) > _LONGEST_WORD for line in lines)
    return alphabetic and long and all(len(_spell(line)) <= 1 for line in lines)


def _spell(characters: list[Box]) -> list[Box]:
    """Words end at a blank box, or at a gap as wide as half a character."""
    space = statistics.median(box.right - box.left for box in characters) / 2
    words: list[Box] = []
    for last, box in zip([None, *characters], characters, strict=False):
        if not box.text:
            continue
        if last and last.text and max(box.left - last.right, last.left - box.right) <= space:
            word = words.pop()
            left, right = min(word.left, box.left), max(word.right, box.right)
            box = box._replace(left=left, right=right, text=word.text + box.text)
        words.append(box)
    return words


def _line(boxes: list[Box], words: list[Box], text: str = "", characters: Any = ()) -> Line:
    top, bottom = min(box.top for box in boxes), max(box.bottom for box in boxes)
    left, right = min(word.left for word in words), max(word.right for word in words)
    named = tuple(Word(word.text, word.left, word.right) for word in words)
    return Line(top, bottom, left, right, text, named, characters, boxes[0].area)


def _is_rtl(lines: list[list[Box]]) -> bool:
    return sum(np.sign(boxes[0].left - boxes[-1].left) for boxes in lines) > 0
