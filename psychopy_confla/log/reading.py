"""Reads a log back."""

import contextlib
import csv
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.assignment import Assignment
from psychopy_confla.core.events import ScoredFixation
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation, Record, Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.log import format as form
from psychopy_confla.version import __version__

# A trial's name, fixations, live answers and final answers; the last may be missing.
_Answered = tuple[str, list[Fixation], list[Assignment], list[Assignment]]


def log_prefix(path: Path) -> str | None:
    """The prefix of the log that this is the fixation table of, if it is one."""
    prefix = str(path).removesuffix(form.FIXATIONS)
    return prefix if Path(prefix + form.TRIALS).is_file() else None


@contextlib.contextmanager
def refusing_edits(prefix: str) -> Iterator[None]:
    """Explains a failure to read a log's tables, which only a later change to them can cause."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The log {prefix} is unreadable ({error!r}). Use its files as they were written, "
            "not saved again from a spreadsheet."
        ) from None


def read_logged_trials(prefix: str) -> dict[str, dict[str, Any]]:
    """Each trial's settings and Layout, by its number as text."""
    trials = {}
    for row, line in enumerate(_whole_lines(prefix + form.TRIALS), 1):
        try:
            trial = json.loads(line)
            if trial["format"] > form.FORMAT_VERSION:
                raise InputError("a newer psychopy-confla wrote it, so upgrade")
            trials[str(trial["trial"])] = {**trial, "layout": Layout.from_dict(trial["layout"])}
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{prefix}{form.TRIALS}, row {row} is unreadable: {error}.") from None
    return trials


def read_logged_rows(path: str) -> Iterator[dict[str, str]]:
    return csv.DictReader(_whole_lines(path))


def replay_log(prefix: str) -> Iterator[tuple[str, list[ScoredFixation]]]:
    """Each trial's fixations and live answers, worked out again from its raw samples."""
    trials = read_logged_trials(prefix)
    rows = read_logged_rows(prefix + form.SAMPLES)
    for name, group in itertools.groupby(rows, lambda row: row["trial"]):
        trial = trials[name]
        assigner = LineAssigner.from_description(trial["layout"], trial["assigner"])
        follower = Follower(assigner, trial["tracker_fixations"])
        events = follower.feed(map(_record, group)) + follower.finish()
        yield name, [event for event in events if isinstance(event, ScoredFixation)]


def assigned_trials(prefix: str) -> Iterator[AssignedTrial]:
    """A log's live and final answers.

    Another release's are read as they were logged: its model may have answered differently.
    """
    trials, file = read_logged_trials(prefix), Path(prefix + form.FIXATIONS).name
    ours = all(trial["version"] == __version__ for trial in trials.values())
    with refusing_edits(prefix):
        answered = list(_replayed(prefix) if ours else _stored(prefix, trials))
    for name, fixations, answers, final in answered:
        layout, description = trials[name]["layout"], trials[name]["assigner"]
        final = final or LineAssigner.from_description(layout, description).smooth(fixations)
        yield AssignedTrial(file, name, layout, fixations, answers, final)


def _replayed(prefix: str) -> Iterator[_Answered]:
    for name, scored in replay_log(prefix):
        yield name, [each.fixation for each in scored], [each.answer for each in scored], []


def _stored(prefix: str, trials: dict[str, dict[str, Any]]) -> Iterator[_Answered]:
    table = read_logged_rows(prefix + form.FIXATIONS)
    for name, group in itertools.groupby(table, lambda row: row["trial"]):
        rows, threshold = list(group), trials[name]["assigner"]["settings"]["threshold"]
        fixations = [Fixation(*(float(row[k]) for k in ("x", "y", "start", "end"))) for row in rows]
        answers = [_answer(row, "best_line", "", bool(row["line"])) for row in rows]
        final = [
            _answer(row, "final_line", "final_", float(row["final_confidence"]) >= threshold)
            for row in rows
            if row["final_confidence"]
        ]
        yield name, fixations, answers, final


def _answer(row: dict[str, str], column: str, prefix: str, decided: bool) -> Assignment:
    line, confidence = int(row[column] or row["best_line"]), float(row[f"{prefix}confidence"])
    drift, on_text = float(row[f"{prefix}drift"]), bool(row[column])
    return Assignment(line if decided else None, line, confidence, np.zeros(0), drift, on_text)


def _record(row: dict[str, str]) -> Record:
    x, y, time = float(row["x"]), float(row["y"]), float(row["time"])
    if row["kind"] == "sample":
        return Sample(x, y, time)
    peak = float(row["peak_velocity"]) if row["peak_velocity"] else None
    return Fixation(x, y, time, float(row["end"]), peak)


def _whole_lines(path: str) -> Iterator[str]:
    """A hard kill can leave half a last line."""
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        yield from (line for line in file if line.endswith("\n"))
