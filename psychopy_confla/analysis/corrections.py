"""The corrections and marks that a report saves, and their effect on trials.

``assign``, ``measures`` and ``report`` take ``--corrections``, with a file that a report saved, or
a folder of files that have ``_corrections`` in their names. Each row has a fixation's ``file``,
``participant``, ``trial``, ``fixation``, ``start``, ``x`` and ``y``, and its ``corrected_line``,
which is a number or ``discard``. A trial that was corrected or marked has a row for every fixation.
Where ``original_line`` is the same, the fixation was left as it was shown, and keeps that line.
``status`` is ``checked``, ``excluded`` or empty. A file from version 0.3 has only the corrections.
To fix its other lines too, make the report with it, and save again.

If a row's fixation is not in the recordings given, the command stops with an error. If you rename a
recording, change ``file`` to match, and ``participant`` where that is the file's name.

A correction replaces ``final_line`` and what follows from it, with a ``final_confidence`` of 1. The
live answers stay. ``assign`` then adds the column ``corrected``.
"""

import glob
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from psychopy_confla.core.events import Assignment
from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files.recorded import AssignedTrial, stem_of
from psychopy_confla.files.tables import MissingColumns, Row, csv_text, read_table, without_point
from psychopy_confla.files.text import composed

COLUMNS = ("file", "participant", "trial", "fixation", "start", "x", "y", "corrected_line")
_ORIGINAL, _STATUS = "original_line", "status"
SAVED_COLUMNS = (*COLUMNS, _ORIGINAL, _STATUS)
CHECKED, EXCLUDED = "checked", "excluded"
ENDING, DISCARD = "_corrections.csv", "discard"
# Browsers number a second download of the same name, as in "p01_corrections (1).csv".
SAVED_FILES = "*_corrections*.csv"
# To how many decimals a correction repeats its fixation, by which it is known to be that one's.
_DECIMALS = {"start": 4, "x": 1, "y": 1}
_ANOTHER = "Give the corrections that were saved from this recording's report."


def trial_cells(trial: AssignedTrial) -> str:
    """How each of its rows begins in a file of corrections."""
    return csv_text([_key(trial)]).removesuffix("\n")


def fixation_cells(trial: AssignedTrial, index: int) -> str:
    """How a fixation's row goes on, up to its line."""
    place = [round(getattr(trial.fixations[index], key), n) for key, n in _DECIMALS.items()]
    return csv_text([[index, *place]]).removesuffix("\n")


def warn_of_unused(recordings: Iterable[Path]) -> None:
    saved = {
        each.name
        for path in recordings
        for each in path.parent.glob(glob.escape(stem_of(path.name)) + SAVED_FILES)
    }
    if saved:
        warn(f"{some(sorted(saved))} was not applied. To apply it, add --corrections.")


class Corrections:
    """The corrections in a file or a folder, all of which must belong to these recordings."""

    def __init__(self, path: Path | None, recordings: Sequence[Path]) -> None:
        self._rows: dict[tuple[str, ...], list[Row]] = defaultdict(list)
        names = {_as_saved(each.name) for each in recordings}
        saved_in: dict[tuple[str, ...], Path] = {}
        for file in _files(path) if path else ():
            for row in _read(file):
                key = tuple(_as_saved(row.cells[column]) for column in COLUMNS[:3])
                if key[0] not in names:
                    raise InputError(f"{row.place} belongs to another log, {key[0]}. {_ANOTHER}")
                if (other := saved_in.setdefault(key[:2], file)) != file:
                    raise InputError(
                        f"{other} and {file.name} both correct {key[0]}. Each save holds all "
                        "the corrections of its page, so keep only the newer one."
                    )
                self._rows[key].append(row)

    def applied_to(self, trials: Iterable[AssignedTrial]) -> Iterator[AssignedTrial]:
        waiting = dict(self._rows)
        for trial in trials:
            yield _corrected(trial, waiting.pop(_key(trial), []))
        for (file, participant, name), rows in waiting.items():
            raise InputError(
                f"{rows[0].place} corrects trial {name} of participant {participant}, "
                f"which was not found in {file}. {_ANOTHER}"
            )


def _files(path: Path) -> list[Path]:
    if files := sorted(path.glob(SAVED_FILES)) if path.is_dir() else [path]:
        return files
    raise InputError(f"{path} has no file named as p01{ENDING}. Move the saved files there.")


def _read(path: Path) -> Iterator[Row]:
    try:
        yield from read_table(path, COLUMNS)
    except MissingColumns as error:
        raise InputError(f"{error} Give a file that was saved from a report.") from None


def _key(trial: AssignedTrial) -> tuple[str, ...]:
    return tuple(map(_as_saved, (trial.file, trial.participant, trial.name)))


def _as_saved(name: str) -> str:
    """Without the apostrophe that guards text against spreadsheets."""
    return composed(" ".join(name.split())).lstrip("'")


def _corrected(trial: AssignedTrial, rows: list[Row]) -> AssignedTrial:
    """A row that was not corrected holds what the person saw, whatever the model now says."""
    final, lines, corrected, seen = list(trial.final), trial.lines, {}, set()
    held = 0
    for row in (each for each in rows if each.cells["fixation"]):
        index, line = _index(row, trial), _line(row, "corrected_line", trial)
        if index in seen:
            raise InputError(f"{row.place} corrects fixation {index} again. Remove one of them.")
        seen.add(index)
        # Until version 0.3, only corrections were saved.
        saw = bool(row.cells.get(_ORIGINAL))
        original = _line(row, _ORIGINAL, trial) if saw else lines[index]
        if line != original or not saw:
            corrected[index] = original
        if index in corrected or line != lines[index]:
            drift = before.drift if (before := final[index]) else 0.0
            final[index] = None if line is None else Assignment.given(line, trial.layout, drift)
            held += index not in corrected
    return replace(trial, final=final, corrected=corrected, status=_status(rows), held=held)


def _status(rows: list[Row]) -> str:
    given = {status: row for row in rows if (status := row.cells.get(_STATUS, "").lower())}
    for status, row in given.items():
        if status not in (CHECKED, EXCLUDED) or len(given) > 1:
            raise InputError(
                f"{row.place}: {_STATUS} is {status[:40]!r}. Give each trial one of {CHECKED} and "
                f"{EXCLUDED}, or neither."
            )
    return next(iter(given), "")


def _index(row: Row, trial: AssignedTrial) -> int:
    index = row.number("fixation")
    if index.is_integer() and 0 <= index < len(trial.fixations):
        fixation = trial.fixations[int(index)]
        if all(abs(row.number(k) - getattr(fixation, k)) <= 10**-n for k, n in _DECIMALS.items()):
            return int(index)
    raise InputError(
        f"{row.place} belongs to another log: trial {trial.name} of {trial.file} has no such "
        f"fixation. {_ANOTHER} Use the same options, such as --eye, as for that report."
    )


def _line(row: Row, column: str, trial: AssignedTrial) -> int | None:
    text = without_point(row.cells[column])
    if text.lower() == DISCARD:
        return None
    if text in map(str, range(len(trial.layout))):
        return int(text)
    raise InputError(
        f"{row.place}: {column} is {text[:40]!r}. "
        f"Give a line from 0 to {len(trial.layout) - 1}, or the word {DISCARD}."
    )
