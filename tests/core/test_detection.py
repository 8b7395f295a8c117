import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat

from psychopy_confla import Fixation, LineAssigner, Sample
from psychopy_confla.core.detection import FixationDetector
from psychopy_confla.core.events import Gap, LineChange
from psychopy_confla.core.follower import Follower
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.sources.scanpath import read_page, samples_from_fixations
from tests.support.gaze import fixations_at, page, reading


def detect(samples, character=16, kind=Fixation):
    detector = FixationDetector(character)
    found = [each for sample in samples for each in detector.push(sample)] + detector.finish()
    return [each for each in found if isinstance(each, kind)]


def pair_off(true, found):
    """Indices matched one to one, where they overlap for half of the shorter."""
    pairs, free = {}, dict(enumerate(found))
    for index, one in enumerate(true):
        for key, other in free.items():
            overlap = min(one.end, other.end) - max(one.start, other.start)
            if overlap >= min(one.end - one.start, other.end - other.start) / 2:
                pairs[index] = free.pop(key)
                break
    return pairs


@pytest.mark.parametrize("eye", ["left", "right"])
def test_finds_the_eyelinks_own_fixations(recordings, eye):
    long = hits = detected = invented = 0
    for trial in read_trials(recordings / "oral_reading" / "1950138.asc", eye=eye, samples=True):
        found = detect((Sample(*row) for row in trial.samples.tolist()), character=10.75)
        pairs = pair_off(trial.fixations, found)
        wanted = [i for i, each in enumerate(trial.fixations) if each.end - each.start >= 0.076]
        long, hits = long + len(wanted), hits + sum(index in pairs for index in wanted)
        detected, invented = detected + len(found), invented + len(found) - len(pairs)
    print(f"{eye}: found {hits / long:.1%} of {long}, invented {invented / detected:.1%}")
    assert hits / long >= 0.95
    assert invented / detected <= 0.05


def test_agrees_with_the_lund_coder(recordings):
    ours, theirs = [], []
    for path in sorted((recordings / "lund2013").glob("*.mat")):
        rows = loadmat(path)["ETdata"]["pos"][0, 0]
        rows = rows[rows[:, 0] > 0]
        times, lost = rows[:, 0] / 1e6, (rows[:, 3] == 0) & (rows[:, 4] == 0)
        rows[lost, 3:5] = math.nan
        inside = np.zeros(len(rows), dtype=bool)
        # Pictures have no characters; 10.5 px is a third of a degree.
        for each in detect(map(Sample, rows[:, 3], rows[:, 4], times), character=10.5):
            inside |= (times >= each.start) & (times <= each.end)
        ours.extend(inside)
        theirs.extend(rows[:, 5] == 1)
    a, b = np.mean(ours), np.mean(theirs)
    chance = a * b + (1 - a) * (1 - b)
    kappa = (np.mean(np.equal(ours, theirs)) - chance) / (1 - chance)
    print(f"kappa {kappa:.3f}")
    assert kappa >= 0.75


@pytest.mark.parametrize("rate", [30, 60, 120, 250, 500, 1000, 2000])
@pytest.mark.parametrize("noise", [0.5, 5])
def test_adapts_to_rate_and_noise(rate, noise):
    true = [look.fixation for look in read_page(page(12), seed=1)]
    found = detect(samples_from_fixations(true, rate=rate, noise=noise))
    matched = len(pair_off(true, found))
    assert matched >= 0.93 * len(true)
    assert matched >= 0.95 * len(found)


@pytest.mark.parametrize("rate", [30, 60, 250, 500, 1000, 2000])
def test_the_line_changes_soon_after_landing(rate):
    layout, delays = page(12), []
    for seed in range(3):
        true = [look.fixation for look in read_page(layout, seed=seed)]
        events = Follower(LineAssigner(layout)).feed(
            samples_from_fixations(true, rate=rate, noise=1)
        )
        for change in (event for event in events if isinstance(event, LineChange)):
            delays.append(change.decided - max(f.start for f in true if f.start <= change.decided))
    print(f"{rate} Hz: {1000 * np.median(delays):.0f} ms")
    assert len(delays) >= 36
    assert np.median(delays) <= (0.04 if rate >= 250 else 3 / rate)


@given(st.lists(st.integers(1, 400), min_size=1, max_size=8))
def test_frames_do_not_matter(sizes):
    layout = page(2)
    samples = list(samples_from_fixations(fixations_at(reading(layout, [0, 1])), rate=250, noise=2))
    whole = Follower(LineAssigner(layout)).feed(samples)
    follower, events = Follower(LineAssigner(layout)), []
    while samples:
        for size in sizes:
            events += follower.feed(samples[:size])
            del samples[:size]
    assert events == whole


def test_survives_bad_timestamps():
    true = fixations_at(reading(page(), [0, 1]))
    samples = list(samples_from_fixations(true, rate=500, noise=0.5))
    messy = [
        each for index, one in enumerate(samples) for each in (one, one, samples[index // 2 * 2])
    ]
    messy.insert(375, Sample(200, 120, 1e6))
    messy.insert(900, Sample(200, 120, math.nan))
    assert len(pair_off(true, detect(messy))) == len(true)


def test_tells_blinks_from_silence():
    def stare(start):
        return [Sample(100, 100, start + tick / 500) for tick in range(100)]

    blink = [Sample(math.nan, math.nan, 0.2 + tick / 500) for tick in range(100)]
    samples = stare(0) + blink + stare(0.4) + stare(5)
    assert [gap.cause for gap in detect(samples, kind=Gap)] == ["blink", "no_data"]
    assert len(detect(samples)) == 3
