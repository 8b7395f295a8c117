import csv
import io
import json
import shutil
from pathlib import Path

from psychopy_confla.cli.main import main
from tests.support.builder import read_csv

STORED = Path(__file__).parents[1] / "release" / "0.1.0"


def test_a_log_of_format_1_opens_even_when_torn(tmp_path, capsys):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    with (tmp_path / "p_samples.csv").open("a") as file:
        file.write("0,sample,9.")
    table = tmp_path / "p_fixations.csv"
    assert main(["assign", str(table)]) == 0
    again = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    shared = ("x", "end", "line", "confidence", "drift", "final_line", "final_confidence")
    stored = [[row[column] for column in shared] for row in read_csv(table)]
    assert [[row[column] for column in shared] for row in again] == stored != []
    assert main(["report", str(table)]) == 0
    page = (tmp_path / "p_report.html").read_text("utf-8")
    assert page.count("<circle") == len(again)
    assert "&lt;b&gt;" in page
    assert "10.1145/3803540" in page

    trials = tmp_path / "p_trials.jsonl"
    trials.write_text(json.dumps({**json.loads(trials.read_text("utf-8")), "format": 2}) + "\n")
    assert main(["assign", str(table)]) == 1
    assert "upgrade" in capsys.readouterr().err


def test_an_earlier_releases_log_gets_the_final_lines_that_a_kill_lost(tmp_path, capsys):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    table = tmp_path / "p_fixations.csv"
    rows = read_csv(table)
    cut = ([value * (not key.startswith("final_")) for key, value in row.items()] for row in rows)
    with table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([list(rows[0]), *cut])
    assert main(["assign", str(table)]) == 0
    again = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [row["final_line"] for row in again] == [row["final_line"] for row in rows]
    table.write_text(table.read_text("utf-8").replace(",", ";"), "utf-8")
    for command in ("assign", "report"):
        assert main([command, str(table)]) == 1
        assert "as they were written" in capsys.readouterr().err
