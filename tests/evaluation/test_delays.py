import numpy as np
import pytest

from psychopy_confla import LineAssigner, Sample
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.progress import Progress
from psychopy_confla.evaluation.delays import (
    boundary_delays,
    noise_effects,
    onset_errors,
    window_delays,
)
from psychopy_confla.evaluation.trials import sampled_pages

pytestmark = pytest.mark.xdist_group("delays")  # So that each page is followed only once.


def rows_of(table, wanted):
    rows = [row[1:] for row in table if row[0].endswith(wanted)]
    assert len(rows) == 2
    return rows


def test_the_window_is_in_place_and_holds_still(recordings):
    table = window_delays(recordings)
    for along, sweeps, _, moves, *_ in rows_of(table, "144 fps, MovingWindow"):
        assert (along >= 97, sweeps >= 99, moves < 2) == (True, True, True)
    for ours, plain in zip(table[1::3], table[2::3], strict=True):
        assert (ours[1] >= plain[1], ours[2] >= plain[2], ours[4] <= plain[4]) == (True, True, True)
    silent, aloud = (row[-3:] for row in rows_of(table, "144 fps, MovingWindow"))
    assert all(np.array([silent, aloud]).ravel() >= (60, 9, 55, 89, 37, 93))


def test_previews_are_not_read_and_validity_agrees_with_the_eyelink(recordings):
    for _, agreement, preview_met in rows_of(boundary_delays(recordings), "144 fps"):
        assert agreement >= 95
        assert preview_met < 1


def test_onsets_are_near_the_eyelinks(recordings):
    for median, size, _ in rows_of(onset_errors(recordings), "Hz"):
        assert max(abs(median), size) <= 4


@pytest.mark.parametrize("number", range(12))
def test_a_story_is_finished_once_its_last_words_are_read(recordings, number):
    page = sampled_pages(recordings)["250 Hz"][number]
    follower, progress = Follower(LineAssigner(page.layout)), Progress(page.layout)
    for row in page.samples.tolist():
        progress.count(follower.feed([Sample(*row)]), follower)
        if progress.finished:
            break
    assert progress.finished
    assert 0 <= follower.time - page.looks[-1][0].end < 2


@pytest.mark.figures
def test_noise_merges_fixations_but_leaves_the_window_still(recordings):
    _, clean, _, usable, _, noisiest = noise_effects(recordings)
    assert clean[1] < usable[1] < 15 < noisiest[1]
    assert usable[2] < 2
