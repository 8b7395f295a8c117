import contextlib
import dataclasses
import itertools
import json
import random
from pathlib import Path

import pytest

from psychopy_confla import ConflaError, Layout, Line, LineAssigner
from psychopy_confla.core.assigner import changed_settings
from psychopy_confla.core.drift.line_filter import LineFilter, Start
from psychopy_confla.core.drift.maths import NUMPY
from psychopy_confla.core.drift.ruler import Ruler
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.core.events import DriftPrior
from psychopy_confla.core.layout import monospaced_layout
from tests.support.gaze import WORDS, fixations_at, lines_of, page, reading


@pytest.mark.parametrize("order", [[4, 5, 6], [0, 2, 4, 6], [0, 1, 2, 0, 1], [0, 1, 7, 3, 9]])
@pytest.mark.parametrize("begins", ["top", "anywhere"])
def test_readers_are_free(order, begins):
    layout = page(10)
    assert lines_of(LineAssigner(layout, begins=begins), reading(layout, order))[6::7] == order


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
    final = LineAssigner(layout).smooth(fixations_at(points[:10] + away + points[10:]))
    assert [each.final_line for each in final[9:23]] == [1, *[None] * 12, 1]


@pytest.mark.parametrize("count", [10, 200])
@pytest.mark.parametrize("read_first", [0, 10])
@pytest.mark.parametrize("back_at", [0, 3, 8])
def test_a_reader_who_looked_away_may_come_back_anywhere(count, read_first, back_at):
    layout = page(count)
    points = reading(layout, [0, 1])[:read_first] + [(600, -200)] * 3
    lines = lines_of(LineAssigner(layout), points + reading(layout, [back_at])[3:])
    assert lines[-3:] == [back_at] * 3


def test_a_glance_across_the_text_and_a_jump_are_followed_at_once():
    layout = page(10)
    points, far = reading(layout, [0, 1, 2]), (600, layout.centres[7])
    glanced = lines_of(LineAssigner(layout), [*points[:10], far, *points[10:]])
    assert (glanced[10], glanced[11:]) == (7, [1] * 4 + [2] * 7)
    assert lines_of(LineAssigner(layout), [*points[:10], far, (720, far[1])])[10:] == [7, 7]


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


