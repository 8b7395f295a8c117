import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psychopy_confla import Area, ConflaError, Fixation, Layout, Line, LineAssigner
from tests.support.gaze import fixations_at, lines_of, page, reading

both_models = pytest.mark.parametrize("model", ["drift", "paper"])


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
    for fixation in fixations * 2:  # Each kind of move is worked out once.
        assigner.update(fixation)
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
        (lambda: LineAssigner(page(), begins="middle"), "top, anywhere"),
        (lambda: LineAssigner(page(), settings={"kind_slope": 1}), "list of 5"),
        (lambda: LineAssigner(page(), "warp"), "drift, paper"),
        (lambda: LineAssigner(page(), settings={"sigma": 1}), "noise"),
        (lambda: LineAssigner(page(), settings={"threshold": 80}), "at most 1"),
        (lambda: LineAssigner(page()).update(Fixation(1, float("nan"), 0, 1)), "lost gaze"),
    ],
)
def test_bad_input_names_the_remedy(make, message):
    with pytest.raises(ConflaError, match=message):
        make()


@pytest.mark.parametrize("meanwhile", ["another fixation", "an area"])
def test_a_rehearsal_that_is_out_of_date_is_not_used(meanwhile):
    *first, other, coming = fixations_at([*reading(page(), [0, 1]), (600, 560), (620, 565)])
    answers = []
    for parts in (0, 10):
        assigner = LineAssigner(page())
        for fixation in first:
            assigner.update(fixation)
        for _ in range(parts):
            assigner.rehearse(None, coming)
        if meanwhile == "an area":
            assigner.show([Area("picture", 500, 700, 400, 800)], [], other.start)
        else:
            assigner.update(other)
        answers.append(assigner.peek(coming))
    assert answers[0] == answers[1]
