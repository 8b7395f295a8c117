"""Small files as other labs have them, each with its right result."""

import gzip
import json
from pathlib import Path

import eyekit
import pytest

from psychopy_confla import ConflaError, read_layout
from psychopy_confla.files.labelled import read_labelled
from psychopy_confla.files.recordings import read_trials
from tests.support.formats import confla

pytestmark = pytest.mark.usefixtures("cases")
THREE, SIX = "001", "001122"


def assign(command):
    own_lines = "--lines" in command or command.startswith(("iarea", "region"))
    return confla("assign", *command.split(), *([] if own_lines else ["--lines", "lines.csv"]))


def lines_by_trial(result):
    found = {}
    for row in result.rows:
        key = row["participant"], row["trial"]
        found[key] = found.get(key, "") + (row["final_line"] or "-")
    return found


@pytest.mark.parametrize(
    ("command", "lines"),
    [
        ("dv_two_eyes.xls --eye left", [SIX]),
        ("dv_quote.xls", [SIX]),
        ("dv_quote_wrapped.xls", [SIX]),
        ("dv_own_start.xls", [SIX]),
        ("vars_first.asc --lines {page}.csv", [THREE, THREE]),
        ("vars_first_aborted.asc --lines {page}.csv", [THREE, THREE]),
        ("continuous.asc --lines {page}.csv", [THREE, THREE]),
        ("var_trial.asc --lines page{trial}.csv", [THREE, THREE]),
        ("var_dotted.asc --lines page{item}.csv", [THREE]),
        ("var_winpath.asc --lines {page}.csv", [THREE]),
        ("left_only_of_two.asc", [THREE]),
        ("samples_only.asc", ["00"]),
        ("href_samples.asc", [THREE]),
        ("multiline_msg.asc", [THREE]),
        ("comma.asc", [THREE]),
        ("utf16.asc", [THREE]),
        ("as_text.txt", [THREE]),
        ("iarea.asc", [THREE]),
        ("iarea_file.asc", [THREE]),
        ("region_char.asc", [THREE]),
        ("ek_lists.json", ["00"]),
        ("ek_discarded.json", ["0-0"]),
        ("fix.csv --lines ia_report.xls", [THREE]),
        ("fix.csv --lines xywh.csv", [THREE]),
        ("microseconds.csv --time-unit us", [THREE]),
        ("normalised.csv --units fraction --screen 1280x740", [THREE]),
    ],
)
def test_it_is_read_without_a_word(command, lines):
    result = assign(command)
    assert (result.status, result.said) == (0, "")
    assert list(lines_by_trial(result).values()) == lines


def test_a_column_chooses_the_lines():
    assert assign("dv_vars.xls --lines {page}.csv") == assign("dv_vars.xls --lines high.csv")
    assert assign("dv_vars.xls --lines {page}.csv").column("page") == ["high"] * 6


@pytest.mark.parametrize(
    ("file", "trials"),
    [
        ("participants.csv", [("ann", "1"), ("bob", "1")]),
        ("dv_own_trial.xls", [("ann", "ann 1"), ("bob", "bob 1")]),
        ("dv_no_index.xls", [("ann", "ann"), ("ann", "ann (2)")]),
    ],
)
def test_trials_are_kept_apart(file, trials):
    assert lines_by_trial(assign(file)) == dict.fromkeys(trials, SIX)
    assert assign(f"{file} -o x.json").status == 0
    exported = eyekit.io.load("x.json").values()
    assert [trial["participant_id"] for trial in exported] == [who for who, _ in trials]
    assert {each.duration for trial in exported for each in trial["fixations"]} == {200}


@pytest.mark.parametrize(
    ("file", "count", "warning"),
    [
        ("dv_no_index.xls", 12, "row 8: time starts again"),
        ("dv_duration.xls", 2, "no start times"),
        ("dv_dot.xls", 6, "row 8 has no fixation"),
        ("microseconds.csv", 3, "microseconds"),
        ("normalised.csv", 3, "near the text"),
        ("fix.csv --lines low.csv", 3, "no fixation is near the text"),
        ("cut.asc", 2, "row 5 is cut short"),
        ("var_cp1252.asc", 3, "--encoding"),
    ],
)
def test_it_is_read_with_a_warning(file, count, warning):
    result = assign(file)
    assert (result.status, len(result.rows)) == (0, count)
    assert warning in result.said


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("href_events.asc", "HREF coordinates"),
        ("thousands.tsv", "thousands separators"),
        ("fix.csv -o x.xlsx", ".csv or .json"),
        ("deep.json", "nested more than 50"),
        ("var_cp1252.asc --lines {page}.csv", "--encoding"),
        ("vars_first.asc --lines {item}.csv", "no variable 'item'"),
        ("left_only_of_two.asc --eye right", "only the left eye"),
        ("fix.csv --encoding klingon", "Unknown encoding"),
        ("fix.csv --units height", "--screen"),
        ("fix.csv --columns x", "x=gaze_x"),
    ],
)
def test_it_is_refused(command, message):
    result = assign(command)
    assert (result.status, result.rows) == (1, [])
    assert message in result.said


