"""Trials, return sweeps, cleaning, lost gaze, lines that are kept, and DataFrames."""

import io
import json

import eyekit
import pandas as pd
import pytest

from psychopy_confla import ConflaError, assign, measure
from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Notice
from psychopy_confla.files.tables import csv_text
from tests.support.formats import asc, confla, table
from tests.support.gaze import read, reading
from tests.support.logs import events
from tests.support.scanpaths import READING, shown, write_page

STRAY = [(0, 1.5, 200), (1, 12.5, 200), (0, 6.5, 200), (0, 11.5, 200), (0, 16.5, 200)]


@pytest.mark.parametrize("rtl", [False, True])
def test_a_trials_row_and_its_sweep(measures, rtl):
    (row,) = measures(READING, "--by", "trial", rtl=rtl).rows
    expected = {
        "words_read": 9,
        "words_per_minute": round(9 * 60 / 9.25, 1),
        "mean_fixation_ms": 183,
        "mean_saccade": round((3 + 3 + 9 + 6 + 9 + 11) / 6, 2),
        "skipping_rate": round(3 / 9, 4),
        "regression_rate": round(2 / 9, 4),
        "return_sweeps": 1,
        "undersweep_rate": 1,
    }
    assert {name: float(row[name]) for name in expected} == expected
    sweeps = measures(READING, "--by", "sweep", rtl=rtl)
    columns = ["line", "launch", "landing", "launch_ms", "landing_ms", "undersweep", "correction"]
    assert [shown(sweeps, each) for each in columns] == ["1", "2.5", "6.5", "230", "120", "T", "5"]


def test_strays_are_counted_and_on_request_passed_over(measures):
    flags = "--first-pass", "--keep-lines", "own"
    plain, cleaned = measures(STRAY, *flags), measures(STRAY, *flags, "--drop-strays")
    assert shown(plain, "gaze_ms")[:13] == "200 - - - - -"
    assert "have cost 3 first passes" in plain.said
    assert shown(cleaned, "gaze_ms")[:19] == "200 200 200 200 - -"
    assert "Of the 5 fixations on the text, 1 (20.0%) were passed over as strays" in cleaned.said
    stays = [STRAY[0], *[STRAY[1]] * 4, *STRAY[2:]]
    assert "0 (0.0%) were passed over" in measures(stays, *flags, "--drop-strays").said


def test_undersweeps_can_be_passed_over(measures):
    result = measures(READING, "--drop-undersweeps")
    assert shown(result, "skipped") == "F F T F T F F T F - - -"
    assert "1 (10.0%) were passed over as undersweeps" in result.said


def test_the_report_counts_each_cleaning_in_its_methods(reader, tmp_path):
    reader.start({"marked": "[one two three]{a} [four five]{b}"})
    points = reading(reader.layout, [0, 1, 2])
    reader.source.look(reader, points[:2])
    reader.source.lose_gaze(reader, 0.2)
    reader.source.look(reader, points[1:])
    reader.stop()
    words = confla("measures", tmp_path, "--drop-blinks")
    blinked = [row for row in words.rows if row["blink"] == "True"]
    assert [(row["word"], row["gaze_ms"], row["total_ms"]) for row in blinked] == [
        ("three", "", "")
    ]
    confla("report", tmp_path, "--drop-blinks", "--drop-strays", "--shortest", 80)
    for page in ("p01_report.html", "overview.html"):
        text = (tmp_path / page).read_text("utf-8")
        for said in (
            "21 fixated words, 1 (4.8%)",
            "2 fixated regions, 1 (50.0%)",
            "0 (0.0%) were removed as under 80",
            "as strays",
        ):
            assert said in text