def described_by(release):
    stored = Path(__file__).parents[2] / "release" / release / "p_trials.jsonl"
    return json.loads(stored.read_text("utf-8").splitlines()[0])["assigner"]


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_the_settings_of_every_release_are_still_taken(release):
    assigner = LineAssigner(page(), settings=described_by(release)["settings"])
    assert lines_of(assigner, reading(page(), range(6))) == [index // 7 for index in range(42)]


def test_an_earlier_log_keeps_its_own_choices_but_not_its_defaults():
    earlier = described_by("0.3.0")
    assert changed_settings(earlier) == {}
    earlier["settings"] |= {"threshold": 0.8, "skip": 0.5, "pull": 0.1}
    assert changed_settings(earlier) == {"threshold": 0.8, "skip": 0.5}
    today = LineAssigner(page(), settings={"skip": 0.02}).describe()
    assert changed_settings(today) == {"skip": 0.02}


def lowered(points, lines):
    return [(x, y + 60 * lines) for x, y in points]


@pytest.mark.parametrize("error", [-2, -1, 0.8, 1, 2])
def test_from_the_top_whole_lines_of_error_are_corrected_at_once(error):
    layout = page(10)
    lines = lines_of(LineAssigner(layout), lowered(reading(layout, range(10)), error))
    assert lines[1:] == [index // 7 for index in range(1, 70)]


@pytest.mark.parametrize(
    ("options", "line"),
    [
        ({}, 0),
        ({"begins": "anywhere"}, 1),
        ({"settings": {"first_line": 0.1}}, 1),
        ({"begins": "anywhere", "settings": {"first_line": 0.999}}, 0),
    ],
)
def test_begins_and_first_line_decide_what_a_low_start_means(options, line):
    assert lines_of(LineAssigner(page(), **options), reading(page(), [1]))[-1] == line


@pytest.mark.parametrize("error", [-1, 0, 0.8])
@pytest.mark.parametrize("first", [0, 1, 2])
def test_a_measured_error_decides_where_reading_began(error, first):
    assigner = LineAssigner(page(), prior=DriftPrior(60 * error, 12, measured=True))
    fixations = fixations_at(lowered(reading(page(), range(first, 5)), error))
    for answers in (assigner.smooth(fixations), assigner.assign_all(fixations)[1:]):
        assert [each.line for each in answers[::7]] == list(range(first, 5))
        assert answers[-1].confidence > 0.9


def test_a_check_that_was_unsure_gives_way_to_the_first_line():
    assigner = LineAssigner(page(), prior=DriftPrior(0, 60, measured=True))
    assert lines_of(assigner, lowered(reading(page(), [0]), 1))[-1] == 0


def test_a_start_that_has_two_readings_is_in_doubt_until_the_text_tells():
    def confidences(layout, lines):
        fixations = fixations_at(lowered(reading(layout, lines), 1))
        return [each.confidence for each in LineAssigner(layout).assign_all(fixations)[6::7]]

    *unsure, on_last_line = confidences(page(), range(6))
    assert (all(0.5 < each < 0.7 for each in unsure), on_last_line > 0.95) == (True, True)
    texts = [WORDS, WORDS[:18], WORDS, WORDS, WORDS, WORDS]
    ragged = monospaced_layout(texts, left=140, first_centre=120, pitch=60, character_width=16)
    assert confidences(ragged, range(4))[-1] > 0.95


@pytest.mark.parametrize(("last", "final"), [(5, [1, 2, 3, 4, 5]), (3, [0, 1, 2])])
def test_a_skipped_first_line_is_mended_once_the_last_line_shows_it(last, final):
    answers = LineAssigner(page()).smooth(fixations_at(reading(page(), range(1, last + 1))))
    assert [each.final_line for each in answers[3::7]] == final
    assert (answers[3].confidence > 0.9) == (last == 5)


def test_a_shallow_look_back_is_followed_but_not_claimed_to_be_sure():
    points = reading(page(), range(3))[:17]
    fixations = fixations_at([*points, (points[-1][0] - 10, points[-1][1] - 0.6 * 60)])
    eager, plain = (
        LineAssigner(page(), settings={"eagerness": each}).assign_all(fixations)[-1]
        for each in (40, 1)
    )
    assert (eager.line, plain.line) == (1, 2)
    assert eager.confidence == pytest.approx(plain.posterior[1])


def test_noise_is_learnt_and_carried_on():
    chance, assigner = random.Random(0), LineAssigner(page())
    points = [(x, chance.gauss(y, 60)) for x, y in reading(page(), range(6))]
    assigner.assign_all(fixations_at(points))
    assert assigner.carry().noise == pytest.approx(60, rel=0.3)
    steady = LineAssigner(page(), prior=assigner.carry())
    steady.assign_all(fixations_at(reading(page(), range(6))))
    assert steady.carry().noise < 20


def test_gaze_that_waits_in_mid_page_does_not_use_up_the_start():
    points = [(640, 270), (645, 272), *reading(page(), range(3))]
    assert lines_of(LineAssigner(page()), lowered(points, 1))[3:] == [i // 7 for i in range(1, 21)]


@pytest.mark.parametrize("rise", [0.65, 0.9, 1.2])
@pytest.mark.parametrize("lasts", [1, 3])
def test_a_look_at_the_line_above_is_followed_on_its_first_fixation(rise, lasts):
    points = reading(page(), range(4))
    x, y = points[16]
    look = [(x - 10, y - 60 * rise), (x + 110, y - 60), (x + 230, y - 60)][:lasts]
    lines = lines_of(LineAssigner(page()), points[:17] + look + points[17:])
    assert lines[16:] == [2, *[1] * lasts, *[2] * 4, *[3] * 7]
    final = LineAssigner(page()).smooth(fixations_at(points[:17] + look + points[17:]))
    assert [each.final_line for each in final[16:]] == lines[16:]


def test_a_row_beyond_the_last_line_undoes_a_wrong_lock_in_hindsight():
    points = [(170 + 85 * (i % 12), 120 + 60 * (i // 12)) for i in range(72)]
    # A slip during a return sweep looks like skipping a line.
    fixations, assigner = (
        fixations_at(points[:24] + lowered(points[24:], 0.8)),
        LineAssigner(page()),
    )
    live = assigner.assign_all(fixations)
    assert (live[40].line, live[-1].line) == (4, 5)
    assert [each.final_line for each in assigner.smooth(fixations)] == [i // 12 for i in range(72)]


@pytest.mark.parametrize("slip", [-0.7, 0.7])
def test_after_lost_gaze_a_jump_in_height_is_a_slip(slip):
    points = reading(page(), range(6))
    fixations = fixations_at(points[:17]) + fixations_at(lowered(points[17:], slip), start=6)
    lines = [each.best_line for each in LineAssigner(page()).assign_all(fixations)]
    assert lines[21:] == [index // 7 for index in range(21, 42)]


@pytest.mark.parametrize("slip", [-0.7, 0.7])
def test_a_jump_in_height_that_lasts_is_a_slip(slip):
    points = reading(page(), range(6))
    fixations = fixations_at(points[:16] + lowered(points[16:], slip))
    live, final = LineAssigner(page()).assign_all(fixations), LineAssigner(page()).smooth(fixations)
    assert [each.best_line for each in live[22:]] == [index // 7 for index in range(22, 42)]
    assert [each.final_line for each in final[17:]] == [index // 7 for index in range(17, 42)]
    assert (live[17].confidence < 0.9, live[-1].drift) == (True, pytest.approx(60 * slip, abs=6))


def test_hindsight_keeps_all_probability_across_a_slip():
    points, ruler = reading(page(), range(3)), Ruler(page(), [], None, True)
    model = LineFilter(NUMPY, DriftSettings(), ruler.page())
    belief, seen, steps = model.start(Start(0.0, 0.0, False, 0.2)), None, []
    for fixation in fixations_at(points[:9] + lowered(points[9:], -0.7)):
        seen = ruler.sight(fixation, seen, belief.error)
        belief, step = model.advance(belief, seen.gaze)
        steps.append(step)
    hindsight = model.at_end(steps[-1])
    for earlier, later in reversed(list(itertools.pairwise(steps))):
        _, hindsight = model.look_back(later, hindsight)
        assert earlier.weights.dot(hindsight) == pytest.approx(1)


@pytest.mark.parametrize("begins", ["top", "anywhere"])
def test_a_skipped_line_is_followed_at_once_and_then_expected(begins):
    order = [0, 1, 3, 5, 7, 9]
    fixations = fixations_at(reading(page(10), order))
    landings = LineAssigner(page(10), begins=begins).assign_all(fixations)[::7]
    assert [each.line for each in landings] == order
    assert landings[2].confidence < 0.95 < landings[3].confidence


def test_gaze_that_lay_too_high_and_then_falls_has_skipped_no_line():
    points = reading(page(), range(6))
    lines = lines_of(LineAssigner(page()), lowered(points[:21], -0.9) + points[21:])
    assert lines[3::7] == list(range(6))


@pytest.mark.parametrize("begins", ["top", "anywhere"])
@pytest.mark.parametrize("error", [-60, 60])
def test_a_lone_sentence_is_read_through_one_and_a_half_degrees(begins, error):
    layout = monospaced_layout([WORDS], left=140, first_centre=400, pitch=26, character_width=13)
    points = [(x, y + error) for x, y in reading(layout, [0])]
    assert lines_of(LineAssigner(layout, begins=begins), points) == [0] * 7


def test_times_in_milliseconds_give_the_same_answers():
    seconds = fixations_at(reading(page(), [0])) + fixations_at(reading(page(), [1]), start=1.8)
    scaled = [dataclasses.replace(f, start=1000 * f.start, end=1000 * f.end) for f in seconds]
    one, other = (LineAssigner(page()).assign_all(each) for each in (seconds, scaled))
    assert [e.confidence for e in one] == pytest.approx([e.confidence for e in other])


def test_a_line_of_one_word_needs_no_long_sweep():
    layout = monospaced_layout(
        [WORDS, "End.", WORDS], left=140, first_centre=120, pitch=60, character_width=16
    )
    points = [*reading(layout, [0]), (165, 180), *reading(layout, [2])]
    assert lines_of(LineAssigner(layout), points) == [0] * 7 + [1] + [2] * 7


@pytest.mark.parametrize("name", [field.name for field in dataclasses.fields(DriftSettings)])
def test_a_setting_at_its_limits_is_refused_or_gives_probabilities(name):
    fixations = fixations_at([(600, 900), *reading(page(), [0, 1, 4])])
    for value in (0, 1, 50):
        with contextlib.suppress(ConflaError):
            assigner = LineAssigner(page(), settings={name: value})
            for answer in assigner.assign_all(fixations) + assigner.smooth(fixations):
                assert answer.posterior.min() >= 0
                assert answer.posterior.sum() == pytest.approx(1)
