import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psychopy_confla import ConflaError, Fixation, Layout, Line, LineAssigner
from psychopy_confla.core.assignment import DriftPrior
from psychopy_confla.core.layout import monospaced_layout
from tests.support.gaze import WORDS, fixations_at, page, reading

both_models = pytest.mark.parametrize("model", ["drift", "paper"])


def lines_of(assigner, points):
    return [assigner.update(fixation).line for fixation in fixations_at(points)]


def test_importing_loads_no_other_library():
    libraries = {"psychopy", "pylink", "tobii_research", "matplotlib"}
    code = f"import sys, psychopy_confla; print({libraries} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@both_models
@pytest.mark.parametrize("count", [1, 2, 12, 200])
@pytest.mark.parametrize("rtl", [False, True])
def test_follows_clean_reading(model, count, rtl):
    layout = Layout(page(count).lines, rtl=rtl)
    lines = lines_of(LineAssigner(layout, model), reading(layout, range(count)))
    assert lines == [line for line in range(count) for _ in range(7)]


@pytest.mark.parametrize("order", [[4, 5, 6], [0, 2, 4, 6], [0, 1, 2, 0, 1], [0, 1, 7, 3, 9]])
def test_readers_are_free(order):
    layout = page(10)
    assert lines_of(LineAssigner(layout), reading(layout, order))[6::7] == order


def test_ragged_centred_lines_with_paragraph_gaps():
    widths, tops = (900, 300, 800, 150, 700), (0, 40, 120, 160, 200)
    layout = Layout(
        Line(y, y + 30, 600 - w / 2, 600 + w / 2) for w, y in zip(widths, tops, strict=True)
    )
    assert lines_of(LineAssigner(layout), reading(layout, range(5)))[6::7] == [0, 1, 2, 3, 4]


