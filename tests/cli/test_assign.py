import csv
import gzip
import io
import json
import shutil
from pathlib import Path

import eyekit
import pytest

from psychopy_confla import read_layout
from psychopy_confla.cli.main import main
from psychopy_confla.files.log_format import FIXATION_COLUMNS
from psychopy_confla.files.recordings import read_trials
from tests.support.builder import read_csv

TABLE = "x,y,start,end\n110.5,118,0.1,0.3\n900,125,0.35,0.55\n120,183,0.6,0.8\n"
LINES = "top,bottom,left,right\n90,150,100,1000\n150,210,100,1000\n"
STORED = Path(__file__).parent / "format1"


@pytest.fixture
def assign(tmp_path, capsys):
    def run(table, encoding="utf-8"):
        (tmp_path / "f.csv").write_bytes(table.encode(encoding))
        (tmp_path / "l.csv").write_text(LINES)
        status = main(["assign", str(tmp_path / "f.csv"), "--lines", str(tmp_path / "l.csv")])
        out, error = capsys.readouterr()
        return error if status else list(csv.DictReader(io.StringIO(out)))

    return run


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        (TABLE.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (TABLE.replace(",", ";").replace(".", ","), "cp1252"),
        ("My study\n\n" + TABLE.upper().replace("\n", "\n,,,\n"), "utf-8"),
        ("x,y,start,end\n110.5,118,100,300\n900,125,350,550\n120,183,600,800\n", "utf-8"),
        (
            TABLE.replace(
                "x,y,start,end", "CURRENT_FIX_X,CURRENT_FIX_Y,CURRENT_FIX_START,CURRENT_FIX_END"
            ),
            "utf-8",
        ),
    ],
)
def test_tables_as_people_save_them(assign, table, encoding):
    assert [row["line"] for row in assign(TABLE)] == ["0", "0", "1"]
    assert assign(table, encoding) == assign(TABLE)


@pytest.mark.parametrize(
    ("table", "encoding", "message"),
    [
        (TABLE.replace("900", "n/a"), "utf-8", "f.csv, row 3: x is 'n/a'"),
        (TABLE.replace("110.5", "110,5"), "utf-8", "row 2 has more cells"),
        ("Lesestück\n" + TABLE, "cp1252", "row 1: the text is not UTF-8"),
        ("x;y;start;end\n1.020;118;0,1;0,3\n", "utf-8", "thousands separators"),
        ("trial,x,y,start,end\n1,9,9,0,1\nTotal,9,9,0,1\n", "utf-8", "row 3 looks like"),
        ("a,b\n1,2\n", "utf-8", "no header row"),
    ],
)
def test_errors_name_the_file_and_row(assign, table, encoding, message):
    assert message in assign(table, encoding)


def test_every_asc_has_its_own_count(recordings):
    paths = [*recordings.glob("asc/*.gz"), recordings / "oral_reading" / "1950138.asc"]
    for path in paths:
        raw = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        counts = {eye: raw.count(b"EFIX " + eye[0].upper().encode()) for eye in ("left", "right")}
        assert any(counts.values())
        for eye in filter(counts.get, counts):
            trials = list(read_trials(path, eye=eye, samples=True))
            assert sum(len(trial.fixations) for trial in trials) == counts[eye]
            assert all(len(trial.samples) for trial in trials)


def test_eyekit_loads_the_export_of_a_folder(recordings, tmp_path):
    folder, output = recordings / "oral_reading", tmp_path / "out.json"
    command = ["assign", str(folder), "--lines", str(folder / "{picture_name}.region.csv")]
    assert main([*command, "-o", str(output)]) == 0
    assert main([*command, "-o", str(output)]) == 1
    exported = [trial["fixations"] for trial in eyekit.io.load(output).values()]
    assert [len(each) for each in exported] == [
        len(t.fixations) for t in read_trials(folder / "1950138.asc")
    ]
    assert {each.y for each in exported[0]} == set(
        read_layout(folder / "story01.region.csv").centres.round()
    )


def test_interest_areas_become_lines(tmp_path):
    areas = "RECTANGLE 1 0 0 40 30 one\nRECTANGLE\t2\t40\t1\t90\t30\ttwo\n"
    areas += "-5 RECTANGLE 3 0 30 50 60 three\n"
    (tmp_path / "page.ias").write_text(areas)
    assert [line.text for line in read_layout(tmp_path / "page.ias").lines] == ["one two", "three"]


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


def test_every_column_is_documented():
    manual = (Path(__file__).parents[2] / "docs" / "data.md").read_text("utf-8")
    assert [column for column in FIXATION_COLUMNS if f"`{column}`" not in manual] == []
