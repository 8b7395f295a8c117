"""Each definition, on a scanpath short enough to work out on paper."""

import shutil
from pathlib import Path

import pytest

from psychopy_confla import BoundaryChange, LineTracker
from psychopy_confla.clock import now
from tests.support.builder import read_csv
from tests.support.formats import confla
from tests.support.gaze import Scripted
from tests.support.scanpaths import READING, shown


@pytest.mark.parametrize("rtl", [False, True])
def test_each_measure(measures, rtl):
    expected = {
        "line": "0 0 0 0 0 0 1 1 1 1 1 1",
        "begins_line": "T F F F F F T F F F F F",
        "ends_line": "F F F F F T F F F F F T",
        "skipped": "F F T F T F T F F - - -",
        "first_fixation_ms": "200 210 150 220 - 230 240 120 250 - - -",
        "single_fixation_ms": "200 - 150 220 - 230 240 120 250 - - -",
        "gaze_ms": "200 310 150 220 - 230 240 120 250 - - -",
        "go_past_ms": "200 310 150 480 - 230 240 360 250 - - -",
        "total_ms": "200 310 150 330 0 230 240 120 250 0 0 0",
        "fixations": "1 2 1 2 0 1 1 1 1 0 0 0",
        "landing_position": "2 0 2 2 - 2 2 2 3 - - -",
        "launch_site": "- 3.5 -6.5 7.5 - 7.5 -6.5 - 8.5 - - -",
        "first_pass_regression": "F F F T - F F T F - - -",
        "regressions_out": "0 0 0 1 0 0 0 1 0 0 0 0",
        "entered_backwards": "F F T F - F T F F - - -",
        "undersweep": "F F F F - F F T F - - -",
        "blink": "- - - - - - - - - - - -",
    }
    result = measures(READING, rtl=rtl)
    assert {column: shown(result, column) for column in expected} == expected
    assert (set(result.column("condition")), result.said) == ({"easy"}, "")


def test_a_return_is_a_regression_in(measures):
    result = measures([*READING, (1, 2.5, 100)])
    assert shown(result, "regressions_in") == "0 0 0 0 0 0 1 0 0 0 0 0"


def test_skipped_words_can_be_left_without_first_pass_times(measures):
    result = measures(READING, "--first-pass")
    assert shown(result, "gaze_ms") == "200 310 - 220 - 230 - 120 250 - - -"
    assert result.column("total_ms") == measures(READING).column("total_ms")


def test_cleaning_says_what_it_did(measures):
    reading = [(0, 1.5, 200), (0, 4.9, 200), (0, 4.2, 40), (0, 11, 50), (0, 16, 900), (0, 21, 80)]
    assert shown(measures(reading), "total_ms").startswith("200 240 50 900 80")
    result = measures(reading, "--merge", 80, "--shortest", 80, "--longest", 800)
    assert shown(result, "single_fixation_ms").startswith("200 240 - - 80")
    assert shown(result, "cleaned").startswith("0 1 1 1 0")
    for said in ("of 6 fixations", "1 merged", "1 removed as under 80", "1 removed as over 800"):
        assert said in result.said
    assert "in milliseconds" in measures(reading, "--shortest", 0.08).said


def test_lines_without_words_are_refused(measures, tmp_path):
    measures(READING)
    (tmp_path / "l.csv").write_text("top,bottom,left,right\n100,180,100,700\n180,260,100,700\n")
    result = confla("measures", tmp_path / "f.tsv", "--lines", tmp_path / "l.csv")
    assert (result.status, "a box for each word" in result.said) == (1, True)


def test_a_log_of_0_2_0_gives_its_targets(tmp_path):
    for path in (Path(__file__).parents[1] / "release" / "0.2.0").glob("p_*"):
        shutil.copy(path, tmp_path)
    result = confla("measures", tmp_path)
    columns = ("word", "preview", "valid", "condition")
    assert [[row[each] for each in columns] for row in result.rows if row["target"]] == [
        ["walked", "wolted", "False", "unrelated"],
        ["house", "horse", "True", "unrelated"],
    ]
    assert "only that a change was in time" in result.said
    assert confla("report", tmp_path).status == 0


@pytest.mark.parametrize(
    ("text", "style"),
    [
        ("the house by a {horse|house} was old", "LTR"),
        ("הילד ראה את כל {שולם|הבית} הגדול מאוד", "RTL"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*as wide as")
def test_a_real_text_box_with_a_target_and_a_blink(win, tmp_path, text, style):
    from tests.support.displays import look_at
    from tests.support.pixels import text_box

    box = text_box(win, text, font="DejaVu Sans", languageStyle=style)
    reader = LineTracker(win, box, Scripted(), log=tmp_path / "p01")
    BoundaryChange(reader)
    reader.start()
    reader.update()
    win.flip()
    reader.source.time = now()
    look_at(reader, (0, 0), (0, 1))
    reader.source.lose_gaze(reader, 0.2)
    reader.source.place = None
    look_at(reader, (0, 4), (0, 6))
    win.flip()
    reader.stop()
    reader.log.close()

    logged = read_csv(tmp_path / "p01_fixations.csv")
    assert [row["final_word_index"] for row in logged] == ["0", "1", "4", "6"]
    assert [row["blink_after"] for row in logged] == ["False", "True", "False", "False"]
    assert [row["blink_before"] for row in logged] == ["False", "False", "True", "False"]
    for row in logged[1:]:
        assert float(row["saccade_length"]) > 2
        assert 0.25 < float(row["since_onset"]) < float(row["start"])
        assert row["final_word"][int(row["landing_position"]) - 1] == row["final_character"]
        line = reader.layout.lines[0]
        assert line.text[int(row["final_character_index"])] == row["final_character"]
    again = confla("assign", tmp_path / "p01_fixations.csv").rows
    assert [{key: row[key] for key in row.keys() & logged[0].keys()} for row in again] == [
        {key: row[key] for key in row.keys() & again[0].keys()} for row in logged
    ]
    result = confla("measures", tmp_path)
    assert shown(result, "valid") == "- - - - F - -"
    assert shown(result, "blink") == "F T - - T - F"
    assert result.rows[4]["problem"] == "blink"


def test_an_asc_file_gives_blinks_and_time_from_the_onset(tmp_path):
    rows = [
        *("MSG 1000 TRIALID 1", "START 1000 RIGHT EVENTS"),
        *(f"MSG 1000 !V IAREA RECTANGLE 1 {x} 90 {x + 80} 150 word" for x in (100, 200, 300)),
        *("MSG 1500 SYNCTIME", "EFIX R 1000 1200 201 120 120 900"),
        *("EFIX R 1300 1700 401 120 120 900", "EBLINK L 1710 1720 11"),
        *("EFIX R 1730 1900 171 220 120 900", "EBLINK R 1920 2000 81"),
        *("EFIX R 2030 2200 171 320 120 900", "END 2300 EVENTS", "MSG 2300 TRIAL_RESULT 0", ""),
    ]
    (path := tmp_path / "p.asc").write_text("\n".join(rows))
    assert shown(confla("assign", path), "since_onset") == "-0.5 -0.2 0.23 0.53"
    assert shown(confla("assign", path), "blink_before") == "F F F T"
    result = confla("measures", path)
    assert shown(result, "gaze_ms") == "200 170 170"
    assert "1 discarded, or made while no text was shown" in result.said
