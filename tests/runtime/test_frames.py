"""On a clock of the tests' own, so that the machine's load plays no part."""

import inspect
import math
import random
from types import SimpleNamespace

import pytest

from psychopy_confla import LineTracker
from psychopy_confla.core.drift.line_filter import LineFilter
from psychopy_confla.runtime import frames
from psychopy_confla.sources.scanpath import samples_from_fixations
from tests.support.builder import read_csv
from tests.support.gaze import Scripted, fixations_at, page, reading


@pytest.fixture
def monitor(win, monkeypatch):
    """Makes the real window's flips wait for a refresh."""
    monitor = SimpleNamespace(time=0.0, refresh=1 / 60, notice=0.0)

    def sleep(seconds):
        monitor.time += seconds + 0.0001

    def swap(*_):
        monitor.time = monitor.refresh * (
            math.floor((monitor.time + monitor.notice) / monitor.refresh + 1e-6) + 1
        )

    monkeypatch.setattr(frames, "now", lambda: monitor.time)
    monkeypatch.setattr(frames, "time", SimpleNamespace(sleep=sleep))
    monkeypatch.setattr(win.backend, "swapBuffers", swap)
    return monitor


def show(reader, monitor, drawing_times):
    for seconds in drawing_times:
        reader.update()
        monitor.time += seconds
        reader.win.flip()


def summary_of(win, monitor, drawing_times, **options):
    reader = LineTracker(win, page(), Scripted(), **options)
    reader.start()
    show(reader, monitor, drawing_times)
    reader.stop()
    return reader.summary


def test_reading_late_gains_half_a_refresh_and_drops_nothing(win, monitor):
    chance = random.Random(0)
    drawing = [chance.uniform(0.002, 0.004) for _ in range(120)]
    early, late = (summary_of(win, monitor, drawing, read_late=each) for each in (False, True))
    assert early["read_to_flip"] - late["read_to_flip"] > 0.008
    assert early["dropped_frames"] == late["dropped_frames"] == 0


@pytest.mark.parametrize("rate", [60, 144])
def test_reading_late_gives_way_to_slower_drawing(win, monitor, rate):
    monitor.refresh = 1 / rate
    summary = summary_of(win, monitor, [0.001] * 30 + [0.8 / rate] * 60, read_late=True)
    assert summary["refresh"] == pytest.approx(1 / rate, abs=1e-4)
    assert 1 <= summary["dropped_frames"] <= 2


def test_a_desktop_that_wants_frames_early_is_learnt_once(win, monitor):
    monitor.notice = 0.0032
    first, second = (summary_of(win, monitor, [0.002] * 60, read_late=True) for _ in range(2))
    assert (first["dropped_frames"], second["dropped_frames"]) == (5, 0)
    assert second["read_to_flip"] < 0.008


def test_the_onset_and_dropped_frames_are_logged_but_no_pause(reader, monitor):
    reader.start()
    show(reader, monitor, [0.002] * 12 + [0.04, 0.002])
    reader.pause()
    monitor.time += 5
    reader.play()
    show(reader, monitor, [0.002] * 3)
    reader.stop()
    assert (reader.summary["frames"], reader.summary["dropped_frames"]) == (17, 2)
    events = read_csv(f"{reader.log.prefix}_events.csv")
    (onset,) = (float(row["time"]) for row in events if row["kind"] == "text_onset")
    assert onset == reader.summary["onset"] == pytest.approx(1 / 60)


def test_a_landings_frame_finds_the_model_rehearsed_and_the_log_holding_back(reader, monkeypatch):
    calls, weigh = [], LineFilter._weigh

    def noting(*given):
        calls.append(("work_ahead" in [e.function for e in inspect.stack(0)], log.asked))
        return weigh(*given)

    log = reader.log.holding_back
    monkeypatch.setattr(LineFilter, "_weigh", noting)
    reader.start()
    for sample in samples_from_fixations(fixations_at(reading(reader.layout, [0, 1])), rate=250):
        reader.source.waiting = [sample]
        reader.update()
    assert calls.count((True, True)) > 0.7 * len(calls)
    assert all(asked for _, asked in calls)
    assert not log.asked
