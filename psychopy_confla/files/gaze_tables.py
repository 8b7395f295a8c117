"""Tables of fixations or samples: Data Viewer's, Tobii Pro Lab's, and anybody's own."""

import contextlib
import itertools
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.events import Gap
from psychopy_confla.core.gaze import LONGEST_FIXATION, Fixation
from psychopy_confla.errors import InputError, warn
from psychopy_confla.files import prolab
from psychopy_confla.files.headings import require_pixels, time_unit
from psychopy_confla.files.options import PER_SECOND, ROLES, ReadOptions
from psychopy_confla.files.recorded import RecordedTrial
from psychopy_confla.files.tables import MissingColumns, Row, column_key, read_table, without_point

#: The column for each role.
Form = dict[str, str]

_SESSION = "recording_session_label"
_TIMINGS = (("start", "end"), ("start", "duration"), ("time",))
_PLAIN = [{role: role for role in ("x", "y", *timing)} for timing in _TIMINGS]
_DATA_VIEWER = [{role: f"current_fix_{role}" for role in form} for form in _PLAIN[:2]]
_WITHOUT_STARTS = [
    {role: prefix + role for role in ("x", "y", "duration")} for prefix in ("", "current_fix_")
]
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
_OF_A_SAMPLE = tuple(f"{eye}_gaze_" for eye in ("left", "right", "average"))
# What trackers write for both x and y while gaze is lost.
_LOST = (0, -1, -99, -999, -9999, -32768, 9999, 32767)
_FIXATION = re.compile(r"(?i)(e?fix(a|ation)?s?|visual intake)([_. ]\w+)?")
_OTHER_EVENT = re.compile(
    r"(?i)(e?(micro)?sacc?\w*|e?blinks?|pso|glissade|\w* ?pursuit|unclassified|eyesnotfound)"
    r"([_. ]\w+)?"
)
_ROWS_TO_TELL = 200
# With the cells that tell. A trial's first fixation has no saccade before it; ? is for no column.
_BLINK_COLUMNS = {
    ("blink_before", "blink_after"): {"true", "false"},
    ("previous_sac_contains_blink", "next_sac_contains_blink"): {"true", "false", "", ".", "?"},
}
_EYES = {"l": "left", "left": "left", "r": "right", "right": "right"}
# Seconds that no typical step between samples exceeds.
_LONGEST_STEP = 0.2
_LONGEST_SAMPLE = 0.04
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
    #: Where the table has them: each fixation's own duration, whether a blink came before and
    #: after it, and each sample of the left eye.
    durations: list[float] = field(default_factory=list)
    blinks: list[tuple[bool, bool]] = field(default_factory=list)
    left: "array[float]" = field(default_factory=lambda: array("d"))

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
    timed = [form for form in fitting if form.keys() & {"start", "time"}] or fitting
    makers = (form for form in timed if form["x"] != timed[0]["x"] and timed[0]["x"] == "x")
    form = next(makers, timed[0])
    rows = itertools.chain([first], rows)
    if form["x"].startswith(prolab.GAZE) and "trial" not in options.columns:
        rows, form = prolab.gaze_rows(rows), {**prolab.ROLES, **form}
    if options.units is None:
        remedy = "Give gaze in pixels, or for fractions of the screen add --units."
        require_pixels(first, [form["x"], form["y"]], remedy)
    if "time" not in form:
        rows = _fixation_rows(rows, path)
    sorter = _Sorter(path, _with_keys(form, first), options, first, keep_rows=bool(also))
    for row in rows:
        sorter.add(row)
    first.numbers.refuse_thousands()  # The table's own check may have come before these rows.
    yield from sorter.trials()


def _fixation_rows(rows: Iterator[Row], path: Path) -> Iterator[Row]:
    """A table of events has a column that calls some rows fixations, and others saccades."""
    head, others = list(itertools.islice(rows, _ROWS_TO_TELL)), 0

    def tells_kind(column: str) -> bool:
        cells = [row.cells[column] for row in head]
        counts = [sum(bool(e.fullmatch(cell)) for cell in cells) for e in (_FIXATION, _OTHER_EVENT)]
        return all(counts) and 2 * sum(counts) > len(cells)

    column = next(filter(tells_kind, head[0].cells), None)
    for row in itertools.chain(head, rows):
        if column is None or _FIXATION.fullmatch(row.cells[column]):
            yield row
        else:
            others += 1
    if column:
        name = head[0].names[column]
        warn(f"{path}: by {name}, {others} rows are no fixations, and were left out.")


def _forms(options: ReadOptions) -> list[Form]:
    named = {role: column_key(name) for role, name in options.columns.items() if role in ROLES}
    timing = set(named) & {role for timing in _TIMINGS for role in timing}
    forms: tuple[Form, ...] = (*_PLAIN, *_DATA_VIEWER, prolab.form(options.eye))
    eyes = [options.eye] if options.eye else ["right", "left", "average"]
    forms += tuple({"x": f"{e}_gaze_x", "y": f"{e}_gaze_y", "time": "timestamp"} for e in eyes)
    forms += tuple(_WITHOUT_STARTS)
    if fitting := [{**form, **named} for form in forms if timing <= set(form)]:
        return fitting
    raise InputError("Name start and end, or start and duration, or for samples time alone.")


