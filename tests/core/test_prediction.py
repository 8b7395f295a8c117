import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from psychopy_confla import Layout, Line, LineAssigner, Sample
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.saccades import Saccades
from psychopy_confla.evaluation.trials import sampled_pages
from psychopy_confla.sources.scanpath import read_page, samples_from_fixations
from tests.support.gaze import page

CHARACTER = 16


def following(layout, saccades=None):
    return Follower(LineAssigner(layout), saccades=saccades or Saccades())


def places(follower, samples):
    """After each sample: its time, the predictor's place, and the aim's."""
    found = []
    for sample in samples:
        follower.feed([sample])
        found.append((sample.time, follower.predictor.place, follower.aim.place))
    return found


def read(seed=1, rate=1000, noise=0.5):
    looks = read_page(page(8), seed=seed)
    return looks, list(samples_from_fixations([e.fixation for e in looks], rate=rate, noise=noise))


def share_in_place(looks, found, early, column=1):
    times = [each[0] for each in found]
    shown = [found[np.searchsorted(times, e.fixation.start - early) - 1][column] for e in looks[1:]]
    return np.mean(
        [
            place is not None and place[0] == e.line and abs(place[1] - e.fixation.x) < 40
            for place, e in zip(shown, looks[1:], strict=True)
        ]
    )


def test_the_place_is_ahead_of_the_eye_and_learning_improves_it():
    def slow_reader(seed):
        """Whose saccades are far slower than the typical ones, and all of one length."""
        x, samples, chance = 160.0, [], np.random.default_rng(seed)
        for saccade in range(5):
            path = [0.0] * 200 + [*(1 - np.cos(np.linspace(0, np.pi, 50))) / 2 * 12 * CHARACTER]
            for tick, along in enumerate(path, 250 * saccade):
                samples.append(Sample(x + along + chance.normal(0, 0.3), 120, tick / 1000))
            x += 12 * CHARACTER
        return samples

    saccades = Saccades()
    # Halfway through the second saccade, the eye has six characters to go.
    pages = [places(following(page(2), saccades), slow_reader(seed)) for seed in range(4)]
    misses = [abs(each[225][1][1] - 160 - 12 * CHARACTER) / CHARACTER for each in pages]
    assert misses[0] > 2 > 1 > misses[-1]


@pytest.mark.parametrize("rate", [250, 500, 1000, 2000])
def test_it_beats_the_newest_sample(rate):
    looks, samples = read(rate=rate)
    found = places(following(page(8)), samples)
    assert share_in_place(looks, found, 0.013) > share_in_place(looks, found, 0.013, 2) + 0.25


@pytest.mark.parametrize(("rate", "noise"), [(30, 0.5), (60, 0.5), (90, 0.5), (1000, 12)])
def test_where_it_cannot_help_it_is_the_aim(rate, noise):
    found = places(following(page(8)), read(rate=rate, noise=noise)[1])
    assert [ours for _, ours, _ in found] == [aims for *_, aims in found]


def test_a_return_sweep_is_met_near_the_start_of_the_next_line():
    looks, samples = read()
    found = places(following(page(8)), samples)
    firsts = [b for a, b in itertools.pairwise(looks) if b.line == a.line + 1]
    firsts = [each for each in firsts if each.fixation.x < 140 + 6 * CHARACTER]
    assert len(firsts) >= 3
    assert share_in_place([None, *firsts], found, 0.025) > 0.6
    assert share_in_place([None, *firsts], found, 0.025, 2) == 0


def test_it_holds_still_within_fixations_and_puts_wrong_guesses_right():
    looks, samples = read()
    found = places(following(page(8)), samples)
    for look in looks[1:]:
        start, end = look.fixation.start + 0.075, look.fixation.end
        for line, x in (shown := {place for time, place, _ in found if start < time < end}):
            assert (len(shown), line, abs(x - look.fixation.x) < 2 * CHARACTER) == (1, look.line, 1)


@pytest.mark.parametrize("characters", [-1.5, 1.0])
def test_a_microsaccade_moves_nothing(characters):
    path = (
        [0.0] * 300 + [*np.linspace(0, characters * CHARACTER, 12)] + [characters * CHARACTER] * 99
    )
    samples = [Sample(300 + x, 120, tick / 1000) for tick, x in enumerate(path)]
    assert {place for _, place, _ in places(following(page(2)), samples)} == {None, (0, 300)}


def test_text_from_the_right_is_the_mirror_image():
    _, samples = read()
    lines = (Line(e.top, e.bottom, 2000 - e.right, 2000 - e.left, e.text) for e in page(8).lines)
    mirrored = places(
        following(Layout(lines, rtl=True)), [replace(e, x=2000 - e.x) for e in samples]
    )
    plain = places(following(page(8)), samples)
    pairs = [(a[1], b[1]) for a, b in zip(plain, mirrored, strict=True) if a[1]]
    assert np.allclose([a for a, _ in pairs], [(line, 2000 - x) for _, (line, x) in pairs], atol=1)


def test_repeated_stamps_and_single_lost_samples_do_not_stop_it():
    looks, samples = read(rate=2000)
    samples = [replace(e, time=math.floor(1000 * e.time + 0.01) / 1000) for e in samples]
    samples[::37] = [replace(e, x=math.nan, y=math.nan) for e in samples[::37]]
    found = places(following(page(8)), samples)
    assert share_in_place(looks, found, 0.013) > share_in_place(looks, found, 0.013, 2) + 0.2


def test_on_real_gaze_frames_change_nothing_and_nor_are_events_changed(recordings):
    (real,) = sampled_pages(recordings)["1000 Hz"]
    samples = [Sample(*row) for row in real.samples.tolist()]
    each = places(following(real.layout), samples)
    follower, events = following(real.layout), []
    for first in range(0, len(samples) - 17, 17):
        events += follower.feed(samples[first : first + 17])
        assert follower.predictor.place == each[first + 16][1]
    assert events == real.events[: len(events)]


def test_a_long_session_forgets_its_oldest_saccades():
    along, course = Saccades().along, np.array([3.0, 1.5, 0.3, 0.0, 0.0])
    for landing in (6.0, 14.0):
        for _ in range(150):
            along.add(np.tile(course, (20, 1)), 1, landing)
        assert along.landing(course, 1) == pytest.approx(landing, abs=0.1)
