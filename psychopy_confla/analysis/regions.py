"""A trial's regions: from a file, from a column of its words, or from marks in its text."""

import bisect
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from psychopy_confla.analysis.spans import Span, labelled_runs, words_of_lines
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files.layouts import plain_name
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.files.tables import MissingColumns, Row, column_key, read_table
from psychopy_confla.text.pages import MARK, PAGE_BREAK, REGION, without_regions

_FORMS = (("region", "first_word", "last_word"), ("region", "words"), ("region", "text"))
_OF_A_REGION = {"occurrence", *(column for form in _FORMS for column in form)}
_TAG = re.compile(r"<[^<>]*>")


class Regions:
    """With a ``path``, its table alone gives them.

    Its columns that are named as variables are keys, which say what trials a row is for.
    """

    def __init__(self, path: Path | None = None, encoding: str | None = None) -> None:
        self._path, self._rows = path, _read(path, encoding) if path else []
        #: For each choice of key columns, the rows by their values in those.
        self._by_keys: dict[tuple[str, ...], dict[tuple[str, ...], list[Row]]] = {}
        self._used: set[str] = set()

    def of(self, trial: AssignedTrial) -> list[Span]:
        if self._path:
            return list(self._listed(trial))
        return labelled_runs(trial.layout, "region") or _marked(trial)

    def warn_of_unused(self) -> None:
        if unused := [
            row.place.rpartition(" ")[2] for row in self._rows if row.place not in self._used
        ]:
            warn(f"{self._path}, row {some(unused)} is for no trial that was read. Check its item.")

    def _listed(self, trial: AssignedTrial) -> Iterator[Span]:
        known = {"participant": trial.participant, "trial": trial.name, "file": trial.file}
        known |= {column_key(name): str(value) for name, value in trial.variables.items()}
        keys = tuple(e for e in self._rows[0].cells if e in known and e not in _OF_A_REGION)
        values, page, last_end = (
            tuple(_name(known[key]) for key in keys),
            _Spelling(trial.layout),
            0,
        )
        item = ", ".join(f"{key} {known[key]}" for key in keys) or f"trial {trial.name}"
        item += f" (trial {trial.name} of {trial.file})" if keys else f" of {trial.file}"
        summary = trial.logged.summary
        for row in self._rows_for(keys, values):
            words = _words_of(row, page, last_end, item)
            # A text that was split into pages has each region on one of them.
            elsewhere = summary.get("pages", 1) > 1 and (
                row.place in self._used or summary["page"] + 1 < summary["pages"]
            )
            if words:
                self._used.add(row.place)
                others = (e for e in row.cells if e not in (*keys, *_OF_A_REGION) and row.names[e])
                cells = {row.names[each]: row.cells[each] for each in others}
                yield Span(words, {"region": row.cells["region"], **cells})
                last_end = words.stop
            elif not elsewhere:
                told_apart = (
                    "" if keys else " A column such as item says which trials a row is for."
                )
                raise InputError(
                    f"{row.place}: the region {row.cells['region']}, {_wanted(row)!r}, is not in "
                    f"the text of {item}. Give whole words, as they were shown.{told_apart}"
                )

    def _rows_for(self, keys: tuple[str, ...], values: tuple[str, ...]) -> list[Row]:
        """A blank key stands for every value."""
        if keys not in self._by_keys:
            self._by_keys[keys] = defaultdict(list)
            for row in self._rows:
                self._by_keys[keys][tuple(_name(row.cells[key]) for key in keys)].append(row)
        choices = set(itertools.product(*({value, ""} for value in values)))
        rows = (row for choice in choices for row in self._by_keys[keys].get(choice, ()))
        return sorted(rows, key=lambda row: (len(row.place), row.place))


def _read(path: Path, encoding: str | None) -> list[Row]:
    try:
        rows = list(read_table(path, *_FORMS, encoding=encoding))
    except MissingColumns:
        raise InputError(
            f"{path} needs the columns region and words, for each name and its words."
        ) from None
    if not rows:
        raise InputError(f"{path} holds no region. Give a row for each.")
    if nameless := [row for row in rows if not row.cells["region"]]:
        raise InputError(f"{nameless[0].place}: the region has no name. Give it one.")
    return rows


