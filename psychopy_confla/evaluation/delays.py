"""How soon displays are in place on real gaze, judged by the EyeLink's own fixations.

Each frame takes the samples up to its moment, and is shown one refresh later.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.events import Move, ScoredFixation
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.trigger import LATEST, Boundary, Trigger
from psychopy_confla.evaluation.sampled import SampledPage, sampled_pages
from psychopy_confla.evaluation.scoring import Table

FRAME_RATES = (60, 144, 240)
_NEAR = 2.5  # Letters.
_SETTLED = 0.05
_PREVIEW_READ = 0.07


class _Track(NamedTuple):
    """From each ``time`` on, a window stands on this line and letter."""

    time: NDArray[np.float64]
    line: NDArray[np.int_]
    letter: NDArray[np.float64]


def window_delays(folder: Path) -> Table:
    """Per cent of saccades after which it is in place, and of fixations in which it moves."""
    table: Table = [
        ["window", "along a line", "return sweeps", "after blinks", "moves once settled"]
    ]
    for (name, pages), rate in itertools.product(sampled_pages(folder).items(), FRAME_RATES):
        for kind, track in (("MovingWindow", _aimed), ("newest sample", _newest)):
            outcomes = [e for page in pages for e in window_outcomes(page, track(page, rate))]
            shares = (_share([met for what, met, _ in outcomes if what == c]) for c in table[0][1:])
            table.append([f"{name}, {rate} fps, {kind}", *shares])
    return table


def boundary_delays(folder: Path) -> Table:
    """With a target on every word; per cent of targets, or of the fixations on them."""
    table: Table = [["boundary", "valid", "agrees with EyeLink", "preview met for over 70 ms"]]
    for (name, pages), rate in itertools.product(sampled_pages(folder).items(), FRAME_RATES):
        outcomes = [each for page in pages for each in boundary_outcomes(page, rate)]
        shares = (_share([met for what, met, _ in outcomes if what == c]) for c in table[0][1:])
        table.append([f"{name}, {rate} fps", *shares])
    return table


def onset_errors(folder: Path) -> Table:
    """Milliseconds by which our fixations begin after the EyeLink's."""
    table: Table = [["onsets", "median", "median size", "per cent within 4 ms"]]
    for name, pages in sampled_pages(folder).items():
        errors = 1000 * np.array([error for page in pages for error in _onset_errors(page)])
        sizes = np.abs(errors).round(3)
        table.append([name, float(np.median(errors)), float(np.median(sizes)), _share(sizes <= 4)])
    return table


def window_outcomes(page: SampledPage, track: _Track) -> Iterator[tuple[str, bool, Fixation]]:
    moved = track.time[1:][(np.diff(track.line) != 0) | (np.diff(track.letter) != 0)]
    for (before, earlier), (fixation, line) in itertools.pairwise(page.looks):
        shown = np.searchsorted(track.time, fixation.start + LATEST, "right") - 1
        off = abs(track.letter[shown] - fixation.x / page.layout.character_width)
        in_place = bool(shown >= 0 and track.line[shown] == line and off <= _NEAR)
        if page.blinked(before, fixation):
            yield "after blinks", in_place, fixation
        elif line >= earlier:
            yield "along a line" if line == earlier else "return sweeps", in_place, fixation
        within = (moved > fixation.start + _SETTLED) & (moved <= fixation.end)
        yield "moves once settled", bool(within.any()), fixation


def boundary_outcomes(page: SampledPage, rate: float) -> Iterator[tuple[str, bool, Any]]:
    boundaries = list(_on_every_word(page.layout))
    trigger = Trigger(page.layout, boundaries)
    for boundary in trigger.take(page.events):
        boundary.flipped = float(_shown(boundary.crossed, rate))
    for boundary in boundaries[1:]:  # Nothing comes before the first word.
        result = trigger.result(boundary)
        yield "valid", result["valid"], result
        yield "agrees with EyeLink", result["valid"] == _judge(page, boundary), result
    for fixation, line in page.looks:
        if word := page.layout.word_at(line, fixation.x):
            until = min(boundaries[word].flipped or math.inf, fixation.end)
            yield "preview met for over 70 ms", until - fixation.start > _PREVIEW_READ, fixation


def _judge(page: SampledPage, boundary: Boundary) -> bool:
    """Set off by the saccade that first led past it, without a blink, and shown in time."""
    place = boundary.line, -math.inf if boundary.x is None else boundary.x
    for (launch, _), (landing, line) in itertools.pairwise(page.looks):
        if (line, landing.x) >= place and boundary.crossed and boundary.flipped:
            in_saccade = launch.end <= boundary.crossed
            in_time = boundary.flipped - landing.start <= LATEST
            return in_saccade and in_time and not page.blinked(launch, landing)
    return False


def _on_every_word(layout: Layout) -> Iterator[Boundary]:
    for number, line in enumerate(layout.lines):
        ends = [None, *(word.right for word in line.words)]
        for word, x in zip(line.words, ends, strict=False):
            yield Boundary(number, x, number, word.left, word.right)


def _onset_errors(page: SampledPage) -> Iterator[float]:
    ours = [event.fixation for event in page.events if isinstance(event, ScoredFixation)]
    for (before, _), (theirs, _) in itertools.pairwise(page.looks):
        overlapping = (e for e in ours if e.end > theirs.start + _SETTLED and e.start < theirs.end)
        if (first := next(overlapping, None)) and not page.blinked(before, theirs):
            yield first.start - theirs.start


def _aimed(page: SampledPage, rate: float) -> _Track:
    moves = [(e.time, e.line, e.x) for e in page.events if isinstance(e, Move)]
    return _track(page.layout, rate, *np.array(moves).T)


def _newest(page: SampledPage, rate: float) -> _Track:
    """The usual window: on the newest sample, and on the line that is nearest to it."""
    x, y, time = page.samples[np.isfinite(page.samples[:, 0])].T
    return _track(page.layout, rate, time, np.abs(y[:, None] - page.layout.centres).argmin(1), x)


def _track(layout: Layout, rate: float, time: Any, line: Any, x: Any) -> _Track:
    shown = _shown(time, rate)
    last_of_frame = np.append(np.diff(shown) > 0, True)
    left, width = min(each.left for each in layout.lines), layout.character_width
    letter = np.floor((x - left) / width) + 0.5 + left / width
    return _Track(shown[last_of_frame], line[last_of_frame], letter[last_of_frame])


def _shown(time: Any, rate: float) -> Any:
    return (np.ceil(time * rate) + 1) / rate


def _share(outcomes: Sequence[bool] | NDArray[np.bool_]) -> float:
    return 100 * float(np.mean(outcomes)) if len(outcomes) else math.nan
