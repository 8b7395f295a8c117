"""Boxes, messages and tables as public corpora have them. All are made up."""

import itertools
import random
from pathlib import Path

import pytest

from psychopy_confla import ConflaError, read_layout
from psychopy_confla.core.places import Places
from psychopy_confla.files import asc_outline
from psychopy_confla.files.recordings import read_trials
from tests.support.formats import confla, table

EDGES = "top", "bottom", "left", "right"
WORDS = ["otter", "found", "shells", "near", "water"]
TEXT = ["I saw a red kite, so we ran up to it", "as if it had a long tail. It had not", "Oh"]


@pytest.fixture(autouse=True)
def labs(cases, monkeypatch):
    monkeypatch.chdir("labs")


def assign(command):
    return confla("assign", *command.split(), "--lines", "lines.csv")


def lines(result):
    trials = itertools.groupby(result.rows, lambda row: row["trial"])
    return ["".join(row["final_line"] or "-" for row in rows) for _, rows in trials]


def write(name, text):
    Path(name).write_text(text, "utf-8")
    return name


@pytest.mark.parametrize(
    "boxes",
    [
        "shared_spaces.ias",
        "half_spaces.csv",
        "corners.csv",
        "top_left.csv",
        "start_end.tsv",
        "flat_spaces.csv",
    ],
)
def test_words_and_their_letters_are_found(boxes):
    result = confla("measures", "landing.csv", "--lines", boxes)
    assert (result.column("word"), result.said) == (WORDS, "")
    assert result.column("landing_position") == ["3", "3", "3", "", ""]


def touching(share, margin=0, jitter=0, width=14.2, rtl=False):
    """The boxes of TEXT's letters and words, with this share of a space in the box after it."""
    chance, letters, words, sign = random.Random(1), [], [], -1 if rtl else 1
    for number, text in enumerate(TEXT):
        places = [at for at, each in enumerate(text) if each != " "]
        inner = [b - share * (b - a - 1) for a, b in itertools.pairwise(places)]
        edges = [e * width + chance.uniform(-jitter, jitter) for e in (0, *inner, len(text))]
        edges = [900 + sign * e for e in (edges[0] - margin, *edges[1:-1], edges[-1] + margin)]
        height, first = (60 * number + 90, 60 * number + 150), 0
        letters += [(text[at], *height, *sorted(edges[n : n + 2])) for n, at in enumerate(places)]
        for word in text.split():
            words.append((word, *height, *sorted((edges[first], edges[first + len(word)]))))
            first += len(word)
    write("letters.tsv", table(("character", *EDGES), letters))
    write("words.tsv", table(("word", *EDGES), words))
    return lambda at: 900 + sign * (at + 0.5) * width


@pytest.mark.parametrize("file", ["letters.tsv", "words.tsv"])
@pytest.mark.parametrize(
    "style",
    [
        {"share": 0.5},
        {"share": 0.5, "margin": 10},
        {"share": 0.5, "jitter": 1.4},
        {"share": 0.5, "margin": 10, "rtl": True},
        {"share": 0},
    ],
    ids=str,
)
def test_each_letter_has_its_place_however_the_spaces_are_shared(file, style):
    middle_of = touching(**style)
    layout = read_layout(file)
    assert [line.text for line in layout.lines] == TEXT
    for line, text in enumerate(TEXT):
        found = [Places(layout).at(line, middle_of(at)).character for at in range(len(text))]
        assert "".join(found) == text


def test_letters_with_the_whole_space_before_them_make_words():
    touching(share=1)
    assert [line.text for line in read_layout("letters.tsv").lines] == TEXT


def test_where_nothing_shows_the_side_of_the_spaces_the_guess_is_said():
    edges = list(itertools.accumulate([100, *[10, 10, 20] * 4]))
    rows = [
        (e, 90, 150, *at) for e, at in zip("theoldredhen", itertools.pairwise(edges), strict=True)
    ]
    with pytest.warns(UserWarning, match="to begin a word, as in 'th eol dre"):
        read_layout(write("a.tsv", table(("char", *EDGES), rows)))
    rows = [(word, 90, 150, 40 * at, 40 * at + 40) for at, word in enumerate(("the", "old", "hen"))]
    with pytest.warns(UserWarning, match="landing positions may be a letter off"):
        read_layout(write("a.tsv", table(("word", *EDGES), rows)))