def test_a_damaged_archive_is_refused():
    zipped = bytearray(gzip.compress(Path("vars_first.asc").read_bytes()))
    zipped[10] = 0xFF  # The first byte after the header, which now names no kind of block.
    Path("broken.asc.gz").write_bytes(zipped)
    result = assign("broken.asc.gz")
    assert (result.status, result.rows) == (1, [])
    assert "damaged" in result.said


@pytest.mark.parametrize(
    ("folder", "bad", "good"),
    [
        ("folder", "p2.asc", ["p1", "p3"]),
        ("folder_json", "settings.json", ["p1"]),
        ("folder_mac", "._p1.asc", ["p1"]),
    ],
)
def test_a_bad_file_in_a_folder_is_named_and_skipped(folder, bad, good):
    result = assign(folder)
    assert result.status == 1
    assert bad in result.said
    assert lines_by_trial(result) == {(who, "0"): THREE for who in good}


def test_a_named_code_page_is_read_beside_unicode():
    Path("höhe.csv").write_text("text,top,bottom,left,right\nschön,90,150,100,1000\n", "utf-8")
    result = assign("var_cp1252.asc --lines {page}.csv --encoding cp1252")
    assert (result.column("page"), result.said) == (["höhe"] * 3, "")
    assert read_layout("höhe.csv", "cp1252").lines[0].text == "schön"


def test_a_users_column_never_replaces_ours():
    row = assign("dv_own_start.xls").rows[0]
    assert (row["start"], row["var_start"]) == ("0.1", "left")
    assert assign("var_trial.asc").column("var_trial") == list("111000")


def test_eyekits_names_flags_and_variables_are_kept():
    assert assign("ek_nested.json").column("trial") == ["ann t1", "bob t1"]
    assign("ek_nested.json -o nested.json")
    assert list(json.loads(Path("nested.json").read_text())) == ["ann t1", "bob t1"]
    assign("ek_discarded.json -o kept.json")
    trial = eyekit.io.load("kept.json")["t1"]
    assert (trial["participant_id"], trial["passage_id"]) == ("ann", "otter")
    assert [each.discarded for each in trial["fixations"]] == [False, True, False]


@pytest.mark.parametrize(
    ("file", "samples"),
    [("left_only_of_two.asc", 1), ("multiline_msg.asc", 1), ("href_samples.asc", 0)],
)
def test_replay_is_given_only_real_samples(file, samples):
    (trial,) = read_trials(file, samples=True)
    assert (trial.name, len(trial.fixations)) == ("0", 3)
    assert trial.samples.tolist() == [[110, 118, 1]] * samples


@pytest.mark.parametrize(
    ("file", "texts"),
    [
        ("words_quote.tsv", ["said", '"Come in', 'now."']),
        ("word_rectangle.ias", ["a big", "egg", "fell"]),
        ("ia_report.xls", ["otter", "shells"]),
        ("xywh.csv", ["otter", "shell"]),
        ("ek_text.json", ["The otter found a shell", "and carried it home"]),
        ("chars.csv", ["ox", "a"]),
        ("chars_extra.ias", ["ox", "a"]),
        ("tight.csv", ["was , gone", "now"]),
    ],
)
def test_lines_are_found(file, texts):
    assert [line.text for line in read_layout(file).lines] == texts


def test_a_column_after_the_label_is_no_part_of_it():
    layout = read_layout("chars_extra.ias")
    assert (layout.words[0].text, layout.character_width) == ("o", 16)


@pytest.mark.parametrize(
    ("file", "lines", "message"),
    [
        ("lab_from1.csv", "lines.csv", "count from 0"),
        ("lab_from1.csv", "lines6.csv", "count from 0"),
        ("lab_minus.csv", "lines.csv", "count from 0"),
        ("lab_empty.csv", "lines.csv", "no trials"),
    ],
)
def test_implausible_labels_are_refused(file, lines, message):
    with pytest.raises(ConflaError, match=message):
        read_labelled(Path(file), lines)


def test_labels_may_be_missing_and_times_in_milliseconds():
    assert read_labelled(Path("lab_na.csv"), "lines.csv")[0].lines == [0, 0, 1, 1, None, 2]
    seconds, ms = (read_labelled(Path(f"lab6{end}.csv"), "lines6.csv") for end in ("", "_ms"))
    assert ms == seconds != []


def test_each_labelled_trial_may_have_its_own_page():
    rows = "a,1,high,110,118,0,1,0,old\na,2,low,110,580,0,1,1,old\n"
    Path("two.csv").write_text(f"participant,trial,page,x,y,start,end,line,group\n{rows}")
    found = [(t.layout.centres[0], t.group) for t in read_labelled(Path("two.csv"), "{page}.csv")]
    assert found == [(120, "old"), (520, "old")]
