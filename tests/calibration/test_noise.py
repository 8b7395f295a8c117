"""The check on a noisy 60 Hz tracker, in simulated time. With -s, the shares are printed."""

import math

import numpy as np
import pytest

from psychopy_confla import GazeSource, LineTracker, Sample, check_drift
from psychopy_confla.calibration import check, targets
from tests.support.gaze import page

PITCH, TRIES = page().pitch, 100
pytestmark = pytest.mark.filterwarnings("ignore:The drift check failed")


class Noisy(GazeSource):
    """One sample a frame, in lines from the target: ``look(seconds)`` plus noise on each axis."""

    def __init__(self, noise, look=lambda seconds: (0, 0), memory=0.0):
        self.noise, self.look, self.memory = noise, look, memory
        self.random, self.time, self.shown, self.error = np.random.default_rng(1), 0.0, 0.0, 0.0
        self.target = (0, 0)

    def show_target(self, x, y):
        self.target, self.shown = (x, y), self.time

    def poll(self):
        if (look := self.look(self.time - self.shown)) is None:
            return []
        new = self.random.normal(0, self.noise, 2) * math.sqrt(1 - self.memory**2)
        self.error = self.memory * self.error + new
        return [Sample(*(self.target + PITCH * (look + self.error)), self.time)]


@pytest.fixture
def checks(win, monkeypatch):
    def run(source, tries):
        def frame(*_):
            source.time += 1 / 60
            return []

        monkeypatch.setattr(targets.TargetScreen, "show", frame)
        screen = targets.TargetScreen(win)  # Making its stimuli takes longer than a check here.
        monkeypatch.setattr(check, "TargetScreen", lambda *_: screen)
        for module in (check, targets):
            monkeypatch.setattr(module, "now", lambda: source.time)
        reader = LineTracker(win, page(), source)
        return [check_drift(reader)["passed"] for _ in range(tries)]

    return run


@pytest.mark.parametrize("memory", [0, 0.7], ids=["independent", "filtered"])
@pytest.mark.parametrize("lines_off", [0, 2])
def test_noise_of_four_tenths_of_a_line(checks, lines_off, memory):
    passed = sum(checks(Noisy(0.4, lambda _: (0, lines_off), memory), TRIES))
    print(f"\n{lines_off} lines off, memory {memory}: {passed} of {TRIES} passed")
    assert passed == 0 if lines_off else passed >= 0.95 * TRIES


def test_twenty_pixels_of_noise_pass(checks):
    assert all(checks(Noisy(20 / PITCH), 10))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("noise", [0.8, 1.2, 2])
def test_greater_independent_noise_lets_no_far_gaze_pass(checks, noise):
    assert not any(checks(Noisy(noise, lambda _: (0, 2)), 20))


@pytest.mark.parametrize(
    ("noise", "look", "cause"),
    [
        (0.4, lambda _: (0, 2), "lines below the target"),
        (2, lambda _: (0, 0), r"too noisy .* 1\d\d pixels"),
        (0.05, lambda _: (math.nan, math.nan), "not seen in 100%"),
        (0.05, lambda _: None, "No samples came"),
        (0.05, lambda seconds: (1.5 * (seconds // 0.22 % 6), 0), "kept moving"),
        (0.4, lambda seconds: (4 * (seconds // 0.22 % 2), 0), "kept moving"),
        (0.05, lambda seconds: (2 + 1.5 * (seconds // 0.45 % 6), 0), "kept moving"),
    ],
)
def test_a_failure_names_its_cause(checks, noise, look, cause):
    with pytest.warns(UserWarning, match=cause):
        assert checks(Noisy(noise, look), 1) == [False]
