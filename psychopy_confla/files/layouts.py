r"""Reads where the lines are: from tables of boxes, interest areas and Eyekit's text blocks.

Without ``--lines``, a log's own layout is used, or an ASC file's ``IAREA``, ``IAREA FILE`` or
EyeTrack ``REGION CHAR`` messages, or the text block beside an Eyekit sequence. An ``IAREA FILE`` is
looked for where the message says, under any last part of that path, in ``aoi`` beside the
recording, and beside the recording itself. ``--lines`` takes these:

A table of boxes
    ``top,bottom,left,right`` or ``x,y,width,height``, in pixels from the top left. Usual names such
    as ``x1``, ``start_x`` and ``top_left_x`` are known too. ``x`` and ``y`` are a box's top left
    corner. Each row is a line (with an optional ``text``), a word (``word``) or a character
    (``character``).
Data Viewer interest-area report
    With ``IA_LEFT``, ``IA_TOP``, ``IA_RIGHT``, ``IA_BOTTOM`` and ``IA_LABEL``.
``.ias`` file
    Ellipses and freehand shapes count as the box round them.
pyemread's region files
    Word boxes.
A log's ``_fixations.csv``, or an ASC file
    Each trial gets the page that is stored there under its number. This serves the commands, not
    Builder's table of lines.
Eyekit ``.json``
    Text blocks that are left-aligned in a fixed-width font, as other fonts cannot be measured
    without the font.

In ``--lines``, ``{name}`` stands for any variable or column, or for ``{participant}`` or
``{trial}``. Folders in its value are dropped, and so is a file ending unless that file exists: with
``"{page}.csv"``, ``pictures\story1.png`` gives ``story1.csv``. One table may also hold many pages.
Each trial then gets the rows that agree with it in the columns that both have, such as
``TRIAL_INDEX`` or a stimulus's name. Of several text blocks, it gets the one that a variable names.
"""

import functools
import itertools
import os
import re
import statistics
import sys
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files.boxes import MOST_BOXES, Box, checked_box, interest_area, layout_of
from psychopy_confla.files.eyekit import read_eyekit_layouts
from psychopy_confla.files.headings import require_pixels
from psychopy_confla.files.logged import log_prefix, read_logged_trials
from psychopy_confla.files.options import BOX_ROLES
from psychopy_confla.files.tables import MissingColumns, Row, column_key, read_table, without_point
from psychopy_confla.files.text import require_decoded, text_lines

_PAGES_KEPT = 256
# How many times more uneven the boxes must be as given than as centred.
_CLEARLY = 3
_EDGES = ("top", "bottom", "left", "right")
# The last two of a form that has a width are that and the height.
_SIZED = (("x", "y"), ("left", "top"), ("top_left_x", "top_left_y"), ("x1", "y1"))
_CORNERS = (
    *("{}1 {}2", "{}0 {}1", "start_{} end_{}", "{}_start {}_end"),
    *("{}min {}max", "{}_min {}_max", "min_{} max_{}", "{}_tl {}_br"),
    "top_left_{} bottom_right_{}",
)
FORMS = (
    _EDGES,
    tuple(f"ia_{edge}" for edge in _EDGES),
    ("b_y1", "b_y2", "b_x1", "b_x2"),
    *((*corner, "width", "height") for corner in _SIZED),
    *(
        tuple(name for axis in "yx" for name in each.replace("{}", axis).split())
        for each in _CORNERS
    ),
)
# The column that holds a box's text also tells what the box is round.
_LABELS = {
    **dict.fromkeys(("character", "char", "letter"), "characters"),
    **dict.fromkeys(("word", "ia_label"), "words"),
    **dict.fromkeys(("text", "content", "label"), "lines"),
}
_OF_A_BOX = {"line", "area", *_LABELS, *(column for form in FORMS for column in form)}
_MEASURED = ("ia_", "ip_", "trial_")
_OF_A_PAGE = ("recording_session_label", "trial_index", "trial", "page")


def read_layout(path: str | os.PathLike[str], encoding: str | None = None) -> Layout:
    """Read one page's lines from a file of boxes in pixels.

    Args:
        path: A table of lines, words or characters, interest areas, or an Eyekit text block.
        encoding: The code page of a file that is not Unicode, such as "cp1252".

    Example:
        >>> _ = Path("lines.csv").write_text("top,bottom,left,right\\n100,160,300,900\\n")
        >>> len(read_layout("lines.csv"))
        1
    """
    return LinesFile(Path(path), encoding).page({})


