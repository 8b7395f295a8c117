"""A real recording and faults, through each tracker's wire."""

import itertools
import math

import pytest

from psychopy_confla.clock import now
from psychopy_confla.sources.eyes import Eyes
from tests.support.builder import (
    read_csv,
)
from tests.support.trials import TOBIIS, events_in, lines_in, play, trial_on, wire_for

vendors = pytest.mark.parametrize("kind", ["eyelink", *TOBIIS])


@pytest.fixture(scope="session")
def replayed_lines(_window, story, recordings, tmp_path_factory):
    log, path = tmp_path_factory.mktemp("replay") / "p", recordings / "oral_reading" / "1950138.asc"
    with trial_on(_window, "replay", story[1], log, path=path, speed=1e9) as reader:
        reader.update()
    return lines_in(log)


@pytest.mark.parametrize("kind", ["eyelink", *TOBIIS, "iohub"])
@pytest.mark.parametrize("left", [True, False], ids=["two eyes", "one eye"])
def test_gives_the_same_lines_as_replay(request, win, kind, left, story, replayed_lines, tmp_path):
    wire, (trial, layout) = wire_for(request, kind, story), story
    with trial_on(win, kind, layout, tmp_path / "live") as reader:
        play(wire, reader, trial.samples, left=left)
    assert lines_in(tmp_path / "live") == replayed_lines != []
    first = read_csv(tmp_path / "live_samples.csv")[0]
    assert now() - 60 < float(first["time"]) < now() + 0.1
    assert (float(first["x"]), float(first["y"])) == pytest.approx(trial.samples[0, :2], abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        *itertools.product(["eyelink", *TOBIIS, "iohub"], ["link_lost", "stall"]),
        *itertools.product(["eyelink", *TOBIIS], ["overflow"]),
    ],
)
def test_a_fault_loses_nothing_before_it(request, win, kind, fault, story, tmp_path, monkeypatch):
    wire, (trial, layout) = wire_for(request, kind, story), story
    if fault == "overflow" and getattr(wire, "sdk", 2) == 1:
        pytest.skip("SDK 1 tells of no overflow")
    before, after = trial.samples[:2000], trial.samples[3250:4500]
    with trial_on(win, kind, layout, tmp_path / "cut") as reader:
        play(wire, reader, before)
    with trial_on(win, kind, layout, tmp_path / "p") as reader:
        play(wire, reader, before)
        if fault == "stall":
            monkeypatch.setattr("psychopy_confla.runtime.link.now", lambda: now() + 5)
        else:
            wire.fault(fault)
        reader.update()
        assert not reader.tracking or fault == "overflow"
        wire.fault("link_restored")
        play(wire, reader, after)
        assert reader.tracking
    kept, whole = lines_in(tmp_path / "cut"), lines_in(tmp_path / "p")
    assert whole[: len(kept)] == kept
    assert len(whole) > len(kept) + 10
    events = read_csv(tmp_path / "p_events.csv")
    assert any("no_data" in row["details"] for row in events)
    assert ("tracking_lost" if fault == "stall" else fault) in {row["kind"] for row in events}


@vendors
def test_a_link_that_is_still_down_does_not_end_the_study(request, win, kind, story, tmp_path):
    wire, (trial, layout) = wire_for(request, kind, story), story
    with trial_on(win, kind, layout, tmp_path / "p") as reader:
        reader.stop()
        wire.fault("link_lost")
        with pytest.warns(UserWarning, match="link is down"):
            reader.start()
        reader.update()
        assert not reader.tracking
        wire.fault("link_restored")
        reader.update()
        play(wire, reader, trial.samples[:2000])
        assert (reader.tracking, reader.line) == (True, 1)
    assert events_in(tmp_path / "p")[1:4] == ["reopening_failed", "link_lost", "link_restored"]


def test_gaze_does_not_jump_when_an_eye_drops_out():
    eyes = Eyes()
    assert eyes.gaze(100 + 90j, 120 + 110j) == eyes.gaze(None, 120 + 110j) == (110, 100)
    assert math.isnan(eyes.gaze(None, None)[0])
