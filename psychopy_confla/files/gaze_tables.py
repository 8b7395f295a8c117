"""Tables of fixations or samples: Data Viewer's, Tobii Pro Lab's, and anybody's own."""

import itertools
import math
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.gaze import LONGEST_FIXATION, Fixation
from psychopy_confla.errors import InputError, warn
from psychopy_confla.files import prolab
from psychopy_confla.files.options import PER_SECOND, ROLES, ReadOptions
from psychopy_confla.files.recorded import RecordedTrial
from psychopy_confla.files.tables import MissingColumns, Row, column_key, read_table, without_point

#: The column for each role.
Form = dict[str, str]

_SESSION = "recording_session_label"
_TIMINGS = (("start", "end"), ("start", "duration"), ("time",))
_PLAIN = [{role: role for role in ("x", "y", *timing)} for timing in _TIMINGS]
_DATA_VIEWER = [{role: f"current_fix_{role}" for role in form} for form in _PLAIN[:2]]
_USUAL_NAMES = {
    "participant": ("participant", "participant_id", "subject", "subject_id", _SESSION),
    "trial": ("trial", "trial_index", "trial_id", "trialid"),
    "eye": ("eye", "eye_used"),
}
_DATA_VIEWER_NAMES = {
    "participant": (_SESSION, "data_file", *_USUAL_NAMES["participant"]),
    "trial": ("trial_index", "trial_label", *_USUAL_NAMES["trial"]),
    "eye": ("eye_used", "eye"),
}
_OF_A_FIXATION = ("current_", "next_", "previous_")
_EYES = {"l": "left", "left": "left", "r": "right", "right": "right"}
# Seconds that no typical step between samples exceeds.
_LONGEST_STEP = 0.2
# Shuffled rows rise for two in a row on average; trials are longer.
_SHORTEST_RUNS = 2.5
_LATE_SAMPLES = 10


@dataclass
class _TrialCells:
    """Rows that are one trial. ``numbers`` has x, y, start and end for each; a sample's agree."""

    participant: str
    name: str
    eye: str
    first: Row
    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    #: The rows themselves, where they are asked for.
    rows: list[Row] = field(default_factory=list)

    @property
    def table(self) -> NDArray[np.float64]:
        return np.asarray(self.numbers).reshape(-1, 4)


def read_table_trials(
    path: Path, options: ReadOptions, *, also: tuple[str, ...] = ()
) -> Iterator[tuple[RecordedTrial, list[Row]]]:
    """Each trial; where columns are ``also`` required, with the row of each fixation."""
    forms = [form for form in _forms(options) if not (also and "time" in form)]
    rows = read_table(path, *((*f.values(), *also) for f in forms), encoding=options.encoding)
    try:
        first = next(rows, None)
    except MissingColumns as error:
        raise MissingColumns(
            f"{error} Export them too, or name yours, as in --columns x=fix_x,y=fix_y."
        ) from None
    if first is None:
        return
    fitting = [form for form in forms if set(form.values()) <= set(first.cells)]
    # A maker's report may have variables that are named like our columns.
    form = next((form for form in fitting if form["x"] != fitting[0]["x"]), fitting[0])
    rows = itertools.chain([first], rows)
    if form["x"].startswith(prolab.GAZE) and "trial" not in options.columns:
        rows, form = prolab.gaze_rows(rows), {**prolab.ROLES, **form}
    sorter = _Sorter(path, _with_keys(form, first), options, keep_rows=bool(also))
    for row in rows:
        sorter.add(row)
    yield from sorter.trials()


def _forms(options: ReadOptions) -> list[Form]:
    named = {role: column_key(name) for role, name in options.columns.items()}
    timing = set(named) & {role for timing in _TIMINGS for role in timing}
    forms = (*_PLAIN, *_DATA_VIEWER, prolab.form(options.eye))
    if fitting := [{**form, **named} for form in forms if timing <= set(form)]:
        return fitting
    raise InputError("Name start and end, or start and duration, or for samples time alone.")


def _with_keys(form: Form, row: Row) -> Form:
    usual = _DATA_VIEWER_NAMES if form["x"].startswith("current_fix") else _USUAL_NAMES
    found = {role: column for role, names in usual.items() if (column := row.first_of(*names))}
    return {**found, **form}