class LinesFile:
    """A file of one page or several. ``columns`` are those by which a page may be asked for.

    ``named`` has a table's own column for any edge or label.
    """

    def __init__(
        self,
        path: Path,
        encoding: str | None,
        columns: Collection[str] = (),
        named: Mapping[str, str] = {},
    ) -> None:
        self._path, self._kind = path, "words"
        self._blocks: dict[str, Layout] = {}
        self._logged: dict[str, Layout] | None = None
        #: The columns that tell the pages apart, and each page's boxes by their values.
        self._keys: list[str] = []
        self._boxes: dict[tuple[str | None, ...], list[Box]] = {}
        #: Each page's other cells, by their box.
        self._cells: dict[tuple[str | None, ...], dict[Box, dict[str, str]]] = {}
        self._layout = functools.lru_cache(_PAGES_KEPT)(self._make_layout)
        if path.suffix.lower() == ".json":
            self._blocks = read_eyekit_layouts(path, encoding)
        elif prefix := log_prefix(path):
            self._logged = {n: trial["layout"] for n, trial in read_logged_trials(prefix).items()}
        elif path.suffix.lower() == ".ias":
            self._boxes[()] = list(read_interest_areas(path, encoding))
        else:
            try:
                self._read_table(encoding, columns, {k: column_key(v) for k, v in named.items()})
            except MissingColumns as error:
                raise MissingColumns(
                    f"{error} Give the edges of each line or word, or name your columns, as in "
                    "--columns left=a,top=b,right=c,bottom=d,word=e."
                ) from None

    def page(self, known: Mapping[str, str]) -> Layout:
        """The page of the trial that has these values, by ``column_key``."""
        if self._blocks:
            return self._block(known)
        if self._logged is not None:
            # A participant's second log repeats the numbers, which then become "0 (2)".
            if (number := known.get("trial", "0").partition(" ")[0]) not in self._logged:
                raise InputError(f"{self._path} has no trial {number}. Give that trial's own log.")
            return self._logged[number]
        return self._layout(tuple(plain_name(known[k]) if k in known else None for k in self._keys))

    def _make_layout(self, wanted: tuple[str | None, ...]) -> Layout:
        """``wanted`` has a value for each key, or None where the trial has none."""
        candidates = {wanted: self._boxes[wanted]} if wanted in self._boxes else self._boxes
        fitting = [
            values
            for values in candidates
            if all(want in (None, value) for want, value in zip(wanted, values, strict=True))
        ]
        pages = {tuple(self._boxes[values]) for values in fitting}
        if self._boxes and not pages:
            asked = [f"{k} {want!r}" for k, want in zip(self._keys, wanted, strict=True) if want]
            raise InputError(f"{self._path} has no boxes for {some(asked)}. Add them.")
        if len(pages) > 1:
            raise InputError(
                f"{self._path} holds several pages, told apart by {some(self._keys)}. Give the "
                "recording a variable or column that tells them apart, or give a file for each."
            )
        layout = layout_of(pages.pop() if pages else (), str(self._path), kind=self._kind)
        layout.word_cells = _word_cells(layout, [self._cells.get(each, {}) for each in fitting])
        return layout

    def _block(self, known: Mapping[str, str]) -> Layout:
        if len(self._blocks) == 1:
            return next(iter(self._blocks.values()))
        named = set(map(plain_name, known.values())) & set(self._blocks)
        if len(named) > 1:  # The trial's number may happen to be a block's name too.
            named -= {known.get("trial"), known.get("participant"), known.get("trialid")}
        if len(named) != 1:
            raise InputError(
                f"{self._path} holds the text blocks {some(list(self._blocks))}. Give the "
                "recording one variable that names its block, or give a file for each."
            )
        return self._blocks[named.pop()]

    def _read_table(
        self, encoding: str | None, columns: Collection[str], named: dict[str, str]
    ) -> None:
        of_a_box = _OF_A_BOX | {named[role] for role in BOX_ROLES if role in named}
        asked = [key for key in dict.fromkeys((*columns, *_OF_A_PAGE)) if key not in of_a_box]
        kinds = {named[role]: _LABELS[role] for role in _LABELS if role in named}
        placing = named.keys() & {*_EDGES, "width", "height"}
        fitting = [form for form in FORMS if placing <= set(form)]
        forms = {
            (*(named.get(e, e) if placing else e for e in form), *kinds): form for form in fitting
        }
        if not forms:
            raise InputError("Name left, top, right and bottom, or left, top, width and height.")
        rows = read_table(self._path, *forms, encoding=encoding)
        pages: dict[tuple[str, ...], list[Box]] = {}
        cells: dict[tuple[str, ...], dict[Box, dict[str, str]]] = {}
        for row in rows:
            if not pages:
                asked = [key for key in asked if key in row.cells]
                form = next(form for form in forms if set(form) <= set(row.cells))
                sized, form = "width" in forms[form], form[:4]
                require_pixels(row, list(form), "Give the boxes in pixels.")
                label = row.first_of(*kinds, *_LABELS) or "text"
                self._kind = (_LABELS | kinds)[label]
                others = _other_columns(row, (*asked, *form, label))
            boxes = pages.setdefault(page := tuple(plain_name(row.cells[key]) for key in asked), [])
            boxes.append(box := _box(row, form, sized, label))
            if others:
                own = {name: sys.intern(row.plain(key)) for key, name in others.items()}
                known = cells.setdefault(page, {})
                known[box] = _agreed([known.get(box, own), own])
            if not asked and len(boxes) > MOST_BOXES:
                break  # Enough to be refused.
        if pages and form[0] == "x" and _seem_centred(next(iter(pages.values()))):
            warn(
                f"{self._path}: x and y were taken for each box's top left corner, but they look "
                "like its centre. If they are, subtract half of the width and half of the height."
            )
        varying = [at for at in range(len(asked)) if len({values[at] for values in pages}) > 1]
        self._keys = [asked[at] for at in varying]
        self._boxes = {tuple(values[at] for at in varying): pages[values] for values in pages}
        self._cells = {tuple(values[at] for at in varying): cells[values] for values in cells}


