"""Plays a recording through the live path."""

import contextlib
import itertools
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

from psychopy_confla.core.gaze import Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, warn
from psychopy_confla.files.checks import doubt_on_page
from psychopy_confla.files.iohub import HDF5_ENDINGS
from psychopy_confla.files.options import ReadOptions, parse_columns
from psychopy_confla.files.recorded import RecordedTrial
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import TrialFacts
from psychopy_confla.sources.player import Player
from psychopy_confla.sources.scanpath import samples_from_fixations

_RATE_FOR_FIXATIONS = 500.0
_LOST_AFTER_END = 0.2


class ReplaySource(Player):
    """Each trial plays the recording's next one, beginning with the one named ``trial``.

    Gaze keeps its recorded pixels. Where the file holds only fixations, samples are made for them.
    A trial plays from its text's onset. ``speed`` is as for the simulated reader. ``eye``,
    ``columns``, ``time_unit``, ``units``, ``screen``, ``onset``, ``offset`` and ``encoding`` are as
    for ``confla assign``.
    """

    follows_targets = False

    def __init__(
        self,
        win: Any,
        *,
        path: str | os.PathLike[str],
        trial: str | None = None,
        eye: str | None = None,
        speed: float = 1.0,
        columns: str | Mapping[str, str] = "",
        time_unit: str | None = None,
        units: str | None = None,
        screen: tuple[float, float] | None = None,
        onset: str | None = None,
        encoding: str | None = None,
        offset: str | None = None,
    ) -> None:
        super().__init__(speed)
        self._path = os.path.abspath(path)
        if units is None and self._path.lower().endswith(HDF5_ENDINGS):
            units = win.units  # ioHub saves gaze in the units of the window that recorded it.
        if units and not screen:
            window = Screen(win)
            screen = window.width, window.height
        roles = parse_columns(columns) if isinstance(columns, str) else columns
        options = ReadOptions(eye, encoding, roles, time_unit, units, screen, onset, offset)
        trials = read_trials(self._path, samples=True, options=options)
        passed = []
        for first in trials:
            if trial is None or str(trial) in (first.name, f"{first.participant} {first.name}"):
                break
            passed.append(first.name)
        else:
            raise InputError(
                f"{path} has no trial named {trial!r}. Choose one of: {', '.join(passed[:20])}."
            )
        self._trials = itertools.chain([first], trials)
        self._playing = first.name

    def describe(self) -> dict[str, Any]:
        file = os.path.basename(self._path)
        return {"source": "replay", "file": file, "trial": self._playing, "speed": self.speed}

    def start_trial(self, trial: TrialFacts) -> None:
        recorded = next(self._trials, None)
        if recorded is None:
            raise InputError(
                f"{self._path} has no trial after {self._playing!r}. "
                "Run fewer trials, or replay a longer recording."
            )
        self._playing = recorded.name
        if trial and _is_of_another_page(recorded, trial.layout):
            warn(
                f"Trial {recorded.name} of {os.path.basename(self._path)} was recorded on another "
                "page than the one shown, so its lines and words mean nothing. Give the recorded "
                "page as the table of lines."
            )
        self._play(_samples_of(recorded))


def _is_of_another_page(recorded: RecordedTrial, shown: Layout) -> bool:
    """By its own words and lines where it has them, and otherwise by where its gaze lies."""
    with contextlib.suppress(InputError):
        if own := recorded.layout:
            spelt = {"".join(word.text for word in each.words) for each in (own, shown)} - {""}
            moved = len(own) != len(shown) or max(abs(own.centres - shown.centres)) > own.pitch / 2
            return len(spelt) > 1 or bool(moved)
    return bool(recorded.fixations and doubt_on_page(recorded.fixations, shown))


def _samples_of(recorded: RecordedTrial) -> Iterator[Sample]:
    samples: Iterator[Sample]
    if recorded.samples is not None and len(recorded.samples):
        samples = (Sample(*row.tolist()) for row in recorded.samples)
    else:
        samples = samples_from_fixations(recorded.fixations, rate=_RATE_FOR_FIXATIONS)
    if (onset := recorded.onset) is not None:
        samples = itertools.dropwhile(lambda sample: sample.time < onset, samples)
    last = None
    for last in samples:
        yield last
    if last:  # Lost gaze ends the last fixation.
        yield Sample(math.nan, math.nan, last.time + _LOST_AFTER_END)
