"""What must hold for a trial from any format, and what is too implausible to pass in silence.

Read the warnings: the result is written, but may not be what you meant. They name whatever was left
out (a torn last row, a row without a position, fixations outside any trial), an incomplete log,
positions too small to be pixels, implausible durations, pauses or sampling rates, overlapping
fixations, one page given to trials that name different pictures, a table whose ``final_line`` was
not used, and trials in which under half of the fixations are within two lines of the text.

A page may have 500 lines and 20,000 boxes, and a row 10 million characters and 20,000 columns. A
JSON file may have 200 MB, nested 50 deep, and an Excel file 4 GB once unpacked. A trial in an ASC
file may have 20 million samples. Other files may have any size, and a folder is read one file at a
time.
"""

import itertools
import statistics
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from psychopy_confla.core.areas import bounds, distance
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files.boxes import FARTHEST_PIXEL
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.recorded import AssignedTrial, RecordedTrial, participant_of
from psychopy_confla.files.text import ENCODING_REMEDY, UNDECODED

_LATEST_SECOND = 1e12
_USUAL_FIXATION = 0.02, 5.0
_USUAL_STEP = 0.0001, 0.2
_OVERLAP = 0.02
# Among at least so many rows: a third as short as saccades, or pauses of so many fixations' length.
_ENOUGH, _LONGEST_SACCADE, _LONGEST_PAUSE = 10, 0.06, 100
# Positions that all stay below this are fractions of the screen, degrees or centimetres.
_FEWEST_PIXELS = 30
_NEAR_IN_LINES = 2.0