def _seem_centred(boxes: list[Box]) -> bool:
    """Whether words are evenly spaced, or lines begin alike, only if ``left`` is the centre."""

    def unevenness(back: float) -> float:
        def moved(box: Box) -> Box:
            shift = back * (box.right - box.left)
            return box._replace(left=box.left - shift, right=box.right - shift)

        level = itertools.groupby(map(moved, boxes), lambda box: box.top)
        rows = [sorted(row, key=lambda box: (box.left, box.right)) for _, row in level]
        gaps = [b.left - a.right for row in rows for a, b in itertools.pairwise(row)]
        return statistics.pstdev(gaps or [row[0].left for row in rows])

    return len(boxes) > 2 and unevenness(0) > _CLEARLY * max(unevenness(0.5), 1)


def _other_columns(row: Row, used: Collection[str]) -> dict[str, str]:
    """Their names as written. Data Viewer's own measures are no facts about a word."""
    named = ((key, name) for key, name in row.names.items() if name and key not in used)
    return {
        k: name for k, name in named if k not in ("line", "area") and not k.startswith(_MEASURED)
    }


def _agreed(rows: list[dict[str, str]]) -> dict[str, str]:
    first = rows[0].items() if rows else ()
    return {name: value for name, value in first if all(e.get(name) == value for e in rows)}


def _word_cells(
    layout: Layout, pages: list[dict[Box, dict[str, str]]]
) -> tuple[dict[str, str], ...]:
    """For each word, the cells in which all of its boxes agree, as its letters' may not."""
    rows: list[list[dict[str, str]]] = [[] for _ in layout.words]
    for box, cells in (each for page in pages for each in page.items() if each[0].text):
        x = (box.left + box.right) / 2
        line = layout.nearest_line(box.centre, x)
        inside = layout.lines[line].top <= box.centre <= layout.lines[line].bottom
        word = layout.word_at(line, x) if inside else None
        if word is not None and box.text in layout.words[word].text:
            rows[word].append(cells)
    return tuple(map(_agreed, rows)) if any(rows) else ()


def read_interest_areas(path: Path, encoding: str | None) -> Iterator[Box]:
    """The boxes of an .ias file."""
    for number, line in enumerate(text_lines(path, encoding), 1):
        place = f"{path}, row {number}"
        if box := interest_area(line, place):
            require_decoded(line, place)
            yield box
        elif line.strip() and not line.lstrip().startswith("#") and re.search(r"\d\s+\d", line):
            raise InputError(f"{place} is no RECTANGLE, ELLIPSE or FREEHAND. Mend or remove it.")


def plain_name(value: str) -> str:
    """Without folders and a file ending: ``pictures\\story1.png`` is story1, but 1.2 stays."""
    return without_point(re.sub(r"(?<=.)\.[A-Za-z][A-Za-z0-9]{1,4}$", "", file_name(value)))


def file_name(value: str) -> str:
    """The last part of a path from any system."""
    return re.split(r"[\\/]", value.strip())[-1]


def _box(row: Row, form: tuple[str, ...], sized: bool, label: str) -> Box:
    top, bottom, left, right = edges = [row.number(column) for column in form]
    if sized:
        left, top, width, height = edges
        right, bottom = left + width, top + height
    elif "start" in form[2]:  # Hebrew and Arabic start at the right.
        left, right = sorted((left, right))
    names = row.cells.get(label, ""), "" if row.lacks("area") else row.cells["area"]
    return checked_box(
        Box(top, bottom, left, right, *names), row.place, labelled=label in row.cells
    )