def test_hebrew_that_is_listed_from_the_left_is_read_from_the_right():
    rows = [("הלך", 90, 150, 100, 130), ("הילד", 90, 150, 140, 180)]
    with pytest.warns(UserWarning, match="right to left"):
        layout = read_layout(write("a.tsv", table(("word", *EDGES), rows)))
    assert (layout.rtl, [each.text for each in layout.words]) == (True, ["הילד", "הלך"])


def test_words_may_start_at_their_right_edge():
    rows = [("הילד", 90, 150, 180, 140), ("הלך", 90, 150, 130, 100)]
    names = "word", "start_y", "end_y", "start_x", "end_x"
    layout = read_layout(write("a.tsv", table(names, rows)))
    assert (layout.rtl, [(e.left, e.right) for e in layout.words]) == (
        True,
        [(140, 180), (100, 130)],
    )


@pytest.mark.parametrize("unit", ["word", "text"])
@pytest.mark.parametrize(("shift", "doubted"), [(0, False), (0.5, True)])
def test_centres_do_not_pass_for_corners_in_silence(unit, shift, doubted):
    rows = []
    for number, text in enumerate(("otters found some shells", "near that cold water", "today")):
        for part in text.split() if unit == "word" else [text]:
            left, width = 100 + 14 * text.index(part), 14 * len(part)
            rows.append((part, left + shift * width, 90 + 60 * (number + shift), width, 60))
    boxes = write("a.tsv", table((unit, "x", "y", "width", "height"), rows))
    said = confla("assign", "landing.csv", "--lines", boxes).said
    assert ("look like its centre" in said) == doubted


def test_boxes_without_their_words_are_named():
    write("own.csv", Path("words.csv").read_text().replace("word,", "token,"))
    assert "no words" in confla("measures", "landing.csv", "--lines", "own.csv").said


def test_letters_that_show_no_spaces_give_lines_and_no_words():
    edges = list(itertools.accumulate([100, *[5, 9, 14, 7, 11, 19] * 3]))
    rows = [("a", 90, 150, *pair) for pair in itertools.pairwise(edges)]
    with pytest.warns(UserWarning, match="nothing shows where its words end"):
        layout = read_layout(write("a.tsv", table(("char", *EDGES), rows)))
    assert (len(layout), layout.words) == (1, ())


def test_any_names_of_edges_can_be_given():
    write(
        "own.csv", Path("words.csv").read_text().replace("word,left,top,right,bottom", "w,a,b,c,d")
    )
    command = "measures", "landing.csv", "--lines", "own.csv"
    assert "--columns left=a" in confla(*command).said
    result = confla(*command, "--columns", "word=w,left=a,top=b,right=c,bottom=d")
    assert result.column("word") == WORDS


@pytest.mark.parametrize(
    ("command", "expected", "said"),
    [
        ("display_off.asc", ["001--"], ""),
        ("number_onset.asc --onset 42", ["-001"], ""),
        ("late_trialid.asc", ["001", "001"], "TRIALID comes after START"),
        ("opensesame.asc", ["001", "001"], ""),
        ("events.csv", ["001"], "by name, 2 rows are no fixations"),
        ("durations_only.csv", ["001"], "laid end to end"),
        ("dv_samples.xls", ["001"], ""),
    ],
)
def test_fixations_get_their_lines(command, expected, said):
    result = assign(command)
    assert (result.status, lines(result), bool(result.said)) == (0, expected, bool(said))
    assert said in result.said


def test_any_message_can_end_the_text():
    write("own.asc", Path("display_off.asc").read_text().replace("DISPLAY OFF", "7 gone"))
    assert lines(assign("own.asc --offset gone")) == ["001--"]
    assert "-" not in lines(wrong := assign("own.asc --offset away"))[0]
    assert "no message 'away' ends its text" in wrong.said


@pytest.mark.parametrize("message", ["blank_screen", "stimulus_offset", "SENTENCE OFF"])
def test_a_message_that_may_end_the_text_is_pointed_out(message):
    known = Path("display_off.asc").read_text()
    result = assign(write("own.asc", known.replace("DISPLAY OFF", message)))
    assert "-" not in lines(result)[0]
    assert f"2 fixations follow the message {message!r}" in result.said
    obeyed = confla("assign", "own.asc", "--lines", "lines.csv", "--offset", message)
    assert (lines(obeyed), obeyed.said) == (["001--"], "")


