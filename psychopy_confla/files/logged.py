"""The trials of our own log, which also serves as a file of pages for ``--lines``."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, warn
from psychopy_confla.files.text import LONGEST_ROW

FORMAT_VERSION = 1
FIXATIONS, TRIALS = "_fixations.csv", "_trials.jsonl"
#: What code raises when a value in a file is not of the kind that was written.
MISREAD = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def log_prefix(path: Path) -> str | None:
    """The prefix of the log that this is the fixation table of, if it is one."""
    prefix = str(path).removesuffix(FIXATIONS)
    return prefix if Path(prefix + TRIALS).is_file() else None


def logs_in(folder: Path) -> list[str]:
    """The prefix of each log there. macOS puts a hidden twin beside each file on some drives."""
    return [str(each).removesuffix(TRIALS) for each in folder.glob(f"[!.]*{TRIALS}")]


def read_logged_trials(prefix: str) -> dict[str, dict[str, Any]]:
    """Each trial's settings and Layout, by its number as text."""
    trials, path = {}, prefix + TRIALS
    for row, line in enumerate(log_lines(path), 1):
        if not line.strip():
            continue
        try:
            trial = json.loads(line)
            if trial["format"] > FORMAT_VERSION:
                raise InputError("a newer psychopy-confla wrote it, so upgrade")
            trials[str(trial["trial"])] = {**trial, "layout": Layout.from_dict(trial["layout"])}
        except MISREAD as error:
            if line.endswith("\n") or not isinstance(error, json.JSONDecodeError):
                raise InputError(f"{path}, row {row} is unreadable: {error}.") from None
            warn(f"{path}, row {row} is cut short, and was left out.")
    return trials


def log_lines(path: str) -> Iterator[str]:
    with open(path, encoding="utf-8-sig", errors="replace", newline="\n") as file:
        while line := file.readline(LONGEST_ROW + 1):
            if len(line) > LONGEST_ROW:
                raise InputError(
                    f"{path} has a row of more than {LONGEST_ROW:,} characters. "
                    "Use the log's files as they were written."
                )
            yield line
