"""Reads a log's files back, also after a hard kill or a full disk."""

import contextlib
import csv
import itertools
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.events import ScoredFixation, scored_fixations
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation, Record, Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.doubts import warn
from psychopy_confla.files.text import LONGEST_ROW
from psychopy_confla.log import format as form

# What code raises when a value in a file is not of the kind that was written.
_MISREAD = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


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
    except (*_MISREAD, csv.Error) as error:
        raise InputError(
            f"The log {prefix} is unreadable ({error!r}). Use its files as they were written, "
            "not saved again from a spreadsheet."
        ) from None


def read_logged_trials(prefix: str) -> dict[str, dict[str, Any]]:
    """Each trial's settings and Layout, by its number as text."""
    trials, path = {}, prefix + form.TRIALS
    for row, line in enumerate(_lines(path), 1):
        if not line.strip():
            continue
        try:
            trial = json.loads(line)
            if trial["format"] > form.FORMAT_VERSION:
                raise InputError("a newer psychopy-confla wrote it, so upgrade")
            trials[str(trial["trial"])] = {**trial, "layout": Layout.from_dict(trial["layout"])}
        except _MISREAD as error:
            if line.endswith("\n") or not isinstance(error, json.JSONDecodeError):
                raise InputError(f"{path}, row {row} is unreadable: {error}.") from None
            warn(f"{path}, row {row} is cut short, and was left out.")
    return trials


def read_logged_rows(path: str) -> Iterator[dict[str, str]]:
    """A table's whole rows. Only its last can be torn."""
    if not Path(path).is_file():
        warn(f"{path} is missing. Keep a log's files together.")
        return
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_ROW))
    lines = _lines(path)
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


def replay_log(prefix: str) -> Iterator[tuple[str, list[ScoredFixation]]]:
    """Each trial's fixations and live answers, worked out again from its raw samples."""
    return replay_samples(prefix, read_logged_trials(prefix))


def replay_samples(
    prefix: str, trials: dict[str, dict[str, Any]]
) -> Iterator[tuple[str, list[ScoredFixation]]]:
    """Trials that ran at the same time have their samples in turns."""
    followers: dict[str, Follower] = {}
    scored: dict[str, list[ScoredFixation]] = defaultdict(list)
    rows = read_logged_rows(prefix + form.SAMPLES)
    for name, group in itertools.groupby(rows, lambda row: row["trial"]):
        if name not in followers and (trial := trials.get(name)):
            assigner = LineAssigner.from_description(trial["layout"], trial["assigner"])
            followers[name] = Follower(assigner, trial["tracker_fixations"])
        if name in followers:
            scored[name] += scored_fixations(followers[name].feed(map(_record, group)))
    for name, follower in followers.items():
        yield name, scored[name] + scored_fixations(follower.finish())


def _record(row: dict[str, str]) -> Record:
    x, y, time = float(row["x"]), float(row["y"]), float(row["time"])
    if row["kind"] == "sample":
        return Sample(x, y, time)
    peak = float(row["peak_velocity"]) if row["peak_velocity"] else None
    return Fixation(x, y, time, float(row["end"]), peak)


def _lines(path: str) -> Iterator[str]:
    with open(path, encoding="utf-8-sig", errors="replace", newline="\n") as file:
        while line := file.readline(LONGEST_ROW + 1):
            if len(line) > LONGEST_ROW:
                raise InputError(
                    f"{path} has a row of more than {LONGEST_ROW:,} characters. "
                    "Use the log's files as they were written."
                )
            yield line
