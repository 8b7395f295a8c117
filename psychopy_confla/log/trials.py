"""A log's trials, as the same records that other recordings give."""

import json
import math
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.assignment import Assignment
from psychopy_confla.core.events import Gap, ScoredFixation
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.checks import checked
from psychopy_confla.files.doubts import some, warn
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.recorded import (
    AssignedTrial,
    Logged,
    Note,
    RecordedTrial,
    participant_of,
)
from psychopy_confla.log import format as form
from psychopy_confla.log.reading import (
    read_logged_rows,
    read_logged_trials,
    refusing_edits,
    replay_samples,
)
from psychopy_confla.version import __version__

Rows = list[dict[str, str]]


class LogReader:
    """A log's trials, and its fixations and events by trial. Warns of what is missing from it."""

    def __init__(self, prefix: str) -> None:
        self.prefix, self.file = prefix, Path(prefix + form.FIXATIONS).name
        self.trials = read_logged_trials(prefix)
        with refusing_edits(prefix):
            self.fixations = _by_trial(prefix + form.FIXATIONS)
            self._notes = _notes_by_trial(prefix + form.EVENTS)
            self.cut = [name for name in self.trials if not self._is_whole(name)]
        #: Trials that the tables have, but whose settings and layout are lost.
        self.without_layout = [
            name for name in {**self.fixations, **self._notes} if name and name not in self.trials
        ]
        if cut := some(self.cut):
            warn(f"The log {prefix} is incomplete: trial {cut} was not written to its end.")

    def logged(self, name: str) -> Logged:
        return Logged(self.trials.get(name, {}), self._notes[name])

    def onset(self, name: str) -> float | None:
        """When a trial's text appeared, where that was logged."""
        return next((note.time for note in self._notes[name] if note.kind == "text_onset"), None)

    def gaps(self, name: str) -> list[Gap]:
        details = self.logged(name).details("gap")
        return [Gap(float(each["start"]), float(each["end"]), each["cause"]) for each in details]

    def _is_whole(self, name: str) -> bool:
        summary = self.logged(name).summary
        return bool(summary) and len(self.fixations[name]) >= summary.get("fixations", 0)

    @property
    def missing_layouts(self) -> str:
        return (
            f"Trial {some(self.without_layout)} has no layout in {self.prefix}{form.TRIALS}, "
            "so it was left out. To assign it, add --lines."
        )


def recorded_trials(prefix: str) -> list[RecordedTrial]:
    """The logged fixations, to be assigned anew."""
    log, trials = LogReader(prefix), []
    with refusing_edits(prefix):
        for name in (*log.trials, *log.without_layout):
            trial = RecordedTrial(name, _fixations(log.fixations[name]), onset=log.onset(name))
            trial.read_areas = _layout_reader(log, name)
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
        skip(log.missing_layouts)
    elif not log.trials:
        warn(f"The log {prefix} holds no trial. The study may have ended before its first text.")
    trials, lacking = [], []
    with refusing_edits(prefix):
        ours = all(trial["version"] == __version__ for trial in log.trials.values())
        replay = ours and (replay or bool(log.cut))
        replayed = dict(replay_samples(prefix, log.trials)) if replay else {}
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
            who = participant_of(variables, log.file)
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
    if len(replayed) < len(rows):
        return False
    return not rows or replayed[-1].fixation.end >= float(rows[-1]["end"])


def _by_trial(path: str) -> dict[str, Rows]:
    grouped = defaultdict(list)
    for row in read_logged_rows(path):
        grouped[row["trial"]].append(row)
    return grouped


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


def _layout_reader(log: LogReader, name: str) -> Callable[[], Layout]:
    def read() -> Layout:
        if name not in log.trials:
            raise InputError(f"{log.prefix}{form.TRIALS} lacks a layout. Add --lines.")
        return log.trials[name]["layout"]

    return read


def _fixations(rows: Rows) -> list[Fixation]:
    numbers = [[float(row[column]) for column in ("x", "y", "start", "end")] for row in rows]
    if not all(math.isfinite(sum(each)) for each in numbers):
        raise ValueError("a fixation has no position or time")
    return [Fixation(x, y, start, end) for x, y, start, end in numbers]


def _stored(rows: Rows, about: dict[str, Any]) -> tuple[list[Assignment], list[Assignment]]:
    """The live answers, and the final ones as far as they were written."""
    threshold = about["assigner"]["settings"]["threshold"]
    answers = [_answer(row, "best_line", "", bool(row["line"])) for row in rows]
    final = [
        _answer(row, "final_line", "final_", float(row["final_confidence"]) >= threshold)
        for row in rows
        if row["final_drift"]
    ]
    if not all(0 <= each.best_line < len(about["layout"]) for each in answers + final):
        raise ValueError("a line is not on the page")
    return answers, final


def _answer(row: dict[str, str], column: str, prefix: str, decided: bool) -> Assignment:
    line, confidence = int(row[column] or row["best_line"]), float(row[f"{prefix}confidence"])
    drift, on_text = float(row[f"{prefix}drift"]), bool(row[column])
    return Assignment(line if decided else None, line, confidence, np.zeros(0), drift, on_text)
