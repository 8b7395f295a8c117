import math

import numpy as np
import pytest

from psychopy_confla import LineAssigner, Sample
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.trigger import Boundary, Trigger
from tests.support.gaze import page

# The end of "four", and the heights of the first two lines.
X, FIRST, SECOND = 428, 120, 180
APPROACH = [(0, 180, FIRST), (0.2, 180, FIRST), (0.03, 340, FIRST), (0.2, 340, FIRST)]


def samples_along(path):
    """At 1000 Hz, through points that are each given with the seconds to get there."""
    spans, x, y = np.array(path).T
    ends = np.cumsum(spans)
    times = np.arange(0, ends[-1], 0.001)
    return list(map(Sample, np.interp(times, ends, x), np.interp(times, ends, y), times))


def saccade(x, y=FIRST):
    return [(0.03, x, y), (0.2, x, y)]


def result_of(path, lag=0.007, latest=0.01, frame=10_000):
    layout, boundary = page(2), Boundary(0, X, 0, X + 16, X + 80)
    follower, trigger = (
        Follower(LineAssigner(layout, "paper")),
        Trigger(layout, [boundary]),
    )
    samples = samples_along(path)
    for first in range(0, len(samples), frame):
        trigger.take(follower.feed(samples[first : first + frame]))
    trigger.take(follower.finish())
    boundary.flipped = boundary.crossed and boundary.crossed + lag
    return trigger.result(boundary, latest)


def test_a_clean_crossing_is_valid_however_the_frames_fall():
    result = result_of(APPROACH + saccade(480))
    assert (result["valid"], result["problem"], result["in_time"]) == (True, None, True)
    assert (result["launch_x"], result["landing_x"]) == pytest.approx((340, 480), abs=1)
    assert result["next_fixation"] == pytest.approx(0.46, abs=0.004)
    assert result["delay"] == result["flipped"] - result["next_fixation"]
    assert result == result_of(APPROACH + saccade(480), frame=3)


def test_how_late_is_too_late_can_be_set():
    path = APPROACH + saccade(480)
    assert result_of(path, lag=0.03)["problem"] == "late"
    assert result_of(path, lag=0.03, latest=0.025)["valid"]


@pytest.mark.parametrize(
    ("problem", "path"),
    [
        ("hook", [*APPROACH, (0.025, X + 8, FIRST), (0.008, X - 10, FIRST), (0.2, X - 10, FIRST)]),
        (
            "within a fixation",
            [*APPROACH, *saccade(X - 4), (0.02, X + 8, FIRST), (2, X + 14, FIRST)],
        ),
        ("blink", [*APPROACH, (0.15, math.nan, math.nan), (0, 480, FIRST), (0.2, 480, FIRST)]),
        ("preview fixated", [(0, 480, FIRST), (0.3, 480, FIRST)]),
        ("late", [(0, 700, SECOND), (0.2, 700, SECOND), *saccade(780, SECOND), *saccade(700)]),
    ],
)
def test_the_target_is_revealed_and_the_problem_named(problem, path):
    result = result_of(path)
    assert result["crossed"] is not None
    assert (result["problem"], result["valid"], result["in_time"]) == (problem, False, False)


def test_a_first_look_further_down_spends_no_boundary():
    result = result_of([(0, 700, SECOND), (0.2, 700, SECOND), *saccade(180), *saccade(340)])
    assert (result["crossed"], result["problem"], result["delay"]) == (None, "never reached", None)
