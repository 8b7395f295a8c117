"""Every format gives the same trials, to ``assign`` and to replay."""

import gc
import gzip
import subprocess
import sys
import tracemalloc

import pytest

from psychopy_confla import ConflaError, LineTracker, open_source, read_layout
from psychopy_confla.analysis.assigning import AssignOptions, assign_files
from psychopy_confla.files.recordings import read_trials
from tests.support import formats
from tests.support.builder import read_csv
from tests.support.formats import LINES, RECORDINGS, confla

HEIGHT = ("--units", "height", "--screen", "1280x800")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lines.csv").write_text(LINES)
    return tmp_path


def written(folder, name):
    path = folder / name
    if name in RECORDINGS:
        path.write_text(RECORDINGS[name], "utf-8")
    else:
        (formats.write_xlsx if name.endswith("xlsx") else formats.write_hdf5)(path)
    return path


def assign_text(folder, text, *options, name="f.csv"):
    (folder / name).write_text(text, "utf-8")
    return confla("assign", name, "--lines", "lines.csv", *options)


@pytest.mark.parametrize("name", [*RECORDINGS, "book.xlsx", "hub.hdf5"])
def test_every_format_is_assigned_and_replayed(name, folder, win):
    path, hub = written(folder, name), name.endswith("hdf5")
    result = confla("assign", path, "--lines", "lines.csv", *HEIGHT * hub)
    assert (result.status, result.said) == (0, "")
    assert result.column("final_line") == list("001001")
    assert len(set(result.column("trial"))) == 2
    assert list(map(float, result.column("x"))) == pytest.approx([110, 900, 120] * 2, abs=4)
    assert float(result.rows[3]["start"]) == pytest.approx(5.0, abs=0.02)
    assert ("café" in result.rows[0].values()) == (name != "samples.csv")

    options = {"units": "height", "screen": (1280, 800)} if hub else {}
    source = open_source("replay", win, path=path, speed=1e9, **options)
    reader = LineTracker(win, read_layout("lines.csv"), source, log=folder / "p")
    for _ in range(2):
        reader.start()
        reader.update()
        reader.stop()
    reader.log.close()
    assert [row["final_line"] for row in read_csv(folder / "p_fixations.csv")] == list("001001")


def test_iohub_needs_the_window_and_says_when_trials_are_a_guess(folder):
    formats.write_hdf5(folder / "hub.hdf5", marked=False)
    assert "--units height" in confla("assign", "hub.hdf5", "--lines", "lines.csv").said
    result = confla("assign", "hub.hdf5", "--lines", "lines.csv", *HEIGHT, "--eye", "right")
    assert (result.column("trial"), result.column("participant")) == (list("000111"), ["ann"] * 6)
    assert float(result.rows[0]["x"]) == pytest.approx(126.5, abs=1)
    assert "marks no trials" in result.said


def test_columns_are_named_by_the_user(folder):
    text = RECORDINGS["samples.csv"].replace("trial,time,x,y", "Item,T,GazeX,GazeY")
    assert "--columns" in assign_text(folder, text).said
    result = assign_text(folder, text, "--columns", "trial=Item,time=T,x=GazeX,y=GazeY")
    assert (result.column("trial"), result.column("final_line")) == (list("000111"), list("001001"))


def test_a_trial_number_that_comes_again_is_another_trial(folder):
    rows = (f"{trial},200,120,{at},{at}.2\n" for at, trial in enumerate("112211"))
    result = assign_text(folder, "trial,x,y,start,end\n" + "".join(rows))
    assert result.column("trial") == ["1", "1", "2", "2", "1 (2)", "1 (2)"]


def test_rows_out_of_order_are_refused(folder):
    rows = (f"200,120,{at},{at}.2\n" for at in (3, 1, 5, 0, 4, 2))
    assert "Sort the rows" in assign_text(folder, "x,y,start,end\n" + "".join(rows)).said


def test_rs_row_numbers_are_not_x(folder):
    assert assign_text(folder, "X,x,y,start,end\n1,200,120,0,1\n").column("x") == ["200.0"]


def test_a_quoted_cell_may_have_several_rows(folder):
    result = assign_text(folder, 'x,y,start,end,text\n200,120,0,1,"a, ""b""\nc"\n')
    assert result.column("text") == ['a, "b"\nc']


@pytest.mark.parametrize(("last", "count"), [("2,3,20", 1), ("2,3,200,18", 2)])
def test_a_torn_last_row_is_named(folder, last, count):
    result = assign_text(folder, f"start,end,x,y\n0,1,200,120\n{last}")
    assert len(result.rows) == count
    assert "row 3" in result.said


def test_a_drift_check_is_no_trial(folder):
    check = "START\t{0} \tRIGHT\nEFIX R {0} {0} 1 640 400 900\nEND\t{0}\n"
    text = check.format(10) + RECORDINGS["events.asc"] + check.format(9000)
    result = assign_text(folder, text, name="p.asc")
    assert result.column("trial") == list("000111")
    assert "2 fixations were left out" in result.said


@pytest.mark.parametrize(
    ("mark", "options"), [("SYNCTIME", ()), ("TEXT_ONSET", ()), ("SHOWN", ("--onset", "SHOWN"))]
)
def test_fixations_before_the_text_get_no_line(folder, mark, options):
    text = RECORDINGS["events.asc"].replace("EFIX", f"MSG\t1200 -20 {mark}\nEFIX", 1)
    result = assign_text(folder, text, *options, name="p.asc")
    assert result.column("final_line") == ["", *"01001"]