class _Sorter:
    """Sorts rows into trials. A trial's variables are the columns that never change within one."""

    def __init__(self, path: Path, form: Form, options: ReadOptions, keep_rows: bool) -> None:
        self._path, self._form, self._options, self._keep_rows = path, form, options, keep_rows
        self._of_samples = "time" in form
        self._keys = [form.get(role) for role in ("participant", "eye", "trial")]
        self._keys += options.page_columns
        self._trials: list[_TrialCells] = []
        self._open: dict[tuple[str, ...], _TrialCells] = {}
        self._latest: dict[tuple[str, ...], _TrialCells] = {}
        self._variables: list[str] = []
        self._blank: list[str] = []
        self._restarts: list[str] = []

    def add(self, row: Row) -> None:
        if self._of_samples and row.cells.get("kind") == "fixation":
            return  # Our own log has the tracker's fixations among its samples.
        numbers = self._numbers(row)
        key = tuple(without_point(row.cells.get(each, "")) if each else "" for each in self._keys)
        trial = self._open.get(key)
        if trial and numbers and trial.numbers:
            if self._runs_backwards(trial, numbers[2]):
                self._restarts.append(row.place)
                trial = None
            elif _lies_between(self._latest[key[:2]], trial, numbers[2]):
                trial = None
        if trial is None:
            if not self._trials:
                self._variables = self._candidates(row)
            trial = self._open[key] = _TrialCells(key[0], key[2], key[1].lower(), row)
            self._trials.append(trial)
        self._latest[key[:2]] = trial
        if not numbers:
            self._blank.append(row.place)
            return
        if not trial.numbers:
            trial.first = row
        trial.numbers.extend(numbers)
        if self._keep_rows:
            trial.rows.append(row)
        first = trial.first.cells
        self._variables = [each for each in self._variables if row.cells[each] == first[each]]

    def trials(self) -> Iterator[tuple[RecordedTrial, list[Row]]]:
        self._report()
        per_second = self._per_second()
        for trial in self._of_one_eye():
            name = trial.name or "0"
            if self._form.get("participant") == _SESSION and self._form.get("trial") != "trial":
                name = f"{trial.participant} {trial.name}".strip() or name
            first, table = trial.first, trial.table / (1, 1, per_second, per_second)
            variables = {first.names[each]: first.cells[each] for each in self._variables}
            recorded = RecordedTrial(name, variables=variables, participant=trial.participant)
            if self._of_samples:
                recorded.samples = table[:, :3]
            else:
                recorded.fixations = [Fixation(*row) for row in table.tolist()]
            yield recorded, trial.rows

    def _candidates(self, row: Row) -> list[str]:
        """Keys such as TRIAL_INDEX stay variables too, so that they can choose the lines."""
        used = {e for role, e in self._form.items() if role not in _USUAL_NAMES or e in ROLES}
        named = (column for column, name in row.names.items() if name and column not in used)
        return [column for column in named if not column.startswith(_OF_A_FIXATION)]

    def _numbers(self, row: Row) -> tuple[float, float, float, float] | None:
        form = self._form
        if self._of_samples:
            time = row.number(form["time"])
            if row.lacks(form["x"]) or row.lacks(form["y"]):
                return math.nan, math.nan, time, time
            x, y = row.number(form["x"]), row.number(form["y"])
            # Many trackers write lost gaze as 0, 0.
            return (x, y, time, time) if x or y else (math.nan, math.nan, time, time)
        if row.lacks(form["x"]) and row.lacks(form["y"]):
            return None
        x, y, start = (row.number(form[role]) for role in ("x", "y", "start"))
        end = row.number(form["end"]) if "end" in form else start + row.number(form["duration"])
        if end < start:
            row.numbers.refuse_thousands()
            raise InputError(f"{row.place}: end is before start. Give times, not durations.")
        return x, y, start, end

    def _runs_backwards(self, trial: _TrialCells, start: float) -> bool:
        """A sample that is a little late begins no trial."""
        first, last, count = trial.numbers[2], trial.numbers[-2], len(trial.numbers) / 4
        late = self._of_samples and count > 2 * _LATE_SAMPLES
        return start < last - late * _LATE_SAMPLES * (last - first) / count

    def _report(self) -> None:
        for role in ("participant", "trial"):
            column = self._form.get(role, "")
            blank = [each.first for each in self._trials if each.first.cells.get(column) == ""]
            if column and 0 < len(blank) < len(self._trials):
                warn(f"{blank[0].place} names no {role}, so it began a trial. Fill in every row.")
        if self._blank:
            warn(f"{self._blank[0]} has no fixation, so was left out ({len(self._blank)} in all).")
        if not self._restarts:
            return
        rows = sum(len(trial.numbers) for trial in self._trials) / 4
        if rows < _SHORTEST_RUNS * len(self._trials):
            raise InputError(
                f"{self._restarts[0]}: time runs backwards. Sort the rows by participant, trial "
                "and time, or name those columns, as in --columns participant=id,trial=item."
            )
        warn(
            f"{self._restarts[0]}: time starts again, so a new trial was begun "
            f"({len(self._restarts)} in all). If a column tells the trials apart, name it, "
            "as in --columns trial=item."
        )

    def _per_second(self) -> float:
        if self._options.time_unit:
            return PER_SECOND[self._options.time_unit]
        tables = [trial.table for trial in self._trials]
        spans = [np.diff(t[:, 2]) if self._of_samples else t[:, 3] - t[:, 2] for t in tables]
        joined = np.concatenate([np.zeros(0), *spans])
        typical = float(np.median(joined[joined > 0])) if (joined > 0).any() else 0.0
        longest = _LONGEST_STEP if self._of_samples else LONGEST_FIXATION
        unit = next((u for u, factor in PER_SECOND.items() if typical <= longest * factor), "ns")
        if unit in ("us", "ns") and not self._of_samples:
            warn(
                f"{self._path}: a typical fixation lasts {typical:g}, so times were taken as "
                f"{'micro' if unit == 'us' else 'nano'}seconds. Confirm it with --time-unit {unit}."
            )
        return PER_SECOND[unit]

    def _of_one_eye(self) -> Iterator[_TrialCells]:
        """The eye that was asked for; else the right, where a trial has both."""
        eyes: dict[tuple[str, str], set[str | None]] = defaultdict(set)
        for trial in self._trials:
            if trial.numbers:
                eyes[trial.participant, trial.name].add(_EYES.get(trial.eye))
        for trial in self._trials:
            eye, recorded = _EYES.get(trial.eye), eyes[trial.participant, trial.name]
            wanted = self._options.eye or ("right" if "right" in recorded else eye)
            if eye and recorded and wanted not in recorded:
                raise InputError(f"{trial.first.place}: only the {eye} eye was recorded.")
            if eye in (None, wanted) and (trial.numbers or not recorded):
                yield trial


def _lies_between(other: _TrialCells, trial: _TrialCells, start: float) -> bool:
    """Whether another trial was read since this one's last row, as when numbers restart."""
    if other is trial or len(other.numbers) < 8:
        return False
    return trial.numbers[-1] <= other.numbers[2] and other.numbers[-1] <= start
