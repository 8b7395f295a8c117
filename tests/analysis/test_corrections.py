import shutil

import pytest

from psychopy_confla.analysis.corrections import COLUMNS
from psychopy_confla.files.labelled import read_labelled
from tests.support.builder import read_csv
from tests.support.formats import confla, table


def save(log, lines, name="p01_corrections.csv", **changes):
    """Corrections of the second trial, as a spreadsheet would save them again."""
    rows = [row for row in read_csv(log) if row["trial"] == "1"]
    about = {"file": log.name, "participant": "p01"}
    cells = [about | rows[at] | {"corrected_line": line} | changes for at, line in lines.items()]
    path = log.with_name(name)
    path.write_text(table(COLUMNS, [map(row.get, COLUMNS) for row in cells], ";"))
    return path


def test_every_command_applies_them_and_the_log_stays(log, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    option = "--corrections", save(log, {7: 0, 8: "discard"})
    rows = confla("assign", log, *option).rows[21:]
    assert [(row["line"], row["final_line"], row["corrected"]) for row in rows[6:10]] == [
        ("0", "0", "False"),
        ("1", "0", "True"),
        ("1", "", "True"),
        ("1", "1", "False"),
    ]
    assert [row["final_word_index"] for row in rows[7:9]] == ["0", ""]
    result = confla("measures", tmp_path, "--corrections", tmp_path)
    assert (result.rows[36]["fixations"], result.rows[36]["corrected"]) == ("2", "True")
    assert "1 discarded" in result.said
    assert confla("report", log, *option).status == 0
    page = (tmp_path / "p01_report.html").read_text("utf-8")
    assert "1 moved to another line, 1 discarded" in page
    assert "p01_corrections.csv was not applied" in confla("measures", log).said
    assert before == {path: path.read_bytes() for path in before}


def test_corrected_fixations_are_labelled_trials(log, tmp_path):
    output = tmp_path / "checked.csv"
    confla("assign", log, "--corrections", save(log, {7: 0, 8: "discard"}), "-o", output)
    assert read_labelled(output, tmp_path / "{file}")[1].lines[6:10] == [0, 0, None, 1]
    assert (
        confla("evaluate", "accuracy", "--trials", output, "--lines", tmp_path / "{file}").status
        == 0
    )


@pytest.mark.parametrize("command", ["assign", "measures", "report"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"file": "p02_fixations.csv"}, "belongs to another log"),
        ({"start": 99.5}, "belongs to another log"),
        ({"fixation": 99}, "belongs to another log"),
        ({"trial": 7}, "was not found"),
        ({"corrected_line": 3}, "from 0 to 2"),
    ],
)
def test_those_that_do_not_fit_are_refused(log, command, changes, message):
    result = confla(command, log, "--corrections", save(log, {7: 0}, **changes))
    assert (result.status, result.rows, message in result.said) == (1, [], True)
    assert not list(log.parent.glob("*.html"))


def test_two_saves_of_one_page_are_refused(log, tmp_path):
    shutil.copy(save(log, {7: 0}), tmp_path / "p01_corrections (1).csv")
    assert "keep only the newer" in confla("measures", log, "--corrections", tmp_path).said


def test_results_in_a_folder_of_tables_are_no_recordings(log, tmp_path):
    (folder := tmp_path / "tables").mkdir()
    (folder / "f.csv").write_text("trial,x,y,start,end\n0,200,120,0.1,0.3\n")
    shutil.copy(save(log, {7: 0}), folder)
    assert confla("measures", folder, "--lines", log, "-o", folder / "words.csv").status == 0
    result = confla("assign", folder, "--lines", log)
    assert (result.status, result.column("final_word")) == (0, ["two"])