def test_our_own_check_and_last_moments_get_no_line(folder):
    check = "START\t10 \tRIGHT\nEFIX R 10 200 190 640 400 900\nEND\t300\nSTART"
    text = RECORDINGS["events.asc"].replace("START", check, 1)
    text = text.replace("EFIX R   ", "MSG\t1000 TEXT_ONSET\nMSG\t1480 TEXT_OFFSET\nEFIX R   ", 1)
    result = assign_text(folder, text, name="p.asc")
    assert (result.column("final_line"), result.said) == (["", "0", "0", "", *"001"], "")


@pytest.mark.parametrize(
    ("name", "shown"), [("events.asc", "other words"), ("plain.csv", "far away")]
)
def test_a_replay_over_another_page_is_warned_of(folder, win, name, shown):
    top = 600 if shown == "far away" else 90
    rows = [("an", 100, top, 1000, top + 60), ("ox", 100, top + 60, 1000, top + 120)]
    (folder / "other.tsv").write_text(
        formats.table(["word", "left", "top", "right", "bottom"], rows)
    )
    source = open_source("replay", win, path=written(folder, name))
    reader = LineTracker(win, read_layout("other.tsv"), source)
    with pytest.warns(UserWarning, match="recorded on another page"):
        reader.start()
    reader.stop()


def test_replay_begins_at_the_texts_onset(folder, win):
    text = RECORDINGS["events.asc"].replace("EFIX", "MSG\t1260 SYNCTIME\nEFIX", 1)
    (folder / "p.asc").write_text(text, "utf-8")
    source = open_source("replay", win, path="p.asc", speed=1e9)
    source.start_trial(None)
    source.start_recording()
    assert source.poll()[0].x == 900


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("samples.asc", "START", "STRAT", "follow no START"),
        ("events.asc", "TRIAL_RESULT 0\nMSG\t5000 TRIALID 1", "next", "joins 2 recordings"),
        ("plain.csv", "ann", "Ann", "two people"),
        ("plain.csv", "ann,0,900", "ann,,900", "names no trial"),
    ],
)
def test_a_doubtful_division_into_trials_is_named(folder, name, old, new, warning):
    assert warning in assign_text(folder, RECORDINGS[name].replace(old, new, 1), name=name).said


def test_a_whole_number_may_have_a_point(folder):
    (folder / "page1.csv").write_text(LINES)
    (folder / "f.csv").write_text(
        "trial,item,x,y,start,end\n1,1.0,200,120,0,1\n1.0,1.0,300,120,2,3\n"
    )
    assert confla("assign", "f.csv", "--lines", "page{item}.csv").column("trial") == ["1", "1"]


def test_a_trial_without_lines_is_named_and_the_rest_done(folder):
    (folder / "p.asc").write_text(RECORDINGS["events.asc"].replace("café", "lines", 1), "utf-8")
    result = confla("assign", "p.asc", "--lines", "{page}.csv")
    assert (result.status, result.column("trial")) == (1, list("000"))
    assert "Trial 1 of p.asc was skipped" in result.said


def test_a_folder_of_tables_may_hold_its_lines_and_our_output(folder):
    for name in ("plain.csv", "book.xlsx"):
        written(folder, name)
    for output in ("one.csv", "two.csv"):
        assert confla("assign", ".", "--lines", "lines.csv", "-o", output).status == 0
        assert len(read_csv(output)) == 12


def test_limits_are_refused(folder):
    (folder / "long.asc.gz").write_bytes(gzip.compress(b"a" * 10**6, 1) * 11)
    with pytest.raises(ConflaError, match="10,000,000 characters"):
        list(read_trials("long.asc.gz"))
    rows = "".join(f"{60 * at},{60 * at + 60},100,1000\n" for at in range(501))
    (folder / "lines.csv").write_text(f"top,bottom,left,right\n{rows}")
    with pytest.raises(ConflaError, match="at most 500 lines"):
        read_layout("lines.csv")


def test_memory_does_not_grow_with_the_files(folder):
    path = written(folder, "events.asc")

    def peak(count):
        tracemalloc.start()
        trials = 0
        for _ in assign_files([path] * count, AssignOptions(), print):
            trials += 1
            gc.collect()  # Empties Python's lists of freed objects, which would look like growth.
        assert trials == 2 * count
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(30) < 1.5 * peak(3)


def test_a_formats_library_is_imported_only_for_it(folder):
    code = (
        "import sys; from psychopy_confla.cli.main import main\n"
        "assert not main(['assign', 'plain.csv', '--lines', 'lines.csv'])\n"
        "assert not {'openpyxl', 'tables', 'psychopy'} & set(sys.modules)"
    )
    written(folder, "plain.csv")
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_an_eyetrack_recording_brings_its_own_page(recordings):
    path = recordings / "silent_1000hz" / "page.asc"
    result = confla("assign", path)
    assert (result.status, result.said, len(result.rows)) == (0, "", 128)
    assert set(result.column("final_line")) == {"", *map(str, range(10))}
    assert [word.text for word in next(read_trials(path)).layout.words[1:3]] == ["is", "a"]


def test_pages_are_chosen_from_one_table_of_boxes(recordings, folder):
    data = recordings / "german_pages"
    header, *rows = (data / "demo_fixations.csv").read_text("utf-8").splitlines(keepends=True)
    (folder / "f.csv").write_text(header + "".join(rows[::25]), "utf-8")
    columns = "x=orig_fix_x,y=orig_fix_y,start=start_ms,end=end_ms"
    result = confla("assign", "f.csv", "--lines", data / "demo_aois.csv", "--columns", columns)
    assert result.status == 0
    assert len(set(zip(result.column("participant"), result.column("stimfile"), strict=True))) == 64
    short = {row["best_line"] for row in result.rows if row["stimfile"].endswith("006.png")}
    assert short <= set("0123")