def test_tracks_drift_at_any_scale_and_carries_it_on():
    for scale in (0.2, 1, 5):
        pitch = 60 * scale
        layout = monospaced_layout(
            [WORDS] * 8, left=0, first_centre=pitch, pitch=pitch, character_width=16 * scale
        )
        points = [
            (x, y + pitch * (0.2 + i / 70)) for i, (x, y) in enumerate(reading(layout, range(8)))
        ]
        assigner = LineAssigner(layout)
        answers = assigner.assign_all(fixations_at(points))
        assert [answer.line for answer in answers] == [index // 7 for index in range(56)]
        assert answers[-1].drift / pitch == pytest.approx(0.99, abs=0.2)
        assert assigner.carry().offset > 0


@pytest.mark.parametrize(
    "places", [[(600, 900), (620, 950), (-500, 200)], [(500, 500), (620, 505), (750, 495)]]
)
def test_looking_away_is_deferred_and_drags_nothing(places):
    layout = page()
    points = reading(layout, [0, 1, 2])
    away = places * 4
    steady = LineAssigner(layout).assign_all(fixations_at(points))
    answers = LineAssigner(layout).assign_all(fixations_at(points[:10] + away + points[10:]))
    assert all(answer.line is None and answer.confidence < 0.5 for answer in answers[10:22])
    assert [each.line for each in answers[22:]] == [each.line for each in steady[10:]]
    assert answers[-1].drift == pytest.approx(steady[-1].drift, abs=1)


@pytest.mark.parametrize("count", [10, 200])
@pytest.mark.parametrize("read_first", [0, 10])
@pytest.mark.parametrize("back_at", [0, 3, 8])
def test_a_reader_who_looked_away_may_come_back_anywhere(count, read_first, back_at):
    layout = page(count)
    points = reading(layout, [0, 1])[:read_first] + [(600, -200)] * 3
    lines = lines_of(LineAssigner(layout), points + reading(layout, [back_at])[3:])
    assert lines[-3:] == [back_at] * 3


def test_a_glance_across_the_text_is_deferred_and_a_jump_is_followed():
    layout = page(10)
    points, far = reading(layout, [0, 1, 2]), (600, layout.centres[7])
    glanced = lines_of(LineAssigner(layout), [*points[:10], far, *points[10:]])
    assert (glanced[10], glanced[12:]) == (None, [1] * 3 + [2] * 7)
    assert lines_of(LineAssigner(layout), [*points[:10], far, (720, far[1])])[10:] == [None, 7]


@pytest.mark.parametrize("off_by", [-1, 1])
def test_short_lines_undo_a_wrong_lock(off_by):
    texts = [WORDS[: 20 if line % 4 == 3 else None].strip() for line in range(14)]
    layout = monospaced_layout(texts, left=140, first_centre=120, pitch=60, character_width=16)
    # A drift check that is wrong by a whole line, and no first line to show it.
    assigner = LineAssigner(layout, prior=DriftPrior(-off_by * layout.pitch, 5))
    answers = assigner.assign_all(fixations_at(reading(layout, range(5, 14))))
    assert answers[3].best_line == 5 + off_by
    assert [answer.line for answer in answers[-28:]] == [10 + i // 7 for i in range(28)]
    assert answers[-1].drift == pytest.approx(0, abs=10)


def test_a_prior_that_the_first_line_contradicts_is_doubted():
    layout = page()
    assigner = LineAssigner(layout, prior=DriftPrior(-layout.pitch, 10))
    answers = assigner.assign_all(fixations_at(reading(layout, [0])))
    assert all(answer.posterior[1] < 0.75 for answer in answers)


def test_error_that_grows_down_the_page_is_known_on_a_jump_back():
    layout, order = page(12), [*range(12), 1, 2]
    points = [(x, y + 0.12 * (y - 120)) for x, y in reading(layout, order)]
    assert lines_of(LineAssigner(layout), points)[3::7] == order


def test_the_settings_of_the_first_release_are_still_taken():
    stored = Path(__file__).parents[1] / "release" / "0.1.0" / "p_trials.jsonl"
    settings = json.loads(stored.read_text("utf-8"))["assigner"]["settings"]
    lines = lines_of(LineAssigner(page(), settings=settings), reading(page(), range(6)))
    assert lines == [index // 7 for index in range(42)]


@both_models
@given(st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(-1e4, 1e4)), max_size=20))
def test_any_gaze_gives_probabilities_and_peeking_changes_nothing(model, points):
    assigner, untouched = LineAssigner(page(), model), LineAssigner(page(), model)
    fixations = [Fixation(x, y, 0, 0) for x, y in points]
    for fixation in fixations:
        assigner.peek(Fixation(500, 300, 0, 0))
        answer = assigner.update(fixation)
        assert answer == untouched.update(fixation)
        assert answer.posterior.sum() == pytest.approx(1)
        assert answer.confidence == answer.posterior[answer.best_line]
    assert all(np.isfinite(each.confidence) for each in assigner.smooth(fixations))


@pytest.mark.parametrize(
    ("options", "first_after"),
    [
        ({"lookahead": 3}, 4),
        ({"model": "paper", "lookahead": 3}, 4),
        ({"model": "paper", "settings": {"preset": "10"}}, 10),
        ({"model": "paper", "settings": {"segment": 6, "overlap": 2}}, 6),
        ({"model": "paper", "settings": {"segment_seconds": 1.0}}, 5),
    ],
)
def test_each_fixation_is_revised_once(options, first_after):
    assigner, revised = LineAssigner(page(), **options), []
    for count, fixation in enumerate(fixations_at(reading(page(), [0, 1, 2])), 1):
        assigner.update(fixation)
        revised += assigner.take_revisions()
        assert bool(revised) == (count >= first_after)
    assigner.finish()
    revised += assigner.take_revisions()
    assert [(each.index, each.answer.line) for each in revised] == [(i, i // 7) for i in range(21)]


def test_paper_context_rules_and_replaceable_values():
    def chance_of_next_line(second, **settings):
        assigner = LineAssigner(page(), "paper", settings=settings)
        assigner.update(Fixation(1100, 120, 0, 0.2))
        return assigner.update(second).posterior[1]

    slow = Fixation(1000, 150, 0.3, 0.5)
    assert chance_of_next_line(slow) == pytest.approx(0.1 / 0.95, abs=1e-3)
    assert chance_of_next_line(slow, down=0.85) == pytest.approx(0.5, abs=1e-3)
    assert chance_of_next_line(Fixation(1000, 150, 0.3, 0.5, 20_000)) == pytest.approx(
        0.9 / 0.95, abs=1e-3
    )
    assert chance_of_next_line(Fixation(150, 150, 0.21, 0.5)) == pytest.approx(0.7, abs=1e-3)


@both_models
def test_memory_stays_flat(model):
    assigner, fixations = LineAssigner(page(), model), fixations_at(reading(page(), range(6)))
    tracemalloc.start()
    for fixation in fixations * 100:
        assigner.update(fixation)
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert grown < 50_000


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Layout([]), "at least one line"),
        (lambda: Line(10, 5, 0, 9), "y growing downwards"),
        (lambda: Layout([Line(9, 10, 0, 9), Line(0, 1, 0, 9)]), "not below"),
        (lambda: LineAssigner(page(), "warp"), "drift, paper"),
        (lambda: LineAssigner(page(), settings={"sigma": 1}), "noise"),
        (lambda: LineAssigner(page(), settings={"threshold": 80}), "at most 1"),
        (lambda: LineAssigner(page()).update(Fixation(1, float("nan"), 0, 1)), "lost gaze"),
    ],
)
def test_bad_input_names_the_remedy(make, message):
    with pytest.raises(ConflaError, match=message):
        make()
