"""Reads a log back as the records that other recordings give, also after a kill or a full disk."""

import contextlib
import csv
import functools
import itertools
import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from psychopy_confla.core.areas import Area, Cover
from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.difficulty import STUCK_AFTER
from psychopy_confla.core.events import Assignment, Gap, ScoredFixation, scored_fixations
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation, Record, Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.saccades import Saccades
from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files import recorded
from psychopy_confla.files.checks import checked
from psychopy_confla.files.logged import MISREAD, log_lines, read_logged_trials
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.recorded import AssignedTrial, Logged, Note, RecordedTrial
from psychopy_confla.files.tables import cell
from psychopy_confla.files.text import LONGEST_ROW
from psychopy_confla.log import format as form
from psychopy_confla.log.data_rows import TrialData
from psychopy_confla.log.journal import Journal, journal_of, parts_of
from psychopy_confla.version import __version__

Rows = list[dict[str, str]]


class LogReader:
    """A log's trials, and its fixations and events by trial. Warns of what is missing from it."""

    def __init__(self, prefix: str) -> None:
        self.prefix, self.file = prefix, Path(prefix + form.FIXATIONS).name
        self.trials = read_logged_trials(prefix)
        with refusing_edits(prefix):
            self.fixations: dict[str, Rows] = defaultdict(list)
            for row in read_logged_rows(prefix + form.FIXATIONS):
                self.fixations[row["trial"]].append(row)
            self._notes = _notes_by_trial(prefix + form.EVENTS)
            for name, trial in self.trials.items():
                trial["layout"] = _with_changes(trial["layout"], self._notes[name])
            self.journal = journal_of(prefix)
            rows = read_logged_rows(prefix + form.ROWS) if self.journal.head else ()
            self._data = TrialData(list(rows), self.journal, _continued(prefix, self.journal))
            self.cut = [name for name in self.trials if not self._is_whole(name)]
        #: Trials that the tables have, but whose settings and layout are lost.
        self.without_layout = [
            name for name in {**self.fixations, **self._notes} if name and name not in self.trials
        ]
        if cut := some(self.cut):
            warn(f"The log {prefix} is incomplete: trial {cut} was not written to its end.")

    def logged(self, name: str) -> Logged:
        logged = self._noted(name)
        if not logged.about:
            return logged
        journal, number, summary = self.journal, logged.about["trial"], logged.summary
        text = journal.texts.get(number, {})
        row, logged.session = text.get("key", ""), journal.first_part(self.prefix)
        completed = (
            summary and not summary.get("aborted") and (not row or journal.is_completed(row))
        )
        logged.showing = {name: text[name] for name in recorded.SHOWING if name in text}
        logged.showing.update(completed=bool(completed), put_back_for=journal.put_back.get(row))
        logged.data = self._data.of(number, logged.about["variables"])
        return logged

    def onset(self, name: str) -> float | None:
        """When a trial's text appeared, where that was logged."""
        return next((note.time for note in self._notes[name] if note.kind == "text_onset"), None)

    def gaps(self, name: str) -> list[Gap]:
        details = self._noted(name).details("gap")
        return [Gap(float(each["start"]), float(each["end"]), each["cause"]) for each in details]

    def _noted(self, name: str) -> Logged:
        """Without what the journal and the rows add, which takes longer."""
        return Logged(self.trials.get(name, {}), self._notes[name])

    def _is_whole(self, name: str) -> bool:
        summary = self._noted(name).summary
        return bool(summary) and len(self.fixations[name]) >= summary.get("fixations", 0)

    def layout(self, name: str) -> Layout:
        if name not in self.trials:
            raise InputError(f"{self.prefix}{form.TRIALS} lacks a layout. Add --lines.")
        return self.trials[name]["layout"]


def _continued(prefix: str, journal: Journal) -> Rows:
    """PsychoPy's rows in the later parts of a session, as far as their first text."""
    parts = parts_of(prefix) if journal.head and not journal.finished else []
    names, rows = [Path(each).name for each in parts], []
    for part in parts[names.index(Path(prefix).name) + 1 :] if parts else ():
        first = min((text["row"] for text in journal_of(part).texts.values()), default=None)
        rows += list(read_logged_rows(part + form.ROWS))[:first]
        if first is not None:
            break
    return rows


