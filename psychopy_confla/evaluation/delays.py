"""How soon displays are in place on real gaze, judged by the EyeLink's own fixations.

Each frame takes the samples up to its moment, and is shown one refresh later.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.events import Move, scored_fixations
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.saccades import NEAR, Saccades
from psychopy_confla.core.trigger import LATEST, Boundary, Trigger
from psychopy_confla.evaluation.scoring import Table
from psychopy_confla.evaluation.trials import SampledPage, sampled_pages, without_text

FRAME_RATES = (60, 144, 240)
_LAG, _WITH_LAG = 0.008, "with 8 ms of lag"
_WINDOW_COLUMNS = (
    *("along a line", "return sweeps", "after blinks", "moves once settled"),
    *("by landing", _WITH_LAG, "sweeps with the lag"),
)
_SETTLED = 0.05
_PREVIEW_READ = 0.07
# Where frames fall among the samples is chance, so each page is run with each of these.
_PHASES = (0.0, 0.25, 0.5, 0.75)

# A column, and whether one case met it.
_Outcome = tuple[str, bool]
# Rows of a sample's time, and the line and x that a window has from then on.
_Moves = NDArray[np.float64]
_EVERY = 4  # Of 250 samples a second.
# Seconds: it takes two such samples longer to see a landing.
_SETTLED_WHEN_SLOW = _SETTLED + 2 * _EVERY / 250


class _Monitor(NamedTuple):
    rate: float
    phase: float

    def shown(self, time: Any) -> Any:
        """When a sample of this time first has an effect on the screen."""
        return (np.ceil(time * self.rate - self.phase) + self.phase + 1) / self.rate


class _Track(NamedTuple):
    """From each ``time`` on, a window stands on this line and letter."""

    time: NDArray[np.float64]
    line: NDArray[np.int_]
    letter: NDArray[np.float64]


def window_delays(folder: Path) -> Table:
    """Per cent of saccades after which it is in place, and of fixations in which it moves."""
    table: Table = [["window", *_WINDOW_COLUMNS]]
    for name, pages in sampled_pages(folder).items():
        kinds = {
            "MovingWindow": list(_predicted(pages)),
            "without prediction": list(map(_aimed, pages)),
            "newest sample": list(map(_newest, pages)),
        }
        for rate, (kind, moves) in itertools.product(FRAME_RATES, kinds.items()):
            shares = _window_shares(pages, moves, rate, _WINDOW_COLUMNS)
            table.append([f"{name}, {rate} fps, {kind}", *shares])
    return table


def prediction_limits(folder: Path) -> Table:
    """The pages read aloud with fewer samples or added noise, at 144 frames a second."""
    columns = ("by landing", "moves once settled")
    table: Table = [["gaze", *(f"{e}{how}" for e in columns for how in ("", ", without"))]]
    for every, noise in ((1, 0.0), (2, 0.0), (3, 0.0), (1, 0.15), (1, 0.3), (1, 0.6)):
        pages = _degraded(folder, every, noise, np.random.default_rng(0))
        both = list(_predicted(pages)), list(map(_aimed, pages))
        shares = zip(*(_window_shares(pages, moves, 144, columns) for moves in both), strict=True)
        table.append([f"{250 / every:.0f} Hz, noise {noise:g}", *itertools.chain(*shares)])
    return table


def boundary_delays(folder: Path) -> Table:
    """With a target on every word; per cent of targets, or of the fixations on them."""
    columns = ("valid", "agrees with EyeLink", "preview met for over 70 ms")
    table: Table = [["boundary", *columns]]
    for (name, pages), rate in itertools.product(sampled_pages(folder).items(), FRAME_RATES):
        runs = (_boundary_outcomes(page, _Monitor(rate, at)) for page in pages for at in _PHASES)
        table.append([f"{name}, {rate} fps", *_shares(runs, columns)])
    return table


def onset_errors(folder: Path) -> Table:
    """Milliseconds by which our fixations begin after the EyeLink's."""
    table: Table = [["onsets", "median", "median size", "per cent within 4 ms"]]
    for name, pages in {**sampled_pages(folder), "500 Hz, no text": without_text(folder)}.items():
        errors = 1000 * np.array([error for page in pages for error in _onset_errors(page)])
        sizes = np.abs(errors).round(3)
        table.append([name, np.median(errors), np.median(sizes), 100 * np.mean(sizes <= 4)])
    return table


def noise_effects(folder: Path) -> Table:
    """The pages read aloud at 62.5 Hz with white noise added; per cent of the true fixations."""
    table: Table = [["noise, characters", "merged with a neighbour", "window moves once settled"]]
    chance = np.random.default_rng(0)
    for noise in (0, 0.3, 0.6, 0.9, 1.5):
        outcomes = list(map(_noise_outcomes, _degraded(folder, _EVERY, noise, chance)))
        table.append([f"{noise:g}", *(100 * np.vstack(outcomes).mean(axis=0)).tolist()])
    return table


def _degraded(
    folder: Path, every: int, noise: float, chance: np.random.Generator
) -> list[SampledPage]:
    """The pages read aloud, with one in ``every`` samples and white ``noise`` in characters."""
    pages = []
    for page in sampled_pages(folder)["250 Hz"]:
        samples = page.samples[::every].copy()
        samples[:, :2] += chance.normal(0, noise * page.layout.character_width, (len(samples), 2))
        pages.append(replace(page, samples=samples))
    return pages


