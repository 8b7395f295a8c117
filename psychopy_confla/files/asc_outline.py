"""A quick first look through an ASC file, for what reading it row by row would learn too late."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from psychopy_confla.errors import InputError
from psychopy_confla.files.messages import BEGINS_TRIAL, ENDS_TRIAL
from psychopy_confla.files.text import text_chunks

MOST_SAMPLES = 20_000_000
TIME = r"\d{1,15}(?:[.,]\d+)?"
# A number before the text says how many milliseconds earlier the event was.
MESSAGE = re.compile(rf"\s*MSG\s+({TIME})\s+(?:(-?\d{{1,9}})\s+(?=\S))?(.*)")
START = re.compile(rf"\s*START\s+({TIME})(\s+(LEFT|RIGHT|SAMPLES|EVENTS))*\s*$")
END = re.compile(rf"\s*END\s+({TIME})(\s+(SAMPLES|EVENTS|RES)\b|\s*$)")
_NO_SAMPLE = re.compile(r"\n(?!\d)([^\n]*)")


@dataclass
class Outline:
    #: Whether TRIALID marks the trials, and the time of each START whose TRIALID comes after it.
    marked: bool = False
    named_late: set[str] = field(default_factory=set)


def too_many_samples(place: object) -> InputError:
    return InputError(
        f"{place}: a trial may have at most {MOST_SAMPLES:,} samples. Mark the trials with TRIALID."
    )


def outline_of(text: Path, name: Path, encoding: str | None, samples: bool) -> Outline:
    """``samples`` is whether they are wanted even beside fixations."""
    outline, start, named, count, counts = Outline(), "", list[float](), 0, False
    # Whether a trial has been named, and waits for its recording.
    waiting = False
    for before, row in _rows(text, encoding):
        if (count := count + before * counts) > MOST_SAMPLES:
            raise too_many_samples(name)
        if row.startswith("EFIX"):
            counts &= samples
        elif message := MESSAGE.match(row):
            if BEGINS_TRIAL.match(message[3]):
                outline.marked, count, counts = True, 0, bool(start)
                named.append(_number(message[1]))
            elif ENDS_TRIAL.match(message[3]):
                count, counts = 0, False
                named += [] if named or not start else [float("inf")]
        elif begun := START.match(row):
            waiting, start, named, count, counts = bool(named), begun[1], [], 0, True
        elif start and (ended := END.match(row)):
            middle = (_number(start) + _number(ended[1])) / 2
            if not waiting and len(named) == 1 and named[0] < middle:
                outline.named_late.add(start)
            start, named, counts = "", [e for e in named if middle <= e < float("inf")], False
    return outline


def _rows(path: Path, encoding: str | None) -> Iterator[tuple[int, str]]:
    """Each row that is no sample, with the number of samples before it."""
    for chunk in text_chunks(path, encoding):
        chunk, at = "\n" + chunk.removesuffix("\n"), 0
        for row in _NO_SAMPLE.finditer(chunk):
            yield chunk.count("\n", at, row.start()), row[1]
            at = row.end()
        yield chunk.count("\n", at), ""


def _number(text: str) -> float:
    return float(text.replace(",", "."))
