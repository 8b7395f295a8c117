import numpy as np
import pytest

from psychopy_confla import ConflaError, EndMark, Layout, Line
from psychopy_confla.sources.scanpath import samples_from_fixations
from tests.support.gaze import fixations_at, read

RIGHT, LEFT = (1232, 752), (48, 752)


@pytest.mark.parametrize(
    ("corner", "place", "other"), [("right", RIGHT, LEFT), ("left", LEFT, RIGHT)]
)
def test_gaze_must_rest_on_the_mark(reader, corner, place, other):
    mark, look = EndMark(reader, corner=corner, dwell=0.6), reader.source.look
    near = [(place[0] - 25 * n, place[1] - 20) for n in range(3)]
    reader.start()
    read(reader, range(3))
    look(reader, [other] * 4 + near[:2] + [(600, 240)] + near[:2])
    assert not mark.reached
    look(reader, near[2:])
    assert mark.reached
    mark.draw()
    ink = np.argwhere(np.array(reader.win.getMovieFrame("back"))[..., 0] < 128)
    assert tuple(ink.mean(axis=0)[::-1]) == pytest.approx(place, abs=2)
    reader.stop()
    assert reader.summary["mark_reached"]
    assert reader.summary["area_time"]["end_mark"] > 0.6


def test_gaze_that_stays_from_the_last_page_does_not_end_the_next(reader):
    mark = EndMark(reader)
    reader.start()
    reader.source.look(reader, [RIGHT] * 5)
    assert not mark.reached


@pytest.mark.parametrize(
    ("points", "reached"), [([(600, 240), *[RIGHT] * 3], True), ([RIGHT] * 4, False)]
)
def test_a_stalled_frame_hides_no_look_elsewhere(reader, points, reached):
    mark = EndMark(reader)
    reader.start()
    reader.source.waiting = list(samples_from_fixations(fixations_at(points), rate=500, noise=0.3))
    reader.update()
    assert mark.reached == reached


def test_text_beside_the_mark_is_warned_of_and_ends_nothing(reader):
    reader.textbox, mark = Layout([Line(690, 730, 100, 1220)]), EndMark(reader)
    with pytest.warns(UserWarning, match="too near the end mark"):
        reader.start()
    reader.source.look(reader, [(300, 710), *[(1200, 715)] * 5])
    assert not mark.reached


@pytest.mark.parametrize("options", [{"corner": "top"}, {"dwell": 500}])
def test_bad_settings_are_refused(reader, options):
    with pytest.raises(ConflaError, match=r"corner|in seconds"):
        EndMark(reader, **options)
