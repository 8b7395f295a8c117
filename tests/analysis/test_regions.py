"""Regions, sentences and lines."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psychopy_confla import BoundaryChange, Fixation, LineTracker, measure, paginate
from psychopy_confla.analysis.cleaning import Cleaning
from psychopy_confla.analysis.measured import Measured
from psychopy_confla.analysis.spans import sentence_spans, text_of
from psychopy_confla.core.events import Assignment
from psychopy_confla.core.layout import monospaced_layout
from psychopy_confla.files.recorded import AssignedTrial
from tests.support.formats import confla
from tests.support.gaze import Scripted, read
from tests.support.scanpaths import READING, TEXT, shown

REGIONS = ["pre"] * 2 + ["target"] * 2 + ["spill"] * 4 + ["end"] * 4
SETTING = {"left": 100, "first_centre": 140, "pitch": 80, "character_width": 20}


@pytest.mark.parametrize("rtl", [False, True])
def test_each_measure_of_a_region(measures, rtl):
    reading = [*READING[:5], (0, 7.5, 130), *READING[5:], (0, 11.5, 90)]
    expected = {
        "region": "pre target spill end",
        "word_count": "2 2 4 4",
        "line": "0 0 0 1",
        "last_line": "0 0 1 1",
        "skipped": "F F F F",
        "first_fixation_ms": "200 220 230 250",
        "gaze_ms": "510 370 590 250",
        "go_past_ms": "510 610 590 340",
        "selective_go_past_ms": "510 480 590 250",
        "second_pass_ms": "130 200 0 0",
        "total_ms": "640 570 590 250",
        "first_pass_regression": "F T F T",
        "go_past_regressions": "0 1 0 1",
        "regressions_in": "1 1 0 0",
        "regressions_out": "0 1 0 1",
        "landing_position": "2 7 7 3",
        "launch_site": "- 2.5 2.5 8.5",
    }
    result = measures(reading, "--by", "region", rtl=rtl, region=REGIONS)
    assert {column: shown(result, column) for column in expected} == expected
    assert result.column("words")[2] == "eeee ffff gggg hhhh"


def test_regions_of_one_word_are_the_word_table(measures):
    words, regions = (measures(READING, "--by", by, region=range(12)) for by in ("word", "region"))
    shared = words.rows[0].keys() & regions.rows[0].keys()
    assert len(shared) > 35
    assert [words.column(e) for e in shared] == [regions.column(e) for e in shared]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 11), st.integers(50, 400)), max_size=25),
    st.lists(st.integers(0, 11), min_size=2, max_size=2).map(sorted),
)
def test_any_region_has_the_sums_that_its_definitions_give(reading, ends):
    layout, (first, last) = monospaced_layout(TEXT, **SETTING), ends
    looks = [
        Fixation(layout.words[word].left + 30, 0, at, at + ms / 1000)
        for at, (word, ms) in enumerate(reading)
    ]
    lines = [Assignment.given(word // 6, layout) for word, _ in reading]
    trial = AssignedTrial("f", "0", layout, looks, lines, lines)
    cells = Measured(trial, Cleaning()).of(range(first, last + 1), "region")

    sides = "".join("<" if e < first else ">" if e > last else "=" for e, _ in reading)
    times = [ms for _, ms in reading]
    expected = {"total_ms": sum(itertools.compress(times, (e == "=" for e in sides)))}
    expected["regressions_out"] = sides.count("=<")
    if (entry := sides.find("=")) >= 0:
        visit = len(sides[entry:]) - len(sides[entry:].lstrip("="))
        past = (sides + ">").index(">", entry)
        expected |= {
            "skipped": ">" in sides[:entry],
            "gaze_ms": sum(times[entry : entry + visit]),
            "second_pass_ms": expected["total_ms"] - sum(times[entry : entry + visit]),
            "go_past_ms": sum(times[entry:past]),
            "selective_go_past_ms": sum(times[at] for at in range(entry, past) if sides[at] == "="),
            "first_pass_regression": sides[entry + visit : entry + visit + 1] == "<",
            "go_past_regressions": sides[entry:past].count("=<"),
            "regressions_in": sides[entry:].count(">="),
        }
    else:
        expected |= {"skipped": ">" in sides or None, "gaze_ms": None}
    assert {name: cells.get(name) for name in expected} == expected


def test_lines_sentences_and_other_columns(measures):
    assert shown(measures(READING, "--by", "line"), "gaze_ms") == "1220 610"
    text = ["aaaa bbb. Cccc dddd eeee ffff", "ggg? Hhhh iiii jjjj kkkk lll."]
    sentences = measures(READING, "--by", "sentence", text=text)
    assert (shown(sentences, "sentence"), shown(sentences, "total_ms")) == ("0 1 2", "510 950 370")
    assert (
        shown(measures(READING, "--by", "sentence", sentence="aaaabbbbbbbb"), "sentence") == "a b"
    )
    words = measures(READING, Frequency=range(12), gaze_ms=[1] * 12)
    assert shown(words, "Frequency") == "0 1 2 3 4 5 6 7 8 9 10 11"
    assert (words.rows[0]["gaze_ms"], words.rows[0]["word_gaze_ms"]) == ("200.0", "1")


@pytest.mark.parametrize(
    "sentences",
    [
        ["Mr. J. Smith paid 3.50, i.e. too much.", "“Why?” he asked.", "So did I."],
        ["« Oui ! »", "Il part…", "Fin"],
        ["他 来 了 。", "「 好 。 」", "走"],
    ],
)
def test_where_sentences_end(sentences):
    layout = monospaced_layout([" ".join(sentences)], **SETTING)
    found = [text_of(layout, each.words).replace(" ", "") for each in sentence_spans(layout)]
    assert found == [each.replace(" ", "") for each in sentences]


@pytest.fixture
def listed(measures, tmp_path):
    def run(content, *flags):
        (tmp_path / "r.csv").write_text(content, "utf-8")
        text = ["The big, cats saw! the dogs", "gggg hhhh iiii jjjj kkkk llll"]
        return measures(
            READING, "--by", "region", "--regions", tmp_path / "r.csv", *flags, text=text
        )

    return run


def test_regions_from_a_file(listed):
    result = listed(
        "Condition;region;words;cloze\neasy;np;the BIG cats;0,2\nhard;np;absent;0\n"
        ";verb;saw;\n;article;the;\neasy;across;dogs gggg;\neasy;clause;big cats saw;\n"
    )
    assert shown(result, "region") == "np verb article across clause"
    assert shown(result, "first_word_index") == "0 3 4 5 1"
    assert (result.rows[0]["cloze"], "row 3 is for no trial" in result.said) == ("0.2", True)
    assert shown(listed("region,text,occurrence\na,the,2\n"), "first_word_index") == "4"
    assert shown(listed("region,first_word,last_word\na,4,7\n"), "word_count") == "4"
    assert (
        shown(listed("region,words\na,cats saw\nb,saw\n", "--by", "word"), "region")[:12]
        == "- - a a;b - "
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "condition,region,words\neasy,np,big dogs",
            "row 2: the region np, 'big dogs', is not in the text of condition easy",
        ),
        ("condition,region,words\neasy,np,cat", "is not in the text of condition easy"),
        ("itme,region,words\n1,np,hens", "A column such as item"),
        ("region,words\nnp,the", "more than once"),
        ("region,first_word,last_word\nnp,3,12", "from 0 to 11"),
        ("region,words\n,cats", "no name"),
        ("name,words\nnp,cats", "needs the columns region and words"),
    ],
)
def test_a_region_that_cannot_be_found_is_refused(listed, content, message):
    result = listed(content + "\n")
    assert (result.status, result.rows, message in result.said) == (1, [], True), result.said


def test_without_any_region_the_error_says_how_to_give_them(measures):
    result = measures(READING, "--by", "region")
    assert (result.status, "[the old house]{target}" in result.said) == (1, True)


def show(win, tmp_path, texts, display=None, **look):
    """Each text on a real TextBox2. Returns the pictures, and the regions of the log."""
    from tests.support.pixels import MONO, picture, text_box

    box = text_box(win, "", **{"font": MONO, "size": (500, 200), **look})
    reader, pictures = LineTracker(win, box, Scripted(), log=tmp_path / "p"), []
    if display:
        display(reader)
    for text in paginate(box, texts) if isinstance(texts, str) else texts:
        box.text = text
        reader.start()
        read(reader, range(len(reader.layout)))
        pictures.append(picture(win, box))
        reader.stop()
    reader.log.close()
    with pytest.warns(UserWarning, match="no region"):
        regions = measure(tmp_path / "p_fixations.csv", "region")
    return pictures, list(zip(regions["region"], regions["words"], strict=True))


@pytest.mark.filterwarnings("ignore:.*as wide as")
@pytest.mark.parametrize(
    ("marked", "plain", "regions", "look"),
    [
        (
            "[The man]{subject} saw “[a very old house]{house}” by a[1]{2}.",
            "The man saw “a very old house” by a[1]{2}.",
            [("subject", "The man"), ("house", "“a very old house”")],
            {},
        ),
        (
            "the [**old** house]{a} stood",
            "the **old** house stood",
            [("a", "old house")],
            {"formattingSyntax": "md"},
        ),
        (
            "הילד [ראה את כל הבית הגדול מאוד ואת כל הגן]{a} היפה",
            "הילד ראה את כל הבית הגדול מאוד ואת כל הגן היפה",
            [("a", "ראה את כל הבית הגדול מאוד ואת כל הגן")],
            {"languageStyle": "RTL", "font": "DejaVu Sans"},
        ),
        ("我的[小猫]{a}来了。", "我的小猫来了。", [("a", "小猫")], {"font": "WenQuanYi Micro Hei"}),
    ],
)
def test_marks_are_never_shown_and_reach_the_measures(win, tmp_path, marked, plain, regions, look):
    (one, other), found = show(win, tmp_path, [marked, plain], **look)
    assert ((one == other).all(), found) == (True, regions)


def test_a_region_may_hold_a_boundarys_target(win, tmp_path):
    texts = ["[by a]{house} old [red {horse|house}]{b} it stood", "by a old red house it stood"]
    (one, other), found = show(win, tmp_path, texts, BoundaryChange)
    assert ((one == other).all(), found) == (True, [("house", "by a"), ("b", "red house")])
    assert confla("measures", tmp_path, "--by", "region").column("target") == ["", "house"]


def test_a_region_may_run_over_pages(win, tmp_path):
    words = [f"w{n}" for n in range(100)]
    text = f"{' '.join(words[:9])} [{' '.join(words[9:60])}]{{long}} {{page}}{' '.join(words[60:])}"
    _, found = show(win, tmp_path, text)
    assert [name for name, _ in found] == ["long", "long"]
    assert " ".join(each for _, each in found).split() == words[9:60]


def test_marks_in_a_condition_serve_a_picture(reader, tmp_path):
    reader.start({"marked": "one [two three]{np} four", "question": "Was it [red]{colour}?"})
    read(reader, [0, 1, 2])
    reader.stop()
    assert shown(confla("measures", tmp_path, "--by", "region"), "words") == "two three"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("region,words\na,a room", "more than once"),
        ("region,words,occurrence\na,a room,2", [("1", "a room")]),
        ("region,words\na,said that\nb,a room", [("1", "said that"), ("1", "a room")]),
        ("region,words\na,was dark. He", [("0", "was dark."), ("1", "He")]),
        ("region,words\na,a hall", "is not in the text"),
        ("region,first_word,last_word\na,1,2", "Add a column page"),
        ("page,region,first_word,last_word\n1,a,1,2", [("1", "said that")]),
    ],
)
def test_the_pages_of_one_text_are_searched_together(reader, tmp_path, rows, expected):
    reader.pages = 2
    for reader.page, text in enumerate(["It was a room that was dark.", "He said that a room"]):
        reader.textbox = monospaced_layout([text], **SETTING)
        reader.start()
        read(reader, [0])
        reader.stop()
    (tmp_path / "r.txt").write_text(rows)
    result = confla("measures", tmp_path, "--by", "region", "--regions", tmp_path / "r.txt")
    if isinstance(expected, str):
        assert (result.status, expected in result.said) == (1, True)
    else:
        assert [(row["page"], row["words"]) for row in result.rows] == expected
