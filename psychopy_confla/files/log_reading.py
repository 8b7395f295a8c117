"""Reads a log back."""

import csv
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.events import ScoredFixation
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation, Record, Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files import log_format as form


def log_prefix(path: Path) -> str | None:
    """The prefix of the log that this is the fixation table of, if it is one."""
    prefix = str(path).removesuffix(form.FIXATIONS)
    return prefix if Path(prefix + form.TRIALS).is_file() else None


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