def _noise_outcomes(page: SampledPage) -> list[tuple[bool, bool]]:
    ours = [each.fixation for each in scored_fixations(page.events)]
    moves = np.array([event.time for event in page.events if isinstance(event, Move)])
    middles = np.array([(each.start + each.end) / 2 for each, _ in page.looks])
    covered = [(middles >= each.start) & (middles <= each.end) for each in ours]
    merged = np.any([each & (each.sum() > 1) for each in covered], axis=0)
    moved = [any((moves > e.start + _SETTLED_WHEN_SLOW) & (moves < e.end)) for e, _ in page.looks]
    return list(zip(merged, moved, strict=True))


def _window_shares(
    pages: list[SampledPage], moves: list[_Moves], rate: float, columns: Sequence[str]
) -> list[float]:
    runs = itertools.product(zip(pages, moves, strict=True), _PHASES)
    tracks = ((page, _track(page.layout, _Monitor(rate, at), *own.T)) for (page, own), at in runs)
    return _shares(itertools.starmap(_window_outcomes, tracks), columns)


def _window_outcomes(page: SampledPage, track: _Track) -> Iterator[_Outcome]:
    moved = track.time[1:][(np.diff(track.line) != 0) | (np.diff(track.letter) != 0)]
    for (before, earlier), (fixation, line) in itertools.pairwise(page.looks):
        shown = np.searchsorted(track.time, fixation.start + np.array([LATEST, 0, -_LAG]), "right")
        off = abs(track.letter[shown - 1] - fixation.x / page.layout.character_width)
        soon, at_once, early = (shown > 0) & (track.line[shown - 1] == line) & (off <= NEAR)
        if page.blinked(before, fixation):
            yield "after blinks", soon
        elif line > earlier:
            yield from (("return sweeps", soon), ("sweeps with the lag", early))
        elif line == earlier:
            yield from (("along a line", soon), ("by landing", at_once), (_WITH_LAG, early))
        within = (moved > fixation.start + _SETTLED) & (moved <= fixation.end)
        yield "moves once settled", bool(within.any())


def _boundary_outcomes(page: SampledPage, monitor: _Monitor) -> Iterator[_Outcome]:
    boundaries = list(_on_every_word(page.layout))
    trigger = Trigger(page.layout, boundaries)
    for boundary in trigger.take(page.events):
        boundary.flipped = float(monitor.shown(boundary.crossed))
    for boundary in boundaries[1:]:  # Nothing comes before the first word.
        result = trigger.result(boundary)
        yield "valid", result["valid"]
        yield "agrees with EyeLink", result["valid"] == _judge(page, boundary)
    for fixation, line in page.looks:
        if word := page.layout.word_at(line, fixation.x):
            until = min(boundaries[word].flipped or math.inf, fixation.end)
            yield "preview met for over 70 ms", until - fixation.start > _PREVIEW_READ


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
    ours = [each.fixation for each in scored_fixations(page.events)]
    for (before, _), (theirs, _) in itertools.pairwise(page.looks):
        overlapping = (e for e in ours if e.end > theirs.start + _SETTLED and e.start < theirs.end)
        if (first := next(overlapping, None)) and not page.blinked(before, theirs):
            yield first.start - theirs.start


def _predicted(pages: list[SampledPage]) -> Iterator[_Moves]:
    """Each session begins knowing nothing of its reader, and learns as a live one does."""
    sessions: dict[str, Saccades] = defaultdict(Saccades)
    for page in pages:
        follower = Follower(LineAssigner(page.layout), saccades=sessions[page.session])
        assert follower.predictor
        moves = []
        for row in page.samples.tolist():
            follower.feed([Sample(*row)])
            if place := follower.predictor.place:
                moves.append((follower.time, *place))
        yield np.array(moves)


def _aimed(page: SampledPage) -> _Moves:
    return np.array([(e.time, e.line, e.x) for e in page.events if isinstance(e, Move)])


def _newest(page: SampledPage) -> _Moves:
    """The usual window: on the newest sample, and on the line that is nearest to it."""
    x, y, time = page.samples[np.isfinite(page.samples[:, 0])].T
    return np.column_stack([time, np.abs(y[:, None] - page.layout.centres).argmin(1), x])


def _track(layout: Layout, monitor: _Monitor, time: Any, line: Any, x: Any) -> _Track:
    shown = monitor.shown(time)
    last_of_frame = np.append(np.diff(shown) > 0, True)
    left, width = min(each.left for each in layout.lines), layout.character_width
    letter = np.floor((x - left) / width) + 0.5 + left / width
    return _Track(shown[last_of_frame], line[last_of_frame], letter[last_of_frame])


def _shares(runs: Iterable[Iterator[_Outcome]], columns: Sequence[str]) -> list[float]:
    met: dict[str, list[bool]] = defaultdict(list)
    for column, outcome in itertools.chain.from_iterable(runs):
        met[column].append(outcome)
    return [100 * float(np.mean(each)) if each else math.nan for each in map(met.get, columns)]