@pytest.mark.parametrize("when", ["start", "middle", "end", "never"])
def test_words_passed_without_gaze_are_missing_and_not_skipped(win, reader, tmp_path, when):
    reader.start()
    reader.update()
    win.flip()
    reader.source.time = now() + 2 * (when == "start")
    points = reading(reader.layout, [0, 1, 2])
    reader.source.look(reader, points[3:5] if when == "start" else points[:5])
    if when == "end":
        reader.source.waiting = [Notice("link_lost", reader.source.time)]
        reader.update()
    else:
        reader.source.time += 3 * (when == "middle")
        reader.source.place = reader.source.place if when != "middle" else None
        reader.source.look(reader, points[8:])
    reader.stop()
    rows = confla("measures", tmp_path).rows
    missing = [at for at, row in enumerate(rows) if row["total_ms"] == ""]
    expected = {"start": range(6), "middle": range(9, 14), "end": range(9, 36), "never": []}
    assert missing == list(expected[when])
    assert {(rows[at]["skipped"], rows[at]["gaze_lost"]) for at in missing} <= {("", "True")}
    assert (rows[10]["skipped"] == "True") == (when in ("start", "never"))
    lines = confla("measures", tmp_path, "--by", "line").column("gaze_ms")
    assert [bool(each) for each in lines] == [
        when == "never",
        when in ("start", "never"),
        when != "end",
    ]


@pytest.mark.parametrize("name", ["p01", "P01_part2", "renamed"])
def test_a_log_and_its_asc_count_once(win, reader, tmp_path, name):
    reader.start()
    reader.update()
    win.flip()
    read(reader, [0, 1, 2])
    reader.stop()
    ((_, summary),) = events(reader, "trial_end")
    own = "".join(f"MSG 1 !V TRIAL_VAR reader.{e} {summary[e]}\nMSG 1 " for e in ("trial", "onset"))
    text = (
        asc().replace("!V TRIAL_VAR page", own + "!V TRIAL_VAR page")
        if name == "renamed"
        else asc()
    )
    (tmp_path / f"{name}.asc").write_text(text, "utf-8")
    (tmp_path / "p02.asc").write_text(asc(), "utf-8")
    result = confla("measures", tmp_path, "--by", "trial")
    assert result.column("file") == ["p01_fixations.csv", "p02.asc", "p02.asc"]
    assert "so that it counts once" in result.said
    assert len(confla("measures", tmp_path / f"{name}.asc", "--by", "trial").rows) == 2


@pytest.fixture
def kept(tmp_path):
    def run(lines, *flags):
        arguments = write_page(tmp_path, READING)
        rows = [[130 + 100 * at, 140, 300 * at, 300 * at + 200, e] for at, e in enumerate(lines)]
        arguments[0].write_text(table(["x", "y", "start", "end", "Line_No"], rows))
        return confla("assign", *arguments, "--keep-lines", "line_no", *flags)

    return run


def test_a_tables_own_lines_are_kept_whatever_the_gaze_says(kept):
    assert kept([0, "1.0", "", -1, "NA", 0]).column("final_line") == ["0", "1", "", "", "", "0"]
    assert kept([1, 2, 1], "--count-from", 1).column("final_word") == ["aaaa", "hhhh", "cccc"]


@pytest.mark.parametrize(
    ("lines", "flags", "message"),
    [
        ([1, 2], (), "row 3: line_no is 2, but lines count from 0 to 1"),
        ([1, 1], (), "Add --count-from 1"),
        ([0, 1], ("--count-from", 1), "count from 1 to 2"),
        ([0, 1], ("--keep-lines", "other"), "lacks the columns other"),
        ([0, 1], ("--model", "paper"), "assigns nothing"),
    ],
)
def test_lines_that_cannot_be_kept_are_refused(kept, lines, flags, message):
    result = kept(lines, *flags)
    assert (result.status, message in result.said) == (1, True), result.said


def test_our_own_tables_come_back_as_they_were(log, tmp_path):
    confla("assign", log, "-o", tmp_path / "again.csv")
    expected = confla("measures", log).column("gaze_ms")
    for path, flags in ((log, ()), (tmp_path / "again.csv", ("--lines", log))):
        result = confla("measures", path, *flags, "--keep-lines", "final_line")
        assert (result.column("gaze_ms"), result.said) == (expected, "")
    confla("report", log, "--keep-lines", "final_line")
    assert "which were kept" in log.with_name("p01_report.html").read_text("utf-8")


