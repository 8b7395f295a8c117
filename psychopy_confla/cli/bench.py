"""``confla bench``: speed, as ratios within one run."""

import argparse
import contextlib
import gc
import importlib.util
import itertools
import math
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from psychopy_confla import GazeSource, LineAssigner, LineTracker, Sample, paginate
from psychopy_confla.analysis.cleaning import Cleaning
from psychopy_confla.analysis.measures import Measuring
from psychopy_confla.analysis.recordings import Choices, Recordings
from psychopy_confla.cli.demo import DISPLAYS, make_display
from psychopy_confla.cli.window import open_window, page_box
from psychopy_confla.core.assigner import MODELS
from psychopy_confla.evaluation.simulation import simulate
from psychopy_confla.files.tables import csv_text
from psychopy_confla.files.text import read_text
from psychopy_confla.resources import shipped_folder
from psychopy_confla.runtime.view import ViewProcess
from psychopy_confla.sources.scanpath import read_page, samples_from_fixations

_SAMPLES_A_FRAME = 4  # 1000 Hz at 240 frames a second.
_FRAMES_A_MINUTE = 14_400
_TURN = 1200  # Frames.
_REFRESH = 1 / 60


class _Feed(GazeSource):
    samples: Sequence[Sample] = ()

    def poll(self) -> Sequence[Sample]:
        return self.samples


def add_arguments(parser: argparse.ArgumentParser) -> None:
    hint = "of gaze in the timed trial; with less than 1, the other parts are shortened too"
    parser.add_argument("--minutes", type=float, default=2.0, help=hint)


def run(arguments: argparse.Namespace) -> None:
    _per_fixation(arguments.minutes)
    _per_study(arguments.minutes)
    win = open_window()
    try:
        _per_update(win, arguments.minutes)
        _with_the_view(win, arguments.minutes)
        _per_display(win, arguments.minutes)
        _per_page(win, arguments.minutes)
        _reading_late(win, arguments.minutes)
    finally:
        win.close()


def _repeats(usual: int, minutes: float) -> int:
    return max(round(usual * min(minutes, 1)), 1)


def _times(action: Callable[[Any], object], items: Iterable[Any]) -> Any:
    spent = []
    for item in items:
        start = time.perf_counter()
        action(item)
        spent.append(time.perf_counter() - start)
    return np.array(spent)


def _per_fixation(minutes: float) -> None:
    trial = simulate(0, noise=10, within=0.25)
    centres, rounds = trial.layout.centres, []
    for _ in range(_repeats(30, minutes)):  # In turns, so that other load falls on all alike.
        actions: list[Any] = [lambda fixation: np.argmin(np.abs(centres - fixation.y))]
        actions += [LineAssigner(trial.layout, model).update for model in MODELS]
        rounds.append([_times(action, trial.fixations).mean() for action in actions])
    nearest, *others = np.median(rounds, axis=0)
    named = dict(zip(MODELS, others, strict=True))
    if importlib.util.find_spec("eyekit"):
        named["Eyekit's slice (whole trial)"] = _slice_time(trial) / len(trial.fixations)
    print(f"Per fixation, mean, 12 lines; nearest line takes {1e6 * nearest:.1f} us")
    for name, spent in named.items():
        print(f"  {name}: {spent / nearest:.1f} x")


def _slice_time(trial: Any) -> float:
    import eyekit

    texts = [line.text for line in trial.layout.lines]
    block = eyekit.TextBlock(texts, position=(360, 161), font_size=26.667, line_height=64)
    rows = [(e.x, e.y, round(1000 * e.start), round(1000 * e.end)) for e in trial.fixations]
    sequences = [eyekit.FixationSequence(rows) for _ in range(3)]
    return float(_times(lambda each: each.snap_to_lines(block, method="slice"), sequences).min())