@contextlib.contextmanager
def refusing_edits(prefix: str) -> Iterator[None]:
    """Explains a failure to read a log's tables, which only a later change to them can cause."""
    try:
        yield
    except InputError:
        raise
    except (*MISREAD, csv.Error) as error:
        raise InputError(
            f"The log {prefix} is unreadable ({error!r}). Use its files as they were written, "
            "not saved again from a spreadsheet."
        ) from None


def read_logged_rows(path: str) -> Iterator[dict[str, str]]:
    """A table's whole rows. Only its last can be torn."""
    if not Path(path).is_file():
        warn(f"{path} is missing. Keep a log's files together.")
        return
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_ROW))
    lines = log_lines(path)
    # Variables may hold a lone CR, which 0.2.0 left unquoted, or a NUL, which csv refuses.
    rows = csv.reader((line.replace("\r", "").replace("\0", "") for line in lines), strict=True)
    try:
        header = next(rows, [])
        for cells in filter(None, rows):
            row = dict(zip(header, cells, strict=True))
            if path.endswith(form.EVENTS):
                json.loads(row["details"])
            yield row
    except (csv.Error, ValueError):
        if next(lines, None) is not None:
            raise
        warn(f"{path}, row {rows.line_num} is cut short, and was left out.")


def replay_log(prefix: str, trials: Any = None) -> Iterator[tuple[str, list[ScoredFixation]]]:
    """Each trial's fixations and live answers, worked out again from its raw samples.

    Trials that ran at the same time have their samples in turns.
    """
    trials = LogReader(prefix).trials if trials is None else trials
    followers: dict[str, Follower] = {}
    scored: dict[str, list[ScoredFixation]] = defaultdict(list)
    rows = read_logged_rows(prefix + form.SAMPLES)
    for name, group in itertools.groupby(rows, lambda row: row["trial"]):
        if name not in followers and (trial := trials.get(name)):
            followers[name] = logged_follower(trial["layout"], trial)
        if name in followers:
            scored[name] += scored_fixations(followers[name].feed(map(logged_record, group)))
    for name, follower in followers.items():
        yield name, scored[name] + scored_fixations(follower.finish())


def logged_follower(
    layout: Layout, about: dict[str, Any], saccades: Saccades | None = None
) -> Follower:
    """As the trial had one when it began. To predict, it needs the ``saccades`` as they were."""
    assigner = LineAssigner.from_description(layout, about["assigner"])
    stuck_after = about.get("stuck_after", STUCK_AFTER)
    return Follower(assigner, about["tracker_fixations"], saccades, stuck_after)


def logged_record(row: dict[str, str]) -> Record:
    x, y, time = float(row["x"]), float(row["y"]), float(row["time"])
    if row["kind"] == "sample":
        return Sample(x, y, time)
    peak = float(row["peak_velocity"]) if row["peak_velocity"] else None
    return Fixation(x, y, time, float(row["end"]), peak)


def recorded_trials(prefix: str) -> list[RecordedTrial]:
    """The logged fixations, to be assigned anew."""
    log, trials = LogReader(prefix), []
    with refusing_edits(prefix):
        for name in (*log.trials, *log.without_layout):
            trial = RecordedTrial(name, _fixations(log.fixations[name]), onset=log.onset(name))
            trial.read_areas = functools.partial(log.layout, name)
            trial.variables = dict(log.trials.get(name, {}).get("variables", {}))
            trial.gaps, trial.logged = log.gaps(name), log.logged(name)
            trials.append(trial)
    return list(checked(trials, Path(prefix + form.FIXATIONS), ReadOptions()))