class Doubts:
    """Gathers a file's doubts, so that each is said once, with the trials that it concerns."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._trials: dict[str, list[tuple[str, str]]] = defaultdict(list)

    def add(self, trial: RecordedTrial | AssignedTrial, doubt: str) -> None:
        self._trials[doubt].append((trial.participant, trial.name))

    def say(self) -> None:
        for doubt, trials in self._trials.items():
            # Where the file is named after its one participant, the trial's name is enough.
            names = [
                name if who in self._path.name or who in name else f"{name} of {who}"
                for who, name in trials
            ]
            warn(f"{self._path}, trial {some(names)}: {doubt}")


def checked(
    trials: Iterable[RecordedTrial], path: Path, options: ReadOptions
) -> Iterator[RecordedTrial]:
    """Each trial with a participant and a name of its own, in pixels, and forwards in time."""
    doubts = Doubts(path)
    seen: dict[tuple[str, str], int] = {}
    spellings: dict[str, str] = {}
    for trial in trials:
        _mark_undecoded(trial, doubts)
        trial.participant = trial.participant or participant_of(trial.variables, path.name)
        who = trial.participant
        folded = unicodedata.normalize("NFKC", who).casefold().strip(". ")
        if (other := spellings.setdefault(folded, who)) != who:
            doubts.add(trial, f"{who!r} and {other!r} were taken as two people. Check that.")
        name = trial.name
        while (trial.participant, trial.name) in seen:
            seen[trial.participant, name] += 1
            trial.name = f"{name} ({seen[trial.participant, name]})"
        seen[trial.participant, trial.name] = 1
        _to_pixels(trial, options)
        _check_fixations(trial, f"{path}, trial {trial.name}", doubts)
        _check_samples(trial, doubts)
        if options.onset and trial.onset is None:
            doubts.add(trial, f"there is no message {options.onset!r}. Check --onset.")
        if options.offset and trial.offset is None:
            doubts.add(trial, f"no message {options.offset!r} ends its text. Check --offset.")
        yield trial
    if not seen:
        raise InputError(f"{path} holds no trials. Check that it is the recording itself.")
    doubts.say()


def doubt_on_page(fixations: Sequence[Fixation], layout: Layout) -> str | None:
    """Why these fixations may not be a reading of this page, if there is a reason."""
    if not fixations:
        return "there is no fixation to assign."
    margin, (_, _, left, right) = _NEAR_IN_LINES * layout.pitch, bounds(layout.lines)
    left, right = left - margin, right + margin
    top, bottom = layout.centres.min() - margin, layout.centres.max() + margin
    fixations = [e for e in fixations if all(distance(area, e.x, e.y) for area in layout.areas)]
    near = sum(left <= each.x <= right and top <= each.y <= bottom for each in fixations)
    if 2 * near >= len(fixations):
        return None
    return (
        f"{'under half of the fixations are' if near else 'no fixation is'} near the text. "
        "Check that the lines are this page's, and that both are in pixels from the top left."
    )


def _mark_undecoded(trial: RecordedTrial, doubts: Doubts) -> None:
    marked = {
        UNDECODED.sub("\ufffd", name): UNDECODED.sub("\ufffd", v) if isinstance(v, str) else v
        for name, v in trial.variables.items()
    }
    if any(UNDECODED.search(f"{name}{value}") for name, value in trial.variables.items()):
        doubts.add(trial, f"a variable is not in UTF-8, so letters are lost. {ENCODING_REMEDY}")
    trial.variables = marked


def _to_pixels(trial: RecordedTrial, options: ReadOptions) -> None:
    if options.units in (None, "pixels") or not options.screen:
        return
    width, height = options.screen

    def convert(x: Any, y: Any) -> dict[str, Any]:
        if options.units == "fraction":
            return {"x": x * width, "y": y * height}
        scales = {"pix": (1, 1), "height": (height, height), "norm": (width / 2, height / 2)}
        across, up = scales[str(options.units)]
        return {"x": width / 2 + x * across, "y": height / 2 - y * up}

    trial.fixations = [replace(each, **convert(each.x, each.y)) for each in trial.fixations]
    if trial.samples is not None:
        x, y, time = trial.samples.T
        trial.samples = np.column_stack([*convert(x, y).values(), time])


def _check_fixations(trial: RecordedTrial, place: str, doubts: Doubts) -> None:
    if not (fixations := trial.fixations):
        return
    for number, each in enumerate(fixations):
        placed = abs(each.x) + abs(each.y) < FARTHEST_PIXEL
        if not (placed and -_LATEST_SECOND < each.start <= each.end < _LATEST_SECOND):
            raise InputError(f"{place}: fixation {number} has no usable position or time. Mend it.")
        if number and each.start < fixations[number - 1].start:
            raise InputError(
                f"{place}: time runs backwards at fixation {number}. Export the recording again."
            )
    if any(b.start < a.end - _OVERLAP for a, b in itertools.pairwise(fixations)):
        doubts.add(trial, "fixations overlap in time. Check for repeated rows, or two eyes.")
    typical = statistics.median(each.end - each.start for each in fixations)
    if not _USUAL_FIXATION[0] <= round(typical, 6) <= _USUAL_FIXATION[1]:
        doubts.add(trial, "fixations are implausibly short or long. Check the unit of time.")
    elif len(fixations) >= _ENOUGH:
        if 3 * sum(each.end - each.start < _LONGEST_SACCADE for each in fixations) > len(fixations):
            doubts.add(trial, "many fixations are as short as saccades. Remove any rows that are.")
        pause = statistics.median(b.start - a.end for a, b in itertools.pairwise(fixations))
        if pause > _LONGEST_PAUSE * typical:
            doubts.add(trial, "fixations lie far apart. Give starts and durations in one unit.")
    _check_pixels(trial, max(max(abs(each.x), abs(each.y)) for each in fixations), doubts)


def _check_samples(trial: RecordedTrial, doubts: Doubts) -> None:
    if trial.samples is None or not len(trial.samples):
        return
    times = np.where(np.abs(trial.samples[:, 2]) < _LATEST_SECOND, trial.samples[:, 2], np.nan)
    if not (in_order := times >= np.fmax.accumulate(times)).all():
        doubts.add(trial, "samples whose time runs backwards were left out.")
        trial.samples = trial.samples[in_order]
    points = trial.samples[:, :2]
    points[~(np.abs(points) < FARTHEST_PIXEL).all(axis=1)] = np.nan
    steps = np.diff(np.unique(trial.samples[:, 2]))
    if len(steps) and not _USUAL_STEP[0] <= np.median(steps) <= _USUAL_STEP[1]:
        doubts.add(trial, "the sampling rate is implausible. Check the unit of time.")
    if not trial.fixations and np.isfinite(points).any():
        _check_pixels(trial, np.nanmax(np.abs(points)), doubts)


def _check_pixels(trial: RecordedTrial, farthest: float, doubts: Doubts) -> None:
    if farthest < _FEWEST_PIXELS:
        cause = "no fixation can be near the text, as the positions are too small to be pixels."
        doubts.add(trial, f"{cause} See --units and --screen.")