def _per_study(minutes: float) -> None:
    """Ten times as many trials of a simulated reader, and ten times as much reading in each."""
    trial = simulate(0, noise=10)
    boxes = [
        [word.text, line.top, line.bottom, word.left, word.right, number]
        for number, line in enumerate(trial.layout.lines)
        for word in line.words
    ]
    print("confla measures --drop-strays, on ten times the data")
    with tempfile.TemporaryDirectory() as folder:
        gaze, page = Path(folder, "gaze.csv"), Path(folder, "page.csv")
        page.write_text(csv_text([["word", "top", "bottom", "left", "right", "region"], *boxes]))

        def seconds(by: str, trials: int, readings: int) -> float:
            looks = list(enumerate(trial.fixations * readings))
            rows = ([n, e.x, e.y, at / 4, at / 4 + 0.2] for n in range(trials) for at, e in looks)
            gaze.write_text(csv_text([["trial", "x", "y", "start", "end"], *rows]))
            cleaning, start = Cleaning(drop_strays=True), time.perf_counter()
            found = Recordings([gaze], Choices(lines=page), lambda _: None)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                list(Measuring(by, cleaning).rows(found, found.tell, found.skip))
            return time.perf_counter() - start

        fewest = _repeats(5, minutes)
        sizes = (fewest, 1), (10 * fewest, 1), (fewest, 10)
        for by in ("word", "region", "trial"):
            rounds = [[seconds(by, *size) for size in sizes] for _ in range(_repeats(2, minutes))]
            few, many, long = np.min(rounds, axis=0)
            print(f"  --by {by}: {many / few:.1f} x for more trials, {long / few:.1f} x for longer")


def _frames(
    reader: Any, count: int, each_frame: int = _SAMPLES_A_FRAME, pause: float = 0.0
) -> Iterable[None]:
    """Hands the reader's source each frame's samples, reading the page over and over."""
    fixations = [look.fixation for look in read_page(reader.layout)]
    samples = list(samples_from_fixations(fixations, rate=1000, noise=1))
    for frame in range(count):
        lap, first = divmod(frame * each_frame, len(samples))
        later = lap * (samples[-1].time + 0.001)
        chunk = samples[first : first + each_frame]
        reader.source.samples = [Sample(each.x, each.y, each.time + later) for each in chunk]
        yield
        time.sleep(pause)


@contextlib.contextmanager
def _logged_reader(win: Any, text: Any) -> Iterator[Any]:
    with tempfile.TemporaryDirectory() as folder:
        reader: Any = LineTracker(win, text, _Feed(), log=Path(folder) / "bench")
        yield reader
        reader.stop()
        reader.log.close()


