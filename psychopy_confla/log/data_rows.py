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

# PsychoPy puts these into every row.
_BOOKKEEPING = (ROW_NUMBER, "thisN", "thisTrialN", "thisRepN", "thisRow.t", "notes", "expStart")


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
    """Gives each trial its own row, and what later rows add to that."""

    def __init__(self, rows: list[dict[str, str]], journal: Journal) -> None:
        self._rows, self._journal = {int(row[ROW_NUMBER]): row for row in rows}, journal
        #: For each row that has trials, the keys of their loops' rows.
        self._keys: dict[int, set[str]] = defaultdict(set)
        for text in journal.texts.values():
            self._keys[text["row"]].add(text["key"])

    def of(self, trial: int, variables: Mapping[str, Any]) -> dict[str, Any]:
        dialog = self._journal.head.get("dialog", {})
        if not (text := self._journal.texts.get(trial)):
            return dict(dialog)
        counts = {name: str(n) for name, n in variables.items() if name.endswith(".thisN")}
        own = self._rows.get(text["row"], {})
        data, again = {**own, **dialog, **_filled(own)}, 1
        # A loop repeats what its row holds in each row of the loops within it.
        loops = tuple(name.removesuffix("thisN") for name in counts)
        repeated = {*_BOOKKEEPING, *dialog, *variables}
        for name in _filled(own):
            repeated.update(*((name, name[len(e) :]) for e in loops if name.startswith(e)))
        for number in itertools.count(text["row"] + 1):
            row, keys = _filled(self._rows.get(number, {})), self._keys.get(number)
            is_next = keys and (not text["key"] or keys != {text["key"]})
            if not row or is_next or any(row.get(k, n) != n for k, n in counts.items()):
                break
            new = {k: v for k, v in row.items() if data.get(k, "") == ""}
            anew = {k: v for k, v in row.items() if k not in repeated}
            if not keys and any(k not in new for k in anew):
                again += 1
                new = {f"{name}.{again}": value for name, value in anew.items()}
            data |= new
        data.pop(ROW_NUMBER, None)
        return data


def _filled(row: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in row.items() if value}
