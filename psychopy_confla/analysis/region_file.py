"""A table of regions, and where on each trial's page they lie.

- ``words`` has the region's words as they were shown. Case and punctuation do not matter.
- Columns that are named as the trials' variables, or ``participant``, ``trial`` or ``file``, say
  which trials a row is for. A blank cell stands for all values.
- Any other column, such as ``cloze``, goes into the region's rows. So does a misspelt variable,
  whose rows then hold for all trials: look for it among the result's columns.
- Where the words stand more than once, those directly after the row before are meant. Otherwise
  give a column ``occurrence``, from 1.
- Instead of ``words``, the columns ``first_word`` and ``last_word`` may have each ``word_index``,
  from 0.

A region that is not in its text stops the command, with an error that names the row and the item. A
text that was split into pages is searched as a whole, and a region that runs over a page's end has
a row on each page. Word numbers begin anew on each page, so they need a column ``page``. Rows that
are for no trial, and trials that have no region, get a warning.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from psychopy_confla.analysis.spelling import Spelling
from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files.layouts import plain_name
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.files.tables import MissingColumns, Row, column_key, read_table

_FORMS = (("region", "first_word", "last_word"), ("region", "words"), ("region", "text"))
_OF_A_REGION = {"occurrence", *(column for form in _FORMS for column in form)}


class RegionFile:
    """Its columns that are named as variables are keys, which say what trials a row is for."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self._path, self._rows = path, _read(path, encoding)
        #: For each choice of key columns, the rows' places by their values in those.
        self._by_keys: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}
        self._used: set[int] = set()

    def applied_to(self, trials: Iterable[AssignedTrial]) -> Iterator[AssignedTrial]:
        """The pages that one text was split into are searched together."""
        pages: list[AssignedTrial] = []
        for trial in trials:
            if pages and not self._follows(trial, pages[-1]):
                yield from self._with_regions(pages)
                pages = []
            pages.append(trial)
        yield from self._with_regions(pages) if pages else ()
        unused = (row for at, row in enumerate(self._rows) if at not in self._used)
        if rows := some([row.place.rpartition(" ")[2] for row in unused]):
            warn(f"{self._path}, row {rows} is for no trial that was read. Check its item.")

    def _keys(self, trial: AssignedTrial) -> dict[str, str]:
        known = {"participant": trial.participant, "trial": trial.name, "file": trial.file}
        known |= {column_key(name): str(value) for name, value in trial.variables.items()}
        return {e: known[e] for e in self._rows[0].cells if e in known and e not in _OF_A_REGION}

    def _follows(self, trial: AssignedTrial, last: AssignedTrial) -> bool:
        page, before = (each.logged.summary.get("page", 0) for each in (trial, last))
        return (trial.file, page, self._keys(trial)) == (last.file, before + 1, self._keys(last))

    def _with_regions(self, pages: list[AssignedTrial]) -> Iterator[AssignedTrial]:
        first, spelling, last_end = pages[0], Spelling([each.layout for each in pages]), 0
        keys, found = self._keys(first), defaultdict[int, list[Any]](list)
        item = ", ".join(f"{key} {value}" for key, value in keys.items())
        item = (
            f"{item} (trial {first.name} of {first.file})"
            if item
            else f"trial {first.name} of {first.file}"
        )
        split = not keys.keys() & {"page", "trial"} and first.logged.summary.get("pages", 1)
        for at in self._rows_for(keys):
            self._used.add(at)
            row = self._rows[at]
            if split > 1 and not row.lacks("first_word"):
                raise InputError(
                    f"{row.place}: words are numbered on each page of {item}. Add a column page."
                )
            if words := _words_of(row, spelling, last_end, item):
                others = (e for e in row.cells if e not in (*keys, *_OF_A_REGION) and row.names[e])
                cells = {"region": row.cells["region"]} | {
                    row.names[e]: row.plain(e) for e in others
                }
                for page, own in spelling.by_page(words):
                    found[page].append((own, cells))
                last_end = words.stop
            elif len(pages) >= split:  # Otherwise it may be on a page that was never shown.
                raise InputError(
                    f"{row.place}: the region {row.cells['region']}, {_wanted(row)!r}, is not in "
                    f"the text of {item}. Give whole words, as they were shown."
                    + " A column such as item says which trials a row is for."
                    * (not keys)
                )
        return (replace(trial, regions=found[at]) for at, trial in enumerate(pages))

    def _rows_for(self, keys: dict[str, str]) -> list[int]:
        """A blank key stands for every value."""
        if (names := tuple(keys)) not in self._by_keys:
            self._by_keys[names] = defaultdict(list)
            for at, row in enumerate(self._rows):
                self._by_keys[names][tuple(_name(row.plain(key)) for key in names)].append(at)
        choices = itertools.product(*({_name(value), ""} for value in keys.values()))
        return sorted(at for choice in choices for at in self._by_keys[names].get(choice, ()))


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


def _words_of(row: Row, page: Spelling, last_end: int, item: str) -> range | None:
    if not row.lacks("first_word"):
        first, last = row.number("first_word"), row.number("last_word")
        whole, count = first.is_integer() and last.is_integer(), len(page.starts) - 1
        words = range(int(first), int(last) + 1)
        if whole and 0 <= first <= last < count and page.is_in_one_text(words):
            return words
        raise InputError(
            f"{row.place}: words {first:g} to {last:g} are not in one text of {item}, whose words "
            f"count from 0 to {count - 1}."
        )
    places = page.places_of(_wanted(row))
    if not row.lacks("occurrence"):
        number = row.number("occurrence")
        return places[int(number) - 1] if number in range(1, len(places) + 1) else None
    if len(places) > 1 and not (places := [e for e in places if 0 < last_end == e.start]):
        raise InputError(
            f"{row.place}: {_wanted(row)!r} stands more than once in the text of {item}. "
            "Say which is meant in a column occurrence, from 1."
        )
    return places[0] if places else None