def test_a_known_end_leaves_no_doubt():
    rows = "START\t0 \tRIGHT\tEVENTS", "EFIX R 10 210 200 110 118 900", "MSG\t220 blank_screen"
    rows += ("EFIX R 230 430 200 190 118 900", "MSG\t440 DISPLAY OFF", "END\t900 \tEVENTS\n")
    assert not assign(write("a.asc", "\n".join(rows))).said


@pytest.mark.parametrize("sent", [5, 800])
def test_a_blank_screen_before_or_after_all_fixations_is_no_matter(sent):
    rows = "START\t0 \tRIGHT\tEVENTS", "EFIX R 10 210 200 110 118 900", f"MSG\t{sent} blank_screen"
    assert not assign(write("a.asc", "\n".join([*rows, "END\t900 \tEVENTS\n"]))).said


def test_several_displays_in_a_recording_without_trials_are_named():
    rows = "START\t0 \tRIGHT\tEVENTS", "MSG\t5 SYNCTIME", "EFIX R 10 210 200 110 118 900"
    text = "\n".join([*rows, "MSG\t500 SYNCTIME", "END\t900 \tEVENTS\n"])
    assert "joins 2 displays" in assign(write("a.asc", text)).said
    assert not assign(write("a.asc", f"MSG\t0 TRIALID 1\n{text}")).said


def test_a_fixation_that_began_before_its_trial_joins_no_recordings():
    rows = "START\t0 \tRIGHT\tEVENTS", "MSG\t1 TRIAL_RESULT 0", "MSG\t600 TRIALID 1"
    rows += ("EFIX R 500 700 200 110 118 900", "EFIX R 730 930 200 190 118 900", "END\t999 \n")
    assert not assign(write("a.asc", "\n".join(rows))).said


@pytest.mark.parametrize(
    ("kinds", "step", "count", "said"),
    [
        (("Fixation L", "Saccade L"), 230, 10, "10 rows are no fixations"),
        (("Visual Intake", "Unclassified"), 230, 10, "10 rows are no fixations"),
        (("F", "S"), 230, 20, "as short as saccades"),
        (("FIXA", "SACC"), 230_000, 10, "in one unit"),
    ],
)
def test_rows_that_are_no_fixations_and_mixed_units_do_not_pass_in_silence(
    kinds, step, count, said
):
    turn = list(zip(kinds, (0, 200), (200, 30), strict=True))
    rows = [(kind, 110, 118, at * step + ms, lasts) for at in range(10) for kind, ms, lasts in turn]
    result = assign(write("t.tsv", table(("type", "x", "y", "start", "duration"), rows)))
    assert (len(result.rows), said in result.said) == (count, True)


def test_a_second_display_does_not_prolong_the_text():
    rows = Path("display_off.asc").read_text().splitlines(keepends=True)
    at, end = next((at, row.split()[1]) for at, row in enumerate(rows) if row.startswith("END"))
    rows.insert(at, f"MSG\t{end} DISPLAY OFF\n")
    assert lines(assign(write("two.asc", "".join(rows)))) == ["001--"]


@pytest.mark.parametrize(("named", "starts"), [(300, [0.1, 0.8]), (700, [0.8])])
def test_only_a_name_in_its_first_half_is_taken_for_a_whole_recording(named, starts):
    fixation = "EFIX R {0} {1} 100 110 118 900".format
    rows = "START\t0 \tRIGHT\tEVENTS", fixation(100, 200), f"MSG\t{named} TRIALID 1"
    text = "\n".join([*rows, fixation(800, 900), "END\t1000 \tEVENTS\n"])
    with pytest.warns(UserWarning, match="TRIALID"):
        (trial,) = read_trials(write("a.asc", text))
    assert [each.start for each in trial.fixations] == starts


def test_a_trials_name_and_variables_are_kept():
    assert assign("late_trialid.asc").column("TRIALID") == ["E1I7D0"] * 3 + ["E2I8D0"] * 3
    rows = assign("opensesame.asc").rows
    assert [(e["item"], e["kind"]) for e in rows[::3]] == [("7", "easy"), ("9", "hard")]


