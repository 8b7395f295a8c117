from dataclasses import replace

import numpy as np
import pytest

from psychopy_confla import LineAssigner, Sample
from psychopy_confla.core.drift.line_filter import LineFilter
from psychopy_confla.core.events import Landing, LineChange, Move
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.in_parts import Work
from psychopy_confla.evaluation.trials import sampled_pages
from psychopy_confla.sources.scanpath import read_page, samples_from_fixations
from tests.support.gaze import fixations_at, page, reading


class Unsure(LineAssigner):
    """Defers whatever is not on the first line, as a model in doubt would."""

    on_text = True

    def peek(self, fixation):
        answer = super().peek(fixation)
        if fixation.y < 150:
            return answer
        doubt = {"best_line": 1, "confidence": 0.55, "posterior": np.array([0.45, 0.55])}
        return replace(answer, line=None, on_text=self.on_text, **doubt)


@pytest.mark.parametrize("rate", [60, 1000])
@pytest.mark.parametrize("on_text", [True, False])
def test_a_glance_at_the_text_that_lasts_is_followed(rate, on_text):
    follower = Follower(Unsure(page(2)))
    follower.assigner.on_text = on_text
    true = fixations_at([*reading(page(2), [0])[:3], (500, 180)])
    events = follower.feed(samples_from_fixations(true, rate=rate, noise=0.5))
    assert (follower.line, follower.aim.line, follower.deferred) == (on_text, on_text, not on_text)
    if on_text:
        change = [each for each in events if isinstance(each, LineChange)][-1]
        assert 0.1 < change.decided - true[-1].start < 0.15
        assert follower.confidence == 0.55


@pytest.mark.parametrize("rate", [30, 60, 250, 1000, 2000])
@pytest.mark.parametrize("noise", [0.5, 8])
def test_the_aim_holds_still_within_fixations(rate, noise):
    true = [look.fixation for look in read_page(page(8), seed=2)]
    samples = samples_from_fixations(true, rate=rate, noise=noise)
    moves = [e.time for e in Follower(LineAssigner(page(8))).feed(samples) if isinstance(e, Move)]
    settle = 0.06 + 2 / rate
    moved = [any(each.start + settle < time < each.end for time in moves) for each in true]
    assert len(moves) > 0.9 * len(true)
    assert np.mean(moved) < 0.03


def test_working_ahead_changes_no_answer_and_spares_the_landings(recordings, monkeypatch):
    (real,) = sampled_pages(recordings)["1000 Hz"]
    expected, weighed, weigh = real.events, [], LineFilter._weigh
    monkeypatch.setattr(LineFilter, "_weigh", lambda *given: weighed.append(1) or weigh(*given))
    follower, events, at_landings = Follower(LineAssigner(real.layout)), [], []
    for frame in np.array_split(real.samples, len(real.samples) // 4):
        weighed.clear()
        events += (new := follower.feed(Sample(*row) for row in frame.tolist()))
        at_landings += [len(weighed)] * any(isinstance(each, Landing) for each in new)
        follower.work_ahead()
    assert events + follower.finish() == expected
    assert np.mean(at_landings) < 0.3  # Without working ahead, it is 2.


def test_work_that_is_interrupted_begins_again():
    def parts(failures):
        yield
        if failures:
            raise failures.pop()
        return "done"

    work = Work(parts, [KeyboardInterrupt])
    with pytest.raises(KeyboardInterrupt):
        work.finish()
    assert work.finish() == "done"