def _name(value: str) -> str:
    return plain_name(value).casefold()


def _wanted(row: Row) -> str:
    return row.cells.get("words") or row.cells.get("text") or ""


def _letters(text: str) -> str:
    """What is compared: no case, spaces, punctuation or accents apart, and Arabic unjoined."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


class _Spelling:
    """A page's letters, and the words that they belong to."""

    def __init__(self, layout: Layout) -> None:
        self.layout, spelt = layout, [_letters(word.text) for word in layout.words]
        self.text, self._starts = "".join(spelt), [0, *itertools.accumulate(map(len, spelt))]

    def words(self, start: int, end: int) -> range:
        """Those that have any of these letters."""
        return range(bisect.bisect(self._starts, start) - 1, bisect.bisect_left(self._starts, end))

    def places_of(self, wanted: str) -> list[range]:
        """Wherever these letters are whole words of one text."""
        found = (e.start() for e in re.finditer(f"(?={re.escape(wanted)})", self.text) if wanted)
        runs = ((start, self.words(start, start + len(wanted))) for start in found)
        return [
            words
            for start, words in runs
            if (self._starts[words.start], self._starts[words.stop]) == (start, start + len(wanted))
            if self.is_in_one_text(words)
        ]

    def is_in_one_text(self, words: range) -> bool:
        block = self.layout.block_of[self.layout.line_of(words.start)]
        return words[-1] in words_of_lines(self.layout, block.lines)


def _words_of(row: Row, page: _Spelling, last_end: int, item: str) -> range | None:
    if "first_word" in row.cells and not row.lacks("first_word"):
        first, last = row.number("first_word"), row.number("last_word")
        whole, count = first.is_integer() and last.is_integer(), len(page.layout.words)
        words = range(int(first), int(last) + 1)
        if whole and 0 <= first <= last < count and page.is_in_one_text(words):
            return words
        raise InputError(
            f"{row.place}: words {first:g} to {last:g} are not in one text of {item}, whose words "
            f"count from 0 to {count - 1}."
        )
    places = page.places_of(_letters(_wanted(row)))
    if "occurrence" in row.cells and not row.lacks("occurrence"):
        number = row.number("occurrence")
        return places[int(number) - 1] if number in range(1, len(places) + 1) else None
    if len(places) > 1 and not (places := [e for e in places if 0 < last_end == e.start]):
        raise InputError(
            f"{row.place}: {_wanted(row)!r} stands more than once in the text of {item}. "
            "Say which is meant in a column occurrence, from 1."
        )
    return places[0] if places else None


def _marked(trial: AssignedTrial) -> list[Span]:
    """From the texts as they were written, or else from any variable that holds one with marks."""
    texts = [*trial.logged.about.get("texts", {}).values(), *trial.variables.values()]
    marked = dict.fromkeys(each for each in texts if isinstance(each, str) and REGION.search(each))
    if not marked:
        return []
    page, found = _Spelling(trial.layout), dict[tuple[int, str], range]()
    for text in marked:
        shown = PAGE_BREAK.sub(" ", MARK.sub(r"\2", text))
        for form in dict.fromkeys((shown, _TAG.sub("", shown))):
            if places := page.places_of(_letters(without_regions(form))):
                for words, name in _marks_in(form, page, places[0]):
                    found.setdefault((words.start, name), words)
                break
    return [Span(words, {"region": name}) for (_, name), words in sorted(found.items())]


def _marks_in(text: str, page: _Spelling, own: range) -> Iterator[tuple[range, str]]:
    """Neighbouring marks with the same name are one region, as a page's line breaks leave them."""
    at = len("".join(_letters(word.text) for word in page.layout.words[: own.start]))
    runs: list[tuple[int, int, str]] = []
    pieces = REGION.split(text)
    for before, inner, name in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=False):
        start = at + len(_letters(before))
        at = start + len(_letters(inner))
        if runs and runs[-1][1:] == (start, name):
            start = runs.pop()[0]
        runs.append((start, at, name))
    return ((page.words(start, end), name) for start, end, name in runs if end > start)
