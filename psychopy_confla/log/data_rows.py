"""The log's copy of PsychoPy's data rows, which PsychoPy itself saves only at the end."""

import itertools
import operator
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from psychopy_confla.files.tables import csv_text
from psychopy_confla.log.format import ROW_NUMBER, heading
from psychopy_confla.log.growing import GrowingFile
from psychopy_confla.log.journal import Journal

Cells = dict[str, str]
# PsychoPy puts these into every row: each loop's counters after its name, and the rest as they are.
_COUNT, _COUNTERS = ".thisN", ("thisN", "thisTrialN", "thisRepN", "thisIndex")
_BOOKKEEPING = (ROW_NUMBER, *_COUNTERS, "thisRow.t", "expStart")


class RowCopier:
    """Runs on the log's thread, and only reads the experiment."""

    def __init__(self, experiment: Any, file: GrowingFile) -> None:
        self._experiment, self._file = experiment, file
        self._columns, self._settled = {ROW_NUMBER: None}, 0
        self._last_seen: list[Any] = []

    def copy(self) -> None:
        """The open row may yet change, and so may the last closed one, at the coming flip."""
        # In this order, so that a row which is closed meanwhile is neither missed nor doubled.
        open_row = self._experiment.thisEntry
        from_loops = self._held_by_loops()
        rows = self._experiment.entries[self._settled :]
        settled = max(len(rows) - 1, 0)
        if open_row and not any(each is open_row for each in rows):
            rows.append(open_row | from_loops)
        rows = [each.copy() for each in rows]
        # By identity, as a value may be an array.
        seen = [*itertools.chain.from_iterable(each.values() for each in rows)]
        if len(seen) == len(self._last_seen) and all(map(operator.is_, seen, self._last_seen)):
            return
        rows = [{**row, ROW_NUMBER: number} for number, row in enumerate(rows, self._settled)]
        if new := {name: None for row in rows for name in row if name not in self._columns}:
            self._columns |= new
            self._file.add_columns(heading(self._columns), len(new))
        self._file.add(self._text(rows[:settled]))
        self._file.replace_draft(self._text(rows[settled:]))
        self._last_seen, self._settled = seen, self._settled + settled

    def _held_by_loops(self) -> dict[str, Any]:
        """Builder gives responses to the loop, and a row gets them only as it is closed."""
        held: dict[str, Any] = {}
        for loop in list(self._experiment.loopsUnfinished):
            if isinstance(row := getattr(loop, "thisTrial", None), dict):
                held.update(row, **{f"{loop.name}.thisN": loop.thisN})
        return held

    def _text(self, rows: list[dict[str, Any]]) -> str:
        return csv_text(map(row.get, self._columns) for row in rows)


class TrialData:
    """Gives each trial its own row, and what the rows round that add to it.

    ``continued`` has the rows that later parts of the session closed before their first text.
    """

    def __init__(self, rows: list[Cells], journal: Journal, continued: list[Cells]) -> None:
        self._columns, self._journal = dict.fromkeys(rows[0] if rows else (), ""), journal
        self._rows = [_filled(row) for row in rows]
        #: For each row that has trials, the keys of their loops' rows.
        self._keys: dict[int, set[str]] = defaultdict(set)
        for text in journal.texts.values():
            self._keys[text["row"]].add(text["key"])
        # What was asked only before the first text, such as a group, holds for every trial.
        first = min(self._keys, default=0)
        later = {name for row in self._rows[first:] for name in row}
        opening = {k: v for row in self._rows[:first] for k, v in row.items() if k not in later}
        self._common = {**opening, **journal.head.get("dialog", {})}
        self._rows += map(_filled, continued)
        names = {name for row in self._rows for name in row}
        self._loops = [name.removesuffix("thisN") for name in names if name.endswith(_COUNT)]
        self._held = {e[len(loop) :] for loop in self._loops for e in names if e.startswith(loop)}

    def of(self, trial: int, variables: Mapping[str, Any]) -> dict[str, Any]:
        data = {**self._columns, **self._common}
        if text := self._journal.texts.get(trial):
            counts = {name: str(n) for name, n in variables.items() if name.endswith(_COUNT)}
            for number, row in enumerate(self._rows[text["row"] :], text["row"]):
                keys = self._keys.get(number)
                is_next = keys and (not text["key"] or keys != {text["key"]})
                if number == text["row"]:
                    data |= row
                elif is_next or any(row.get(name, n) != n for name, n in counts.items()):
                    break
                elif keys:  # Another page of the same text.
                    data |= {name: value for name, value in row.items() if not data.get(name)}
                else:
                    self._add_answers(data, row, variables)
        data.pop(ROW_NUMBER, None)
        return data

    def _add_answers(self, data: dict[str, Any], row: Cells, variables: Mapping[str, Any]) -> None:
        """Answers of a loop's second turn get ``.2``, as do those whose name is taken."""
        own = tuple(loop for loop in self._loops if f"{loop}thisN" in variables)
        counters = {loop + name for loop in own for name in _COUNTERS}
        inner = (row.get(f"{loop}thisN", "") for loop in self._loops if loop not in own)
        turn = 1 + max((int(each) for each in inner if each.isdigit()), default=0)
        for name, value in row.items():
            # A loop repeats an answer in each later row of its turn, but under its own name once.
            is_stale = name in self._held and not any(e + name in row for e in self._loops)
            is_known = any(
                name in each for each in (_BOOKKEEPING, counters, variables, self._common)
            )
            if not (is_stale or is_known):
                names = (f"{name}.{n}" if n > 1 else name for n in itertools.count(turn))
                data[next(each for each in names if not data.get(each))] = value


def _filled(row: Cells) -> Cells:
    return {name: value for name, value in row.items() if value}