def _with_keys(form: Form, row: Row) -> Form:
    theirs = form["x"].startswith(("current_fix", *_OF_A_SAMPLE))
    usual = _DATA_VIEWER_NAMES if theirs else _USUAL_NAMES
    found = {role: column for role, names in usual.items() if (column := row.first_of(*names))}
    return {**found, **form}


class _Sorter:
    """Sorts rows into trials. A trial's variables are the columns that never change within one."""

    def __init__(
        self, path: Path, form: Form, options: ReadOptions, first: Row, keep_rows: bool
    ) -> None:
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
        timing = [form[role] for role in ("time", "start", "end", "duration") if role in form]
        units = {each: time_unit(first, each) for each in timing if not options.time_unit}
        self._unit = options.time_unit or next(filter(None, units.values()), None)
        # What turns a column into that unit, where its heading names another.
        self._scales = {
            each: PER_SECOND[self._unit or unit] / PER_SECOND[unit]
            for each, unit in units.items()
            if unit
        }
        own = form["x"].removesuffix("x") + "duration"
        self._duration = own if "end" in form and own in first.cells else None
        # Data Viewer's sample report has both eyes' columns, whichever was recorded.
        self._left = (
            form["x"] == "right_gaze_x" and not options.eye and "left_gaze_x" in first.cells
        )
        self._elapsed = 0.0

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
        if self._left:
            trial.left.extend(_gaze(row, "left_gaze_x", "left_gaze_y"))
        if not self._of_samples:
            trial.blinks += filter(None, [_blinks(row)])
            if self._duration and not row.lacks(self._duration):
                with contextlib.suppress(InputError):
                    trial.durations.append(row.number(self._duration))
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
                if self._left and np.isnan(table[:, 0]).all():
                    table[:, :2] = np.reshape(trial.left, (-1, 2))
            else:
                if "start" not in self._form and len(table):
                    table[:, 2:] -= table[0, 2]
                recorded.fixations = [Fixation(*row) for row in table.tolist()]
                recorded.gaps = _gaps(recorded.fixations, trial.blinks)
                own = np.array(trial.durations) / per_second
                # Trackers count a fixation's last sample too. Any other difference is a mistake.
                if len(own) == len(table) and np.allclose(
                    own, table[:, 3] - table[:, 2], 0, _LONGEST_SAMPLE
                ):
                    recorded.durations = own.tolist()
            yield recorded, trial.rows

    def _candidates(self, row: Row) -> list[str]:
        """Keys such as TRIAL_INDEX stay variables too, so that they can choose the lines."""
        used = {e for role, e in self._form.items() if role not in _USUAL_NAMES or e in ROLES}
        named = (column for column, name in row.names.items() if name and column not in used)
        return [
            column for column in named if not column.startswith((*_OF_A_FIXATION, *_OF_A_SAMPLE))
        ]

    def _numbers(self, row: Row) -> tuple[float, float, float, float] | None:
        form = self._form
        if self._of_samples:
            time = row.number(form["time"])
            return *_gaze(row, form["x"], form["y"]), time, time
        if row.lacks(form["x"]) and row.lacks(form["y"]):
            return None

        def time_of(role: str) -> float:
            return row.number(form[role]) * self._scales.get(form[role], 1)

        x, y = row.number(form["x"]), row.number(form["y"])
        start = time_of("start") if "start" in form else self._elapsed
        self._elapsed = end = time_of("end") if "end" in form else start + time_of("duration")
        if x == y != 0 and x in _LOST:
            return None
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
        if not self._form.keys() & {"start", "time"}:
            warn(f"{self._path} has no start times, so its fixations were laid end to end.")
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
        if self._unit:
            return PER_SECOND[self._unit]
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


def _gaze(row: Row, *columns: str) -> tuple[float, float]:
    x, y = (math.nan, math.nan) if any(map(row.lacks, columns)) else map(row.number, columns)
    return (math.nan, math.nan) if x == y and x in _LOST else (x, y)


def _blinks(row: Row) -> tuple[bool, bool] | None:
    """From Data Viewer's columns, or from our own two."""
    if around := row.cells.get("current_fix_blink_around", "").lower():
        return around in ("before", "both"), around in ("after", "both")
    for columns, known in _BLINK_COLUMNS.items():
        before, after = (row.cells.get(each, "?").lower() for each in columns)
        if {before, after} <= known and (before, after) != ("?", "?"):
            return before == "true", after == "true"
    return None


def _gaps(fixations: list[Fixation], blinks: list[tuple[bool, bool]]) -> list[Gap] | None:
    if not blinks or len(blinks) != len(fixations):
        return None
    ends, starts = (
        [fixations[0].start, *(e.end for e in fixations)],
        [*(e.start for e in fixations), fixations[-1].end],
    )
    after, before = [False, *(each[1] for each in blinks)], [*(each[0] for each in blinks), False]
    between = zip(ends, starts, after, before, strict=True)
    return [Gap(end, start, "blink") for end, start, one, other in between if one or other]


def _lies_between(other: _TrialCells, trial: _TrialCells, start: float) -> bool:
    """Whether another trial was read since this one's last row, as when numbers restart."""
    if other is trial or len(other.numbers) < 8:
        return False
    return trial.numbers[-1] <= other.numbers[2] and other.numbers[-1] <= start
