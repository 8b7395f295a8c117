import csv
import gc
import io
import tracemalloc
import types
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from psychopy_confla import ConflaError, LineTracker, paginate
from psychopy_confla.cli.main import main
from psychopy_confla.log import writing
from psychopy_confla.log.reading import replay_log
from tests.support.builder import read_csv
from tests.support.formats import confla
from tests.support.gaze import Scripted, page, read
from tests.support.logs import table, trials
from tests.support.pixels import MONO, text_box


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
    path = tmp_path / "p01_fixations.csv"
    path.unlink()
    path.mkdir()
    reader.start()
    read(reader, [0, 1])
    reader.stop()
    assert "p01_fixations.csv" in reader.log.problem
    path.rmdir()
    reader.log.close()
    assert len(read_csv(path)) == 14


@pytest.mark.parametrize("command", ["assign", "measures"])
def test_numbers_of_any_kind_stay_numbers(reader, command):
    values = {"a": np.int64(-1), "b": np.float32(-0.1), "c": Decimal("-2.5"), "d": np.False_}
    reader.start({**values, "e": "-1+1", "f": "+49"})
    read(reader, [0])
    reader.stop()
    wanted = ["-1", "-0.1", "-2.5", "False", "'-1+1", "'+49"]
    for rows in (
        table(reader, "fixations"),
        confla(command, f"{reader.log.prefix}_fixations.csv").rows,
    ):
        assert [rows[0][name] for name in "abcdef"] == wanted
    assert [trials(reader)[0]["variables"][name] for name in "abd"] == [-1, -0.1, False]


@pytest.mark.parametrize(
    ("name", "value"),
    [(name, "some text") for name in ("details", "kind", "time", "trial", "layout", 1)]
    + [("item", "some\0 text")],
)
def test_a_variable_may_have_any_name_and_text(reader, name, value):
    reader.start({name: value})
    read(reader, [0])
    reader.stop()
    result = confla(
        "measures", f"{reader.log.prefix}_fixations.csv", "-o", f"{reader.log.prefix}.csv"
    )
    assert (result.status, result.said) == (0, "")
    assert Path(f"{reader.log.prefix}.csv").read_text("utf-8").count(value) == 36


def test_a_variable_is_logged_as_it_was_at_the_start(reader):
    words = ["first"]
    reader.start({"words": words})
    words.append("later")
    read(reader, [0])
    reader.stop()
    assert {row["words"] for row in table(reader, "fixations")} == {"['first']"}


def test_final_lines_are_those_of_the_whole_trial(reader):
    """A long sweep upwards is first taken for the next line, until later gaze says otherwise."""
    reader.textbox = page(3)
    reader.start()
    read(reader, [1, 0, 1, 2])
    assigner = reader.trial.follower.assigner
    reader.stop()
    rows, ((_, scored),) = table(reader, "fixations"), replay_log(reader.log.prefix)
    smoothed = assigner.smooth(each.fixation for each in scored)
    assert (rows[7]["line"], rows[7]["final_line"], rows[7]["final_word_index"]) == ("1", "0", "0")
    assert [float(row["final_confidence"]) for row in rows] == [e.confidence for e in smoothed]
    assert confla("assign", f"{reader.log.prefix}_fixations.csv").rows[7]["final_line"] == "0"


def test_rows_of_a_split_text_carry_their_page(win, reader):
    reader.textbox = box = text_box(win, "", font=MONO, size=(500, 120))
    story = " ".join(f"word{number}" for number in range(30))
    pages = paginate(box, story)
    for box.text in pages:
        reader.start({"text": story, "context": f"{box.text} and more"})
        read(reader, [0])
    reader.stop()
    logged = {(row["text"], row["context"]) for row in table(reader, "fixations")}
    assert logged == {(each, f"{each} and more") for each in pages}
    assert [each["variables"]["text"] for each in trials(reader)] == pages != [story]


def test_finished_trials_are_neither_written_again_nor_kept_in_memory(reader, tmp_path):
    path, held = tmp_path / "p01_fixations.csv", []
    tracemalloc.start()
    for number in range(8):
        reader.start({"text": "long " * 2000})
        read(reader, [0, 1])
        reader.stop()
        if number == 0:
            with path.open("r+b") as file:  # This would be gone if the row were written again.
                file.seek(path.read_bytes().index(b"long"))
                file.write(b"ours")
        reader.win.flip()
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert [row["text"][:4] for row in read_csv(path)] == ["ours"] + ["long"] * 111
    assert held[-1] - held[1] < 100_000  # One trial's rows are 140 kB.


def test_a_new_variable_widens_the_finished_rows(reader):
    for variables in ({"a": 'one,\n"two"'}, {"b": 1}, {"a": 2, "c": 3}):
        reader.start(variables)
        read(reader, [0])
    reader.stop()
    cells = [(row["a"], row["b"], row["c"]) for row in table(reader, "fixations")]
    assert cells == [('one,\n"two"', "", "")] * 7 + [("", "1", "")] * 7 + [("2", "", "3")] * 7


def test_a_running_trials_rows_are_on_disk_before_its_end(reader):
    reader.start()
    read(reader, [0])
    reader.log.close()
    assert [(row["line"], row["final_line"]) for row in table(reader, "fixations")] == [
        ("0", "")
    ] * 6


def test_times_since_onset_count_from_the_flip_that_showed_the_text(win, reader):
    reader.start()
    read(reader, [0])
    win.flip()
    reader.stop()
    row = table(reader, "fixations")[0]
    since = float(row["start"]) - reader.summary["onset"]
    assert float(row["since_onset"]) == pytest.approx(since, abs=1e-4)


def test_revised_lines_are_the_models_later_answers(win, tmp_path):
    reader = LineTracker(win, page(3), Scripted(), log=tmp_path / "p01", lookahead=3)
    reader.start()
    read(reader, [1, 0, 1, 2])
    reader.stop()
    row = table(reader, "fixations")[7]
    assert (row["line"], row["revised_line"]) == ("1", "0")


def test_a_blink_is_marked_on_the_fixations_round_it(reader):
    reader.start()
    read(reader, [0])
    reader.source.lose_gaze(reader, 0.15)
    read(reader, [1])
    reader.stop()
    rows = table(reader, "fixations")
    assert [row["fixation"] for row in rows if row["blink_after"] == "True"] == ["6"]


def test_one_trials_end_leaves_the_rows_of_another_on_disk(win, reader, tmp_path):
    other = LineTracker(win, page(), Scripted(), log=tmp_path / "p01")
    for each in (reader, other):
        each.start()
        read(each, [0])
    other.stop()
    assert [row["trial"] for row in table(reader, "fixations")] == ["1"] * 7 + ["0"] * 6


@pytest.mark.parametrize("asked", [False, True])
def test_the_logs_thread_gives_way_to_a_frame_but_not_for_ever(asked, monkeypatch):
    naps, courtesy = [], writing._Courtesy()
    monkeypatch.setattr(
        writing, "time", types.SimpleNamespace(sleep=naps.append, perf_counter=lambda: 1)
    )
    courtesy.asked = asked
    courtesy.give_way()
    assert (sum(naps) > 0, sum(naps) < 0.1) == (asked, True)