def assigned_trials(
    prefix: str, skip: Callable[[str], None] = warn, *, replay: bool = True
) -> list[AssignedTrial]:
    """A log's live and final answers, worked out again from the samples.

    They are read as they were logged where samples are missing, and for another release's log,
    as its model may have answered differently. Without ``replay``, so are those of a whole log.
    """
    log = LogReader(prefix)
    if log.without_layout:
        skip(
            f"Trial {some(log.without_layout)} has no layout in {prefix}{form.TRIALS}, "
            "so it was left out. To assign it, add --lines."
        )
    elif not (log.trials or log.journal.earlier):
        warn(f"The log {prefix} holds no trial. The study may have ended before its first text.")
    trials, lacking = [], []
    with refusing_edits(prefix):
        ours = all(trial["version"] == __version__ for trial in log.trials.values())
        replay = ours and (replay or bool(log.cut))
        replayed = dict(replay_log(prefix, log.trials)) if replay else {}
        for name, about in log.trials.items():
            rows, scored = log.fixations[name], replayed.get(name, [])
            final: list[Assignment] = []
            if replay and _reaches(scored, rows):
                fixations = [each.fixation for each in scored]
                answers = [each.answer for each in scored]
            else:
                lacking += [name] * replay
                fixations, (answers, final) = _fixations(rows), _stored(rows, about)
            layout, variables = about["layout"], dict(about["variables"])
            if len(final) < len(fixations):
                final = LineAssigner.from_description(layout, about["assigner"]).smooth(fixations)
            who = recorded.participant_of(variables, log.file)
            trial = AssignedTrial(log.file, name, layout, fixations, answers, final, who, variables)
            trial.onset, trial.gaps = log.onset(name), log.gaps(name)
            trial.logged = log.logged(name)
            trials.append(trial)
    if lacking:
        warn(
            f"{prefix}{form.SAMPLES} lacks samples of trial {some(lacking)}, "
            "so the logged fixations and answers were used."
        )
    return trials


def _reaches(replayed: list[ScoredFixation], rows: Rows) -> bool:
    """Whether the samples last as long as the logged fixations."""
    enough = len(replayed) >= len(rows)
    return enough and (not rows or replayed[-1].fixation.end >= float(rows[-1]["end"]))


def _notes_by_trial(path: str) -> dict[str, list[Note]]:
    """What happened between trials goes with the next one to begin, or else with the last."""
    grouped: dict[str, list[Note]] = defaultdict(list)
    waiting: list[Note] = []
    for row in read_logged_rows(path):
        note = Note(row["kind"], float(row["time"]), dict(json.loads(row["details"])))
        if (name := row["trial"]) and name not in grouped:
            grouped[name], waiting = waiting, []
        (grouped[name] if name else waiting).append(note)
    grouped[next(reversed(grouped), "")] += waiting
    return grouped


def logged_areas(details: Mapping[str, Any]) -> tuple[list[Area], list[str]]:
    """What an ``areas_changed`` event says is there, and the names of the texts that are not."""
    covers = (Cover(**each) for each in details.get("covers", ()))
    return [*(Area(**each) for each in details["areas"]), *covers], details["hidden"]


def _with_changes(layout: Layout, notes: list[Note]) -> Layout:
    """The page with the times at which its areas came and went."""
    for note in notes:
        if note.kind == "areas_changed":
            layout = layout.showing(*logged_areas(note.details), note.time)
    return layout


def _fixations(rows: Rows) -> list[Fixation]:
    numbers = [[float(row[column]) for column in ("x", "y", "start", "end")] for row in rows]
    if not all(math.isfinite(sum(each)) for each in numbers):
        raise ValueError("a fixation has no position or time")
    return [Fixation(x, y, start, end) for x, y, start, end in numbers]


def _stored(rows: Rows, about: dict[str, Any]) -> tuple[list[Assignment], list[Assignment]]:
    """The live answers, and the final ones as far as they were written."""
    threshold, layout = about["assigner"]["settings"]["threshold"], about["layout"]
    answers = [_answer(row, "best_line", "", bool(row["line"]), layout) for row in rows]
    final = [
        _answer(row, "final_line", "final_", float(row["final_confidence"]) >= threshold, layout)
        for row in rows
        if row["final_drift"]
    ]
    if not all(0 <= each.best_line < len(layout) for each in answers + final):
        raise ValueError("a line is not on the page")
    return answers, final


def _answer(
    row: dict[str, str], column: str, prefix: str, decided: bool, layout: Layout
) -> Assignment:
    """In a log from before areas, a column of that name is a variable of the study's."""
    line, confidence = int(row[column] or row["best_line"]), float(row[f"{prefix}confidence"])
    area = next((e for e in layout.area_names if cell(e) == row.get(f"{prefix}area")), None)
    on_text = bool(row[column]) and all(each.name != area for each in layout.areas)
    drift = float(row[f"{prefix}drift"])
    return Assignment(
        line if decided else None, line, confidence, np.zeros(0), drift, on_text, area
    )