def _per_update(win: Any, minutes: float) -> None:
    from psychopy.visual import Rect

    box = Rect(win, size=(900, 30))

    def move(step: int) -> None:
        box.pos = 0, step % 100
        box.draw()

    rects, ratios = [], []
    with _logged_reader(win, simulate(0).layout) as reader:
        reader.start()
        frames = iter(_frames(reader, round(minutes * _FRAMES_A_MINUTE)))
        # In turns, as a computer's speed changes from moment to moment.
        while len(turn := _times(lambda _: reader.update(), itertools.islice(frames, _TURN))):
            rects.append(np.median(_times(move, range(_TURN // 6))))
            ratios.append(turn / rects[-1])
    spent, rect = np.concatenate(ratios), np.median(rects)
    first, *_, last = map(np.median, np.array_split(spent, 10))
    print(f"reader.update() with a log; moving and drawing a Rect takes {1e6 * rect:.0f} us")
    print(f"  median {np.median(spent):.2f} x, 99th percentile {np.percentile(spent, 99):.2f} x")
    print(f"  median in the first tenth {first:.2f} x, in the last {last:.2f} x")


def _with_the_view(win: Any, minutes: float) -> None:
    """In turns and in real time, with ``confla watch`` following the log and without it."""
    frames = round(minutes * _FRAMES_A_MINUTE / 12)
    spent: dict[bool, list[float]] = {False: [], True: []}
    for watched in (False, True) * 3:
        with _logged_reader(win, simulate(0).layout) as reader, contextlib.ExitStack() as undo:
            if watched:
                view = ViewProcess("--no-browser")
                undo.callback(view.close)
                view.show(reader.log.prefix)
            time.sleep(min(minutes, 1))  # For the view to start.
            reader.start()
            paced = _frames(reader, frames, pause=1 / 240)
            spent[watched] += list(_times(lambda _: reader.update(), paced))
    median, worst = np.percentile(spent[True], (50, 99)) / np.percentile(spent[False], (50, 99))
    print(
        f"  with the view open: median {median:.2f} x, 99th percentile {worst:.2f} x that without"
    )


def _passage(win: Any, length: int = 1000) -> Any:
    passage = read_text(shipped_folder("demo_texts") / "english_adults.txt").strip()
    return page_box(win, (passage + " More words follow." * 30)[:length])


def _per_display(win: Any, minutes: float) -> None:
    plain, text = _passage(win), _passage(win)
    print("A frame with a display, beside the plain 1000 characters")
    for name in DISPLAYS:
        reader = LineTracker(win, text, _Feed())
        steps = (reader.update, make_display(name, reader).draw, text.draw, plain.draw)
        reader.start()
        # In turns, so that other load falls on both alike.
        frames = _frames(reader, _repeats(600, minutes))
        spent = np.mean([_times(lambda step: step(), steps) for _ in frames], axis=0)
        reader.stop()
        print(f"  {name}: {spent[:-1].sum() / spent[-1]:.2f} x of {1e3 * spent[-1]:.2f} ms")


def _read_page(reader: Any, story: str, page: str) -> float:
    """Read a page of a story that is also a variable. Returns the seconds that ``stop`` takes."""
    reader.textbox.text = page
    reader.start({"text": story})
    fixations = [look.fixation for look in read_page(reader.layout)]
    reader.source.samples = list(samples_from_fixations(fixations, rate=60, noise=1))
    reader.update()
    reader.win.flip()
    reader.source.samples = []
    reader.log.flush()
    gc.collect()
    return float(_times(lambda _: reader.stop(), [None])[0])


def _per_page(win: Any, minutes: float) -> None:
    """All pages are alike. The last five take turns with the first pages of new sessions."""
    box, pages = _passage(win), max(_repeats(25, minutes), 8)
    page = paginate(box, box.text * 2)[0]
    story = "\n".join([page] * pages)
    with _logged_reader(win, box) as reader:
        tracemalloc.start()
        held = []
        for text in paginate(box, story)[:-5]:
            _read_page(reader, story, text)
            held.append(tracemalloc.get_traced_memory()[0] / 1e6)
        tracemalloc.stop()
        ratios = []
        for _ in range(5):
            with _logged_reader(win, box) as fresh:
                ratios.append(_read_page(reader, story, page) / _read_page(fresh, story, page))
    print(f"A text of {len(story.split())} words on {pages} pages, with a log")
    print(f"  stop() of the last pages: {np.median(ratios):.2f} x that of a first page")
    print(f"  memory held: {held[1]:.1f} MB after 2 pages, {held[-1]:.1f} MB after {len(held)}")


def _reading_late(win: Any, minutes: float) -> None:
    """Each flip waits for the next refresh of an imagined monitor."""
    from pyglet import gl

    def wait_for_refresh(*_: object) -> None:
        gl.glFinish()
        refresh = math.ceil(time.perf_counter() / _REFRESH) * _REFRESH
        while (left := refresh - time.perf_counter()) > 0:
            time.sleep(max(left - 0.001, 0))

    frames = max(round(min(minutes, 2) * 10 / _REFRESH), 30)
    win.backend.swapBuffers = wait_for_refresh
    print("A moving window at a simulated 60 Hz: from reading gaze to the flip, median")
    for length, read_late in itertools.product((200, 1000), (False, True)):
        text = _passage(win, length)
        reader = LineTracker(win, text, _Feed(), read_late=read_late)
        make_display("window", reader)
        reader.start()
        for _ in _frames(reader, frames, round(1000 * _REFRESH)):
            reader.update()
            text.draw()
            win.flip()
        reader.stop()
        age, dropped = reader.summary["read_to_flip"], reader.summary["dropped_frames"]
        outcome = f"{1e3 * age:.1f} ms, {dropped} of {frames} frames dropped"
        print(f"  {length} characters, read_late={read_late}: {outcome}")
