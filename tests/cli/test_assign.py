import csv
import io

import eyekit
import pytest

from psychopy_confla import LineTracker, read_layout
from psychopy_confla.cli.main import main
from psychopy_confla.files.recordings import read_trials
from tests.support.builder import read_csv
from tests.support.formats import confla
from tests.support.gaze import Scripted, page, reading

TABLE = "x,y,start,end\n110.5,118,0.1,0.3\n900,125,0.35,0.55\n120,183,0.6,0.8\n"
LINES = "top,bottom,left,right\n90,150,100,1000\n150,210,100,1000\n"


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
        (TABLE, "utf-16-le"),
        ("Lesestück\n" + TABLE, "cp1252"),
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
        ("trial,x,y,start,end\nhöhe,9,9,0,1\n", "cp1252", "row 2: the text is not UTF-8"),
        ("x;y;start;end\n1.020;118;0,1;0,3\n", "utf-8", "thousands separators"),
        ("trial,x,y,start,end\n1,9,9,0,1\nTotal,9,9,0,1\n", "utf-8", "row 3 looks like"),
        ("a,b\n1,2\n", "utf-8", "no header row"),
    ],
)
def test_errors_name_the_file_and_row(assign, table, encoding, message):
    assert message in assign(table, encoding)


def test_eyekit_loads_the_export_of_a_folder(recordings, tmp_path):
    folder, output = recordings / "oral_reading", tmp_path / "out.json"
    command = ["assign", str(folder), "--lines", str(folder / "{picture_name}.region.csv")]
    assert main([*command, "-o", str(output)]) == 0
    assert main([*command, "-o", str(output)]) == 1
    exported = [trial["fixations"] for trial in eyekit.io.load(output).values()]
    assert [len(each) for each in exported] == [
        len(trial.fixations) for path in sorted(folder.glob("*.asc")) for trial in read_trials(path)
    ]
    assert {each.y for each in exported[0]} == set(
        read_layout(folder / "story01.region.csv").centres.round()
    )


@pytest.mark.parametrize(
    "options",
    [
        {"begins": "anywhere"},
        {"model": "paper", "settings": {"sigma_scale": 0.6}},
        {"settings": {"noise": 0.5, "kind_offset": [1, 1, 1, 1, 1]}},
    ],
    ids=["beginning", "model", "settings"],
)
@pytest.mark.parametrize("flags", [["--lookahead", "2"], ["--lines", "LOG"]])
def test_a_log_keeps_its_model_unless_an_option_changes_it(win, tmp_path, options, flags):
    reader = LineTracker(win, page(), Scripted(), log=tmp_path / "p", **options)
    for _ in range(2):  # The second trial begins with the first one's drift.
        reader.start()
        reader.source.look(reader, [(x, y + 12) for x, y in reading(page(), [2, 3])])
    reader.stop()
    log = tmp_path / "p_fixations.csv"
    again = confla("assign", log, *(log if each == "LOG" else each for each in flags))
    for column in ("final_line", "final_confidence"):
        assert again.column(column) == [row[column] for row in read_csv(log)]


def test_an_option_replaces_the_logs_own_with_all_that_follows_from_it(win, tmp_path):
    tables = {}
    for begins in ("top", "anywhere"):
        reader = LineTracker(win, page(), Scripted(), log=tmp_path / begins, begins=begins)
        reader.start()
        reader.source.look(reader, reading(page(), [1, 2]))
        reader.stop()
        tables[begins] = tmp_path / f"{begins}_fixations.csv"
    again = confla("assign", tables["top"], "--begins", "anywhere").column("confidence")
    assert again == [row["confidence"] for row in read_csv(tables["anywhere"])]
