import csv
import io

import eyekit
import pytest

from psychopy_confla import read_layout
from psychopy_confla.cli.main import main
from psychopy_confla.files.recordings import read_trials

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
