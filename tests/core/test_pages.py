"""Pages of several texts and areas, without PsychoPy."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psychopy_confla import Area, ConflaError, Layout, Line, LineAssigner
from psychopy_confla.core.assigner import live_and_final
from psychopy_confla.core.events import Move
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.progress import Progress
from psychopy_confla.core.trigger import Boundary, Trigger
from psychopy_confla.evaluation import pages, tables
from psychopy_confla.evaluation.distortions import scale_errors
from psychopy_confla.evaluation.trials import read_aloud, read_carr
from psychopy_confla.sources.scanpath import samples_from_fixations
from tests.support.gaze import columns, fixations_at, page, reading, titled

PICTURE = Area("picture", 100, 400, 1220, 1500)
IN_PICTURE = [(1300, 130), (1450, 380), (1350, 250), (1260, 120)]


def answers(layout, points, **options):
    return live_and_final(LineAssigner(layout, **options), fixations_at(points))


def follow(layout, points):
    """The events and the progress, from samples."""
    follower, progress, events = Follower(LineAssigner(layout)), Progress(layout), []
    for sample in samples_from_fixations(fixations_at(points), rate=500, noise=0.3):
        events += (new := follower.feed([sample]))
        progress.count(new, follower)
    return events, progress


@pytest.mark.figures
def test_real_readers_are_followed_on_every_kind_of_page(recordings):
    _, *rows = tables.whole_pages(read_carr(recordings / "carr2022"))
    assert len(rows) == 12
    for name, nearest, live, final, _ in rows:
        least = 99.1 if name == "picture beside" else 96
        assert (live >= least, final >= 98, nearest < 90) == (True, True, True), name


@pytest.mark.figures
def test_so_are_other_readers_and_mirrored_errors(recordings):
    mirrored = [scale_errors(each, -1) for each in read_carr(recordings / "carr2022")[::4]]
    for trials in (read_aloud(recordings / "oral_reading"), mirrored):
        for name, _, live, final, _ in tables.whole_pages(trials)[1:]:
            assert (live >= 96, final >= 97.5) == (True, True), name


@st.composite
def any_pages(draw):
    """Texts and areas in the cells of a grid, in any order."""
    lines, areas = [], []
    cells = draw(st.permutations([(x, y) for x in (50, 700) for y in (20, 280, 540)]))
    for index, (x, y) in enumerate(cells[: draw(st.integers(1, 6))]):
        rows, right = draw(st.integers(1, 5)), x + draw(st.integers(30, 600))
        y += draw(st.sampled_from([0, 250 - 50 * rows]))
        if index and draw(st.booleans()):
            areas.append(Area(f"area {index}", y, y + 50 * rows, x, right))
        else:
            tops = range(y, y + 50 * rows, 50)
            lines += [Line(top, top + 50, x, right, area=f"text {index}") for top in tops]
    return Layout(lines, rtl=draw(st.booleans()), areas=areas)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(any_pages(), st.integers(0, 999).map(random.Random), st.sampled_from(["top", "anywhere"]))
def test_any_gaze_on_any_page_gets_a_sound_answer(layout, chance, begins):
    points = reading(layout, chance.choices(range(len(layout)), k=3))
    for _ in range(12):
        points.insert(chance.randrange(22), (chance.uniform(-99, 1400), chance.uniform(-99, 900)))
    live, final = answers(layout, points, begins=begins)
    for each in live + final:
        assert (each.posterior.sum(), each.posterior.min() >= 0) == (pytest.approx(1), True)
        assert each.area in (None, *layout.area_names)
        assert (each.area == layout.lines[each.best_line].area) == each.on_text


def test_a_real_title_gets_its_name_and_no_line(recordings):
    trial = pages.with_title_as_area(read_carr(recordings / "carr2022")[1], "read", 2)
    for each in live_and_final(LineAssigner(trial.layout), trial.fixations):
        on_title = [e for e, line in zip(each, trial.lines, strict=True) if line == -1]
        assert {(e.area, e.line, e.final_line) for e in on_title} == {("title", None, None)}


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 2, 3), (1, 2, 3, 0), (1, 0, 2, 3, 0, 1)])
def test_texts_are_read_in_any_order(order):
    layout = titled(3)
    for each in answers(layout, [(x, y + 15) for x, y in reading(layout, order)]):
        assert [e.line for e in each] == [line for line in order for _ in range(7)]
        assert [e.area for e in each[::7]] == ["passage" if line else "title" for line in order]


@pytest.mark.parametrize("rtl", [False, True])
@pytest.mark.parametrize("named", [False, True])
def test_drift_is_carried_from_one_column_into_the_next(rtl, named):
    layout = columns(rtl=rtl, named=named)
    points = [(x, y + 1.2 * at) for at, (x, y) in enumerate(reading(layout, range(8)))]
    live, _ = answers(layout, points)
    assert [each.line for each in live] == [line for line in range(8) for _ in range(7)]
    assert live[-1].drift == pytest.approx(66, abs=12)  # More than a line.


def test_a_picture_gets_no_line_and_is_not_taken_for_drift():
    layout = page().with_areas([PICTURE])
    first, rest = reading(layout, [0, 1])[:10], reading(layout, range(1, 6))[3:]
    for each in answers(layout, [(x, y + 20) for x, y in first + IN_PICTURE * 8 + rest]):
        assert {(e.area, e.line, e.on_text) for e in each[10:42]} == {("picture", None, False)}
        assert [e.line for e in each[42:]] == [1] * 4 + [n for n in range(2, 6) for _ in range(7)]
        assert each[42].drift == pytest.approx(each[9].drift, abs=3)


def test_a_picture_directly_under_the_text_is_not_its_last_line():
    layout = page(3).with_areas([Area("picture", 275, 600, 140, 1100)])
    scanning = [(200 + 120 * step, 310) for step in range(7)]
    live, final = answers(layout, reading(layout, range(3)) + scanning * 2)
    assert {each.area for each in live[22:] + final[22:]} == {"picture"}


def test_the_reader_is_expected_back_where_they_left_off():
    layout = page().with_areas([PICTURE])
    before = reading(layout, range(3))[:17]
    live, _ = answers(layout, [*before, *IN_PICTURE, (before[-1][0], before[-1][1] + 31)])
    assert live[-1].best_line == 2


def test_a_button_on_a_picture_has_the_gaze():
    layout = page().with_areas([PICTURE, Area("button", 230, 270, 1330, 1370)])
    live, _ = answers(layout, [*reading(layout, [0]), *IN_PICTURE])
    assert [each.area for each in live[7:]] == ["picture", "picture", "button", "picture"]


def test_blank_space_is_no_area():
    layout = page(3).with_areas([PICTURE])
    live, _ = answers(layout, [*reading(layout, [0]), (600, 700), (620, 710)])
    assert (live[-1].area, live[-1].on_text, live[-1].deferred) == (None, False, True)


@pytest.mark.parametrize("height", [40, 200])
def test_an_area_counts_only_while_it_is_there(height):
    hint = Area("hint", 480 - height / 2, 480 + height / 2, 140, 900, since=2.4, until=3.4)
    layout = page(3).with_areas([hint])
    live, _ = answers(layout, reading(layout, [0]) + [(300 + 20 * n, 480) for n in range(10)])
    assert [each.area for each in live[7:]] == [None] * 3 + ["hint"] * 4 + [None] * 3


def test_a_title_that_has_gone_is_no_rival_to_the_first_line():
    layout = page(4).with_areas([Area("title", 30, 90, 140, 1100, until=-1.0)])
    live, _ = answers(layout, [(x, y - 55) for x, y in reading(layout, range(4))])
    assert [each.best_line for each in live[::7]] == [0, 1, 2, 3]


def test_a_backdrop_and_a_mark_on_the_text_are_no_areas():
    others = [Area("backdrop", 0, 800, 0, 1280), Area("mark", 100, 140, 200, 300), PICTURE]
    assert Layout(page().lines, areas=others).areas == (PICTURE,)


def test_a_layout_is_stored_whole():
    layout = titled(2).with_areas([replace(PICTURE, since=1.5)])
    assert Layout.from_dict(layout.to_dict()) == layout != titled(2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Layout([Line(0, 50, 0, 90, area="a"), Line(20, 70, 9, 90, area="b")]), "a and b"),
        (lambda: Layout([Line(0, 50, 0, 90), Line(0, 50, 200, 290)]), "its own area"),
        (lambda: Layout([Line(0, 50, 0, 90)], areas=["picture"]), "Area.name"),
        (lambda: Area("", 0, 1, 0, 1), "needs a name"),
        (lambda: Area("picture", 5, 1, 0, 1), "picture's top"),
        (lambda: LineAssigner(columns(), "paper"), "side by side.*drift model"),
    ],
)
def test_a_bad_page_is_refused(make, message):
    with pytest.raises(ConflaError, match=message):
        make()


def test_the_published_model_says_that_it_knows_no_areas():
    with pytest.warns(UserWarning, match="knows no areas.*picture"):
        live, _ = answers(page().with_areas([PICTURE]), IN_PICTURE, model="paper")
    assert live == answers(page(), IN_PICTURE, model="paper")[0]


AWAY = [(600, 780)] * 2


@pytest.mark.parametrize(
    ("layout", "lines", "finished"),
    [
        (titled(1), [1], True),
        (titled(1), [0], False),
        (
            Layout([replace(page(3).lines[0], text="A sentence.", area="a"), page(3).lines[2]]),
            [1],
            False,
        ),
        (titled(3), [1, 2, 3], True),
        (Layout(titled(3).lines[1:] + titled(3).lines[:1]), [0, 1, 2], True),
        (columns(), range(4), False),
        (columns(), range(4, 8), False),
        (columns(), range(8), True),
        (columns(), [*range(4, 8), *range(4)], True),
    ],
)
def test_a_page_is_finished_once_all_but_its_title_is_read(layout, lines, finished):
    assert follow(layout, reading(layout, lines) + AWAY)[1].finished == finished


def test_a_return_to_another_text_is_no_regression():
    layout = titled(3)
    assert follow(layout, reading(layout, [0, 1, 2, 0, 2, 1]))[1].regressions == 1


def test_displays_go_to_the_next_column_before_the_eye_lands():
    events, _ = follow(layout := columns(), reading(layout, range(5)))
    first = next(each for each in events if isinstance(each, Move) and each.line == 4)
    assert (first.in_flight, first.sweeping) == (True, True)


def test_a_look_at_a_later_text_spends_no_boundary():
    layout = columns()
    boundary = Boundary(2, 300.0, 2, 310.0, 380.0)
    events, _ = follow(layout, reading(layout, [0])[:3] + reading(layout, [6])[2:5])
    assert Trigger(layout, [boundary]).take(events) == []
    assert Trigger(layout, [boundary]).take(follow(layout, reading(layout, [0, 3]))[0]) == [
        boundary
    ]


def test_a_change_on_the_way_to_another_column_is_not_valid():
    layout = columns()
    trigger = Trigger(layout, [boundary := Boundary(0, 500.0, 0, 510.0, 600.0)])
    trigger.take(follow(layout, reading(layout, [0])[:3] + reading(layout, [4])[2:4])[0])
    boundary.flipped = boundary.crossed
    assert trigger.result(boundary)["problem"] == "off the text"
