import csv
import io

import pytest

from psychopy_confla import ConflaError, LineTracker
from psychopy_confla.cli.main import main
from psychopy_confla.log.reading import replay_log
from tests.support.builder import read_csv
from tests.support.gaze import Scripted, page, read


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
        lines = [row["line"] for row in csv.DictReader(io.StringIO(capsys.readouterr().out))]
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
