import pytest

from psychopy_confla import ConflaError, Word, read_layout
from tests.support.formats import WORDS, confla, data_viewer, table


def test_interest_areas_become_lines(tmp_path):
    areas = "RECTANGLE 1 0 0 40 30 one\nRECTANGLE\t2\t40\t1\t90\t30\ttwo\n"
    areas += "-5 RECTANGLE 3 0 30 50 60 three\n"
    (tmp_path / "page.ias").write_text(areas)
    assert [line.text for line in read_layout(tmp_path / "page.ias").lines] == ["one two", "three"]


def page(tmp_path, rows, header="word,left,top,right,bottom"):
    (tmp_path / "page.csv").write_text(f"{header}\n{rows}", "utf-8")
    return read_layout(tmp_path / "page.csv")


def test_right_to_left_characters_make_words(tmp_path):
    rows = "".join(f"{c},{90 - 10 * at},0,{100 - 10 * at},30\n" for at, c in enumerate("אב גד"))
    layout = page(tmp_path, rows, "character,left,top,right,bottom")
    assert layout.rtl
    assert layout.words == (Word("אב", 80, 100), Word("גד", 50, 70))


def test_a_box_round_the_paragraph_is_no_line(tmp_path):
    with pytest.warns(UserWarning, match="'all'"):
        layout = page(tmp_path, "all,0,0,99,60\none,0,0,40,30\ntwo,0,30,40,60\n")
    assert [line.text for line in layout.lines] == ["one", "two"]


@pytest.mark.parametrize(
    "rows",
    ["one,0,0,40,30\ntwo,0,30,40,60\nsix,90,0,130,30\n", "one,0,0,40,30\ntwo,5,0,45,30\n"],
    ids=["two columns", "two pages"],
)
def test_what_is_not_one_page_is_refused(tmp_path, rows):
    with pytest.raises(ConflaError, match="one page, in reading order"):
        page(tmp_path, rows)


def test_an_interest_area_report_gives_each_trial_its_page(cases):
    header = ["RECORDING_SESSION_LABEL", "TRIAL_INDEX", "IA_LABEL"]
    header += ["IA_LEFT", "IA_TOP", "IA_RIGHT", "IA_BOTTOM"]
    rows = [
        ["ann", trial, *word] for trial, words in enumerate([WORDS, WORDS[2:]]) for word in words
    ]
    (cases / "areas.xls").write_text(table(header, rows))
    (cases / "report.xls").write_text(data_viewer(), "utf-8")
    result = confla("assign", "report.xls", "--lines", "areas.xls")
    assert result.column("best_line") == list("001000")
    assert "several pages" in confla("assign", "fix.csv", "--lines", "areas.xls").said
