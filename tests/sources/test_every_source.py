"""What holds for every source, each with a participant who reads three lines."""

import json
import math
import time

import numpy as np
import pytest

from psychopy_confla import LineTracker, Sample, open_source
from psychopy_confla.clock import now
from psychopy_confla.files.tables import csv_text
from psychopy_confla.log.reading import replay_log
from psychopy_confla.screen import Screen
from psychopy_confla.sources.opening import SOURCES
from psychopy_confla.sources.scanpath import samples_from_fixations
from tests.support.builder import read_csv
from tests.support.gaze import fixations_at, page, reading
from tests.support.trials import TOBIIS

LAYOUT = page(3)
FIXATIONS = fixations_at(reading(LAYOUT, range(3)))


class Participant:
    """``source`` gives their gaze; call ``frame`` before each poll."""

    def __init__(self, kind, request, win, folder):
        self.kind, self._win, self._wire, self._seconds = kind.split("_")[0], win, None, 0.0
        options = {}
        if kind in ("eyelink", *TOBIIS, "iohub"):
            self._wire = request.getfixturevalue(kind)
            self._samples = samples_from_fixations(FIXATIONS, rate=250, noise=0.5)
        elif kind == "simulated":
            options = {"speed": 4, "drift": 0, "rereading": 0}
        elif kind == "replay":
            rows = ([each.x, each.y, each.start, each.end] for each in FIXATIONS)
            (folder / "gaze.csv").write_text(csv_text([["x", "y", "start", "end"], *rows]))
            options = {"speed": 4, "path": folder / "gaze.csv"}
        self.source = open_source(self.kind, win, **options)

    def frame(self):
        self._seconds += 0.01
        if self._wire:
            new = [each for _, each in zip(range(4), self._samples, strict=False)]
            self._wire.send([(each.x, each.y, each.time) for each in new])
            self._wire.time = new[-1].time if new else self._wire.time
        elif self.kind == "mouse":
            from psychopy.event import Mouse

            look = FIXATIONS[min(int(self._seconds / 0.12), len(FIXATIONS) - 1)]
            Mouse(win=self._win).setPos(Screen(self._win).to_window(look.x, look.y))
            self._win.flip()
        time.sleep(0.01)

    def read(self, reader, until):
        for _ in range(2000):
            self.frame()
            reader.update()
            if reader.line == until:
                return
        pytest.fail(f"line {until} was never reached")


@pytest.fixture(params=[*(each for each in SOURCES if each != "tobii"), *TOBIIS])
def participant(request, win, tmp_path):
    made = Participant(request.param, request, win, tmp_path)
    yield made
    made.source.close()


@pytest.fixture
def reader(win, participant, tmp_path):
    made = LineTracker(win, LAYOUT, participant.source, log=tmp_path / "p")
    yield made
    made.stop()


def test_reading_is_followed_logged_and_replayed(participant, reader, tmp_path):
    entered = []
    reader.on("enter_line", entered.append)
    reader.start()
    participant.read(reader, until=2)
    assert (entered, reader.tracking) == ([0, 1, 2], True)
    reader.stop()
    logged = read_csv(tmp_path / "p_fixations.csv")
    ((_, replayed),) = replay_log(str(tmp_path / "p"))
    assert [float(row["confidence"]) for row in logged] == [e.answer.confidence for e in replayed]
    described = json.loads((tmp_path / "p_trials.jsonl").read_text("utf-8"))["source"]
    assert described["source"] == reader.summary["source"] == participant.kind


@pytest.mark.parametrize("units", ["pix", "height"])
def test_samples_are_in_our_pixels_and_on_our_clock(win, participant, reader, units):
    # ioHub keeps the units that the window had at its launch, and so do we.
    win.units = units
    began, samples = now(), []
    reader.start()
    for _ in range(8):
        participant.frame()
        samples += participant.source.poll()
    assert all(isinstance(each, Sample) for each in samples)
    times = [each.time for each in samples]
    assert times[0] == pytest.approx(began, abs=0.5)
    assert np.all(np.diff(times) > 0)
    first = next(each for each in samples if math.isfinite(each.x))
    assert (first.x, first.y) == pytest.approx((FIXATIONS[0].x, FIXATIONS[0].y), abs=45)
    assert first.y == pytest.approx(LAYOUT.centres[0], abs=10)


def test_a_pause_records_nothing_and_reading_goes_on(participant, reader, tmp_path):
    reader.start()
    participant.read(reader, until=0)
    reader.pause()
    held = reader.raw_gaze
    for _ in range(30):
        participant.frame()
        reader.update()
    assert (reader.raw_gaze, reader.tracking) == (held, False)
    reader.play()
    participant.read(reader, until=1)
    reader.stop()
    times = [float(row["time"]) for row in read_csv(tmp_path / "p_samples.csv")]
    assert times == sorted(times)


def test_the_source_keeps_nothing_of_the_session(participant, reader):
    reader.start()
    participant.read(reader, until=1)
    reader.stop()
    kept = {"drift_prior", "next_trial", "calibration_doubt", "setup_options", "records_for_trial"}
    assert not kept & set(vars(participant.source))


def test_closing_twice_mid_trial_loses_nothing(participant, reader, tmp_path):
    reader.start()
    participant.read(reader, until=1)
    participant.source.close()
    participant.source.close()
    reader.stop()
    assert reader.summary["fixations"] == len(read_csv(tmp_path / "p_fixations.csv")) > 3
