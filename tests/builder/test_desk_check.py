"""``confla check`` says that all is well only of what it has checked."""

import openpyxl
import pytest

from psychopy_confla.builder.gaze_calibration import GazeCalibrationRoutine
from tests.support.builder import set_params
from tests.support.defaults import SHORT, add_code, add_loop, default_study
from tests.support.formats import confla


@pytest.fixture
def study(tmp_path):
    add_loop(exp := default_study("$text", font="JetBrains Mono", stopVal=""), tmp_path, [SHORT])
    return exp


def check(exp, folder, *options):
    exp.saveToXML(str(folder / "study.psyexp"))
    result = confla("check", folder / "study.psyexp", *options)
    assert ("No item would fail" in str(result.rows)) is (result.status == 0)
    return result


def test_a_good_study_passes_without_a_word(study, tmp_path):
    assert check(study, tmp_path)[::2] == (0, "")


def test_rows_after_an_empty_one_in_excel_are_checked(study, tmp_path):
    book = openpyxl.Workbook()
    for row in (("item", "text"), (1, SHORT), (), (3, SHORT * 60)):
        book.active.append(row)
    book.save(tmp_path / "items.xlsx")
    set_params(study.flow[0].loop, conditionsFile="items.xlsx")
    result = check(study, tmp_path)
    assert (result.status, "Warning" in result.said) == (1, False)
    assert "row 2: " in result.said
    assert "row 3: " in result.said


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read"),
        ("text\ncafé au lait".encode("cp1252"), "not UTF-8"),
        (b"Text\none two", "Spell it as 'Text' is"),
    ],
)
def test_conditions_that_cannot_be_used_fail_beside_a_page_that_can(
    study, tmp_path, content, cause
):
    other = default_study(font="JetBrains Mono", stopVal="").routines["trial"]
    first = study.addRoutine("first")
    study.flow.addRoutine(first, 0)
    for each in list(other)[1:]:
        each.exp, each.parentName, each.name = study, "first", f"first_{each.name}"
        first.addComponent(each)
    (tmp_path / "items.csv").unlink()
    if content:
        (tmp_path / "items.csv").write_bytes(content)
    result = check(study, tmp_path)
    assert (result.status, cause in result.said) == (1, True)
    assert "Not all could be checked" in result.said


def test_texts_that_code_chooses_are_not_called_well(study, tmp_path):
    add_code(study, begin_routine="text = text.title()")
    assert check(study, tmp_path).status == 1


def test_a_bad_row_that_may_be_skipped_is_not_called_well(study, tmp_path):
    (tmp_path / "items.csv").write_text(f"text\n{SHORT * 60}", "utf-8")
    set_params(study.routines["trial"].settings, skipIf="text == ''")
    result = check(study, tmp_path)
    assert (result.status, "unless the study skips it" in result.said) == (1, True)


@pytest.mark.parametrize("default", ["s", "['s', 't']", 'f"{randint(0, 9)}"'])
def test_a_list_that_the_dialog_chooses_is_checked_for_a_given_value(study, tmp_path, default):
    set_params(study.settings, **{"Experiment info": repr({"list": default})})
    set_params(study.flow[0].loop, conditionsFile="$'item' + expInfo['list'] + '.csv'")
    result = check(study, tmp_path)
    assert (result.status, "--info list=" in result.said) == (1, True)
    assert ("only 's' was tried" in result.said) is ("randint" not in default)
    assert check(study, tmp_path, "--info", "list=s").status == 0


def test_a_replays_missing_recording_is_found(study, tmp_path):
    set_params(study.getComponentFromName("reader"), source="replay", recording="gone.asc")
    result = check(study, tmp_path)
    assert (result.status, "gone.asc" in result.said) == (1, True)


@pytest.mark.parametrize(
    "text", ["Work out 2 * 3 * 4", "Lehrer*innen und Schüler*innen", "An *odd* **one**"]
)
def test_signs_that_markdown_eats_are_named(study, tmp_path, text):
    (tmp_path / "items.csv").write_text(f"text\n{text}", "utf-8")
    assert ("leaves them out" in check(study, tmp_path).said) is ("odd" not in text)


@pytest.mark.parametrize("start", ["0", "0.5"])
def test_a_wait_between_the_drift_check_and_the_text_is_doubted(study, tmp_path, start):
    routine = GazeCalibrationRoutine(study, "check", procedure="drift_check")
    study.flow.addRoutine(study.addStandaloneRoutine("check", routine), 1)
    set_params(study.getComponentFromName("passage"), startVal=start)
    assert ("fixation cross" in check(study, tmp_path).said) is (start != "0")
