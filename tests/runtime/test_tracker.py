import json
import os

import pytest
from psychopy import visual

from psychopy_confla import ConflaError, LineTracker, calibrate, check_drift, open_source
from psychopy_confla.cli.main import main
from psychopy_confla.files.log_reading import replay_log
from tests.support.builder import read_csv
from tests.support.gaze import Scripted, page, reading


@pytest.fixture
def reader(win, tmp_path):
    tracker = LineTracker(win, page(3), Scripted(), log=tmp_path / "p01")
    yield tracker
    tracker.stop()
    tracker.log.close()


def read(reader, lines):
    return reader.source.look(reader, reading(reader.layout, lines))


def events_of(reader):
    return read_csv(f"{reader.log.prefix}_events.csv")


def test_values_are_usable_from_the_start(win, reader):
    for _ in range(2):
        assert (reader.line, reader.confidence, reader.word, reader.tracking) == (
            None,
            0,
            "",
            False,
        )
        visual.Rect(win, pos=reader.line_pos, size=reader.line_size).draw()
        visual.Circle(win, pos=reader.gaze).draw()
        reader.start()


def test_follows_reading_in_the_windows_units(win, reader):
    win.units = "height"
    reader.start()
    assert sum(read(reader, [0, 1])) == 2
    assert (reader.line, reader.word, reader.word_index) == (1, "twelve", 23)
    assert reader.confidence == reader.posterior[1] > 0.9
    assert reader.line_pos == pytest.approx((-4 / 800, 220 / 800))
    assert reader.line_size == pytest.approx((992 / 800, 60 / 800))
    assert reader.gaze[1] == pytest.approx(220 / 800, abs=0.003)


def test_holds_the_line_through_blinks_and_glances(reader):
    reader.start()
    read(reader, [0])
    reader.source.lose_gaze(reader, 0.2)
    assert (reader.line, reader.tracking) == (0, True)
    reader.source.lose_gaze(reader, 1)
    assert (reader.line, reader.tracking) == (0, False)
    reader.source.look(reader, [(600, 750)])
    assert (reader.line, reader.deferred, reader.tracking) == (0, True, True)
    reader.stop()
    assert {"tracking_lost", "tracking_resumed", "gap"} <= {
        row["kind"] for row in events_of(reader)
    }


def test_hooks_dwell_and_the_end(reader):
    calls = []
    for name in ("enter_line", "leave_line", "regression", "end"):
        reader.on(name, lambda *lines, name=name: calls.append((name, *lines)))
    reader.start()
    read(reader, [0, 1, 0, 1, 2])
    assert not reader.finished
    reader.source.lose_gaze(reader, 0.2)
    assert calls[:3] == [("enter_line", 0), ("leave_line", 0), ("enter_line", 1)]
    assert (calls.count(("regression", 1, 0)), calls[-1]) == (1, ("end",))
    assert reader.visits == [2, 2, 1]
    assert reader.dwell == pytest.approx([2.9, 2.9, 1.45], rel=0.1)


def test_a_glance_at_the_end_does_not_finish(reader):
    reader.start()
    reader.source.look(reader, [(900, 240), (1100, 240), (150, 120)])
    assert not reader.finished


def test_a_failing_source_does_not_end_the_trial(reader):
    reader.start()
    read(reader, [0])
    reader.source.poll = lambda: os.stat("no such tracker")
    reader.update()
    assert not reader.tracking
    del reader.source.poll
    read(reader, [1])
    assert (reader.line, reader.tracking) == (1, True)


def test_the_log_replays_exactly_and_keeps_text_as_text(reader, capsys):
    for variables in ({"item": "=1+1", "x": -3}, {"passage": 'שלום,\n"עולם"'}):
        reader.start(variables)
        read(reader, [0, 1, 2])
    reader.stop()
    path = f"{reader.log.prefix}_fixations.csv"
    rows = read_csv(path)
    assert (rows[0]["item"], rows[0]["var_x"], rows[-1]["passage"]) == (
        "'=1+1",
        "-3",
        'שלום,\n"עולם"',
    )
    assert [row["final_line"] for row in rows] == [str(index // 7 % 3) for index in range(42)]
    replayed = [each for _, scored in replay_log(reader.log.prefix) for each in scored]
    assert [float(row["confidence"]) for row in rows] == [
        each.answer.confidence for each in replayed
    ]
    assert [float(row["landing_decided"]) for row in rows] == [
        e.landing.fixation.end for e in replayed
    ]
    for options in ([], ["--model", "paper"]):
        assert main(["assign", path, *options]) == 0
        lines = [row.split(",")[5] for row in capsys.readouterr().out.splitlines()[1:]]
        assert lines == [row["line"] for row in rows]


def test_a_log_is_never_overwritten(win, reader, tmp_path):
    reader.log.close()
    assert LineTracker(win, page(), Scripted(), log=tmp_path / "p01").log.prefix.endswith("p01_2")


def test_an_unwritable_folder_is_found_at_once(win, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ConflaError, match="another folder"):
        LineTracker(win, page(), Scripted(), log=tmp_path / "file" / "p01")


def test_a_file_that_cannot_be_written_catches_up(reader, tmp_path):
    table = tmp_path / "p01_fixations.csv"
    table.unlink()
    table.mkdir()
    reader.start()
    read(reader, [0, 1])
    reader.stop()
    assert "p01_fixations.csv" in reader.log.problem
    table.rmdir()
    reader.log.close()
    assert len(read_csv(table)) == 14


def test_a_drift_check_seeds_the_model_until_a_calibration(win, tmp_path):
    source = open_source("simulated", win)
    show_target = source.show_target
    source.show_target = lambda x, y: show_target(x, y + 40)
    reader = LineTracker(win, page(), source, log=tmp_path / "p")
    assert check_drift(reader, (-400, 250))["error_y"] == pytest.approx(40, abs=1)
    reader.start()
    reader.stop()
    trial = json.loads((tmp_path / "p_trials.jsonl").read_text("utf-8"))
    assert trial["assigner"]["prior"]["offset"] == pytest.approx(40, abs=1)
    calibrate(reader)
    assert source.drift_prior is None


def test_wrong_use_is_explained(win, reader):
    with pytest.raises(ConflaError, match=r"start\(\)"):
        reader.update()
    with pytest.raises(ConflaError, match="open_source"):
        LineTracker(win, page(), "mouse")
    with pytest.raises(ConflaError, match="options are: seed"):
        open_source("simulated", win, sead=1)