def test_areas_are_found_below_a_recording_that_has_moved():
    assert lines(confla("assign", "moved/s1.asc")) == ["001"]


def test_lost_gaze_at_minus_one_is_a_blink():
    assert assign("minus_one.csv").column("blink_after") == ["True", "False"]


@pytest.mark.parametrize("columns", [[], ["--columns", "x=x [mm],y=y [mm]"]])
def test_millimetres_are_refused_by_name(columns):
    result = confla("assign", "units_in_header.csv", "--lines", "lines.csv", *columns)
    assert (result.status, "x [mm] is in mm" in result.said) == (1, True)


def test_units_of_time_in_headings_are_obeyed():
    write("t.csv", "x (px),y (px),start (s),duration (ms)\n110,118,30,15\n")
    assert [float(assign("t.csv").rows[0][e]) for e in ("start", "end")] == [30, 30.015]


def test_data_viewers_blinks_and_durations_are_its_own():
    result = confla("measures", "dv_blink.xls", "--lines", "words.csv")
    assert result.column("blink")[:3] == ["False", "True", "True"]
    assert result.column("gaze_ms")[:3] == ["201.0"] * 3


def test_a_blink_in_the_saccade_before_is_known_without_start_times():
    names = "CURRENT_FIX_X,CURRENT_FIX_Y,CURRENT_FIX_DURATION,PREVIOUS_SAC_CONTAINS_BLINK"
    result = assign(write("t.csv", f"{names}\n110,118,200,\n300,118,200,false\n500,118,90,true\n"))
    assert result.column("blink_before") == ["False", "False", "True"]


def test_a_stray_costs_no_first_pass_and_a_words_columns_are_kept():
    result = confla("measures", "stray.csv", "--lines", "page.csv", "--first-pass", "--drop-strays")
    read = [e["gaze_ms"] for e in result.rows if e["total_ms"] and float(e["total_ms"])]
    assert (set(read), len(read) > 5) == ({"200.0"}, True)
    assert all(confla("measures", "landing.csv", "--lines", "words.csv").column("frequency"))


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("CURRENT_FIX_X,CURRENT_FIX_START,CURRENT_FIX_END", "CURRENT_FIX_Y"),
        ("TRIAL_INDEX,CURRENT_FIX_X,CURRENT_FIX_Y", "CURRENT_FIX_DURATION|CURRENT_FIX_START"),
        ("Recording timestamp,Gaze point X,Presented Stimulus name", "Gaze point Y"),
        ("TIMESTAMP,RIGHT_GAZE_X,x", "RIGHT_GAZE_Y"),
    ],
)
def test_a_missing_column_has_its_formats_own_name(header, named):
    with pytest.raises(ConflaError, match=f"lacks the columns ({named})"):
        list(read_trials(write("t.csv", f"{header}\n1,2,3\n")))


def test_a_missing_edge_has_data_viewers_name():
    with pytest.raises(ConflaError, match="lacks the columns IA_BOTTOM"):
        read_layout(write("t.csv", "IA_LEFT,IA_TOP,IA_RIGHT,IA_LABEL\n1,2,3,a\n"))


def test_a_long_quoted_cell_is_read():
    cell = "a, b " * 32_000
    (trial,) = read_trials(write("t.csv", f'x,y,start,end,text\n110,118,100,300,"{cell}"\n'))
    assert trial.variables["text"] == cell.strip()


@pytest.mark.parametrize("marked", ["", "MSG\t0 TRIALID 1\n"])
def test_too_many_samples_are_refused_before_any_is_read(monkeypatch, marked):
    monkeypatch.setattr(asc_outline, "MOST_SAMPLES", 50)
    block = marked + "START\t0 \tRIGHT\tSAMPLES\n{}END\t99 \tSAMPLES\n"
    full = block.format("".join(f"{time}\t110.0\t118.0\t900\n" for time in range(50)))
    assert [len(each.samples) for each in read_trials(write("a.asc", full * 2))] == [50, 50]
    beside = full.replace("END", "EFIX R 0 49 50 110 118 900\n" + "50\tunread\n" * 9 + "END")
    assert len(next(read_trials(write("a.asc", beside))).fixations) == 1
    with pytest.raises(ConflaError, match="at most 50 samples"):
        next(read_trials(write("a.asc", block.format("1\tunread\n" * 51))))