def test_eyekit_gets_the_text_and_the_unsure_fixations(recordings, tmp_path):
    folder, out = recordings / "carr2022", tmp_path / "out.json"
    trials = json.loads((folder / "fixations" / "sample.json").read_text("utf-8"))
    (tmp_path / "some.json").write_text(json.dumps(dict(list(trials.items())[::6])))
    arguments = tmp_path / "some.json", "--lines", folder / "passages.json"
    confla("assign", *arguments, "-o", out)
    rows, data = confla("assign", *arguments).rows, eyekit.io.load(out)
    kept = [not each.discarded for trial in data.values() for each in trial["fixations"]]
    assert kept == [bool(row["final_line"]) for row in rows]
    assert any(row["final_line"] and float(row["final_confidence"]) < 0.55 for row in rows)
    trial = data["trial_0"]
    original = eyekit.io.load(folder / "passages.json")[trial["passage_id"]]
    ours, theirs = (
        [(w.text, w.x_tl, w.y) for w in e.words()] for e in (trial["text_block"], original)
    )
    assert [e[0] for e in ours] == [e[0] for e in theirs]
    assert [v for e in ours for v in e[1:]] == pytest.approx(
        [v for e in theirs for v in e[1:]], abs=1
    )
    # It reads back without any other file.
    again = confla("assign", out, "--keep-lines", "y").column("final_line")
    assert again == [row["final_line"] for row in rows]


def test_a_page_that_eyekit_cannot_lay_out_has_its_boxes(tmp_path):
    result = confla("assign", *write_page(tmp_path, READING, rtl=True), "-o", tmp_path / "o.json")
    (trial,) = json.loads((tmp_path / "o.json").read_text()).values()
    assert ("text_block" in trial, trial["word_boxes"][0]) == (False, ["aaaa", 820, 100, 900, 180])
    assert "no text_block" in result.said


@pytest.mark.parametrize("by", [None, "word", "sentence", "line", "trial", "sweep"])
def test_a_dataframe_is_the_commands_table(log, by):
    frame = measure([log], by, merge=80) if by else assign(str(log.parent))
    rows = confla(*(("measures", log, "--by", by, "--merge", 80) if by else ("assign", log))).rows
    written = pd.read_csv(io.StringIO(csv_text([rows[0], *(row.values() for row in rows)])))
    assert list(frame.columns) == list(written.columns)
    for name in set(frame.columns) - {"final_character"}:
        ours, theirs = (e[name].replace("", None).dropna().tolist() for e in (frame, written))
        assert ours == pytest.approx(theirs), name
    assert not by or "For your methods" in frame.attrs["notes"][-1]


def test_a_dataframe_keeps_words_as_text_and_checks_its_options(tmp_path):
    text = ["null 2024 =1+1 NA none true", "gggg hhhh iiii jjjj kkkk llll"]
    path, _, lines = write_page(tmp_path, STRAY, text=text, zipf=[3.5] * 12)
    with pytest.warns(UserWarning, match=r"give drop_strays=True|lines ahead"):
        frame = measure(path, lines=lines, keep_lines="own")
    assert (frame["word"][:6].tolist(), frame["zipf"].sum()) == (text[0].split(), 42)
    with pytest.raises(ConflaError, match=r"Unknown option 'drop_stray'.*drop_strays"):
        measure(path, lines=lines, drop_stray=True)


@pytest.mark.parametrize("after", [12, 20, 45, 70])
def test_a_hole_in_a_real_recording_is_not_taken_for_skipping(recordings, tmp_path, after):
    rows = (recordings / "silent_1000hz" / "page.asc").read_text("latin-1").splitlines(True)
    ends = [at for at, row in enumerate(rows) if row.startswith("EFIX")]
    (tmp_path / "p.asc").write_text(
        "".join(rows[: ends[after] + 1] + rows[ends[after + 12] + 1 :]), "latin-1"
    )
    whole, cut = (confla("measures", e) for e in (recordings / "silent_1000hz", tmp_path))
    assert cut.column("total_ms").count("") > 5
    assert cut.column("skipped").count("True") <= whole.column("skipped").count("True")


def test_a_few_chinese_characters_are_no_leap(measures):
    text = ["一 二 三 四 五 六 七 八 九 十", "天 地"]
    looks = [(0, 0.5, 200), (0, 14.5, 200), (0, 2.5, 200)]
    assert (
        "0 (0.0%) were passed over"
        in measures(looks, "--drop-strays", "--keep-lines", "own", text=text).said
    )


def test_a_look_down_is_no_return_sweep(measures):
    looks = [(0, 16.5, 200), (1, 12.5, 200), (0, 26.5, 200), (1, 1.5, 200)]
    assert shown(measures(looks, "--by", "sweep", "--keep-lines", "own"), "landing") == "1.5"
