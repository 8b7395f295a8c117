"""Every item is checked before the first is shown, in a study and at the desk."""

import re

import numpy as np
import psutil
import pytest
from PIL import Image
from psychopy.experiment.components.keyboard import KeyboardComponent
from psychopy.experiment.components.text import TextComponent

from psychopy_confla.builder.gaze_calibration import GazeCalibrationRoutine
from psychopy_confla.builder.plans import plans_for
from tests.cli.test_commands import confla
from tests.support.builder import (
    compile_experiment,
    data_of,
    needs_xdotool,
    run,
    set_params,
    xdotool,
)
from tests.support.defaults import SHORT, add_code, add_display, add_loop, default_study, output_of
from tests.support.iohub import iohub_port  # noqa: F401

FONT = {"font": "JetBrains Mono"}
GOOD = "We walked by the {rover|river} all day."


def rows_named(output):
    return re.findall(r"^  items.csv, row (\d+): ", output, re.MULTILINE)


def with_welcome(exp, **code):
    exp.flow.addRoutine(exp.addRoutine("welcome"), 0)
    hello = set_params(TextComponent(exp, "welcome", name="hello"), stopVal="0.1")
    exp.routines["welcome"].addComponent(hello)
    add_code(exp, "welcome", **code)
    return exp


def test_the_fourth_and_ninth_rows_are_named_before_anything_is_shown(tmp_path):
    exp = with_welcome(default_study("$text", **FONT), begin_routine="open('shown', 'w')")
    texts = [GOOD] * 10
    texts[3], texts[8] = SHORT * 30, ""
    add_loop(exp, tmp_path, texts, first=1)
    add_display(exp, paradigm="boundary")
    run(compile_experiment(exp, tmp_path), status=1)
    output = output_of(tmp_path)
    assert rows_named(output) == ["4", "9"]
    assert re.search(r"row 4: .*runs off the window.*\n.*row 9: .*empty", output)
    assert "Traceback" not in output
    assert not (tmp_path / "shown").exists()


@pytest.mark.usefixtures("iohub_port")
def test_conditions_that_an_earlier_routine_chooses_are_checked_before_their_loop(tmp_path):
    code = {"begin_experiment": "chosen = ''", "end_routine": "chosen = 'items.csv'"}
    exp = with_welcome(default_study("$text", **FONT), **code)
    set_params(exp.settings, keyboardBackend="ioHub")
    selected = {"conditionsFile": "$chosen", "Selected rows": "1:3"}
    add_loop(exp, tmp_path, ["", SHORT, SHORT * 30, ""], first=1, **selected)
    run(compile_experiment(exp, tmp_path), status=1)
    assert rows_named(output_of(tmp_path)) == ["3"]
    assert data_of(tmp_path) == ([], [])
    commands = (each.info["cmdline"] or [] for each in psutil.process_iter(["cmdline"]))
    assert not any(str(tmp_path) in each for each in commands), "ioHub is still running"


@pytest.mark.parametrize(
    ("text", "code", "checked", "sure"),
    [
        ("$text.upper()", {"end_routine": "words = len(text.split())"}, True, True),
        ("$text", {"begin_routine": "continueRoutine = bool(text)"}, True, False),
        ("$text", {"begin_routine": "text = text or 'filler'"}, False, True),
        ("$text", {"begin_routine": "passage.setText('other')"}, False, True),
        ("$texts.pop()", {"begin_experiment": "texts = ['a']"}, False, True),
        ("$texts[trials.thisN]", {"begin_experiment": "texts = ['a']"}, False, True),
    ],
)
def test_no_study_is_stopped_for_what_its_code_may_mend(tmp_path, text, code, checked, sure):
    exp = default_study(text)
    add_code(exp, **code)
    add_loop(exp, tmp_path, [""])
    (plan,) = plans_for(exp.getComponentFromName("reader"))
    assert (bool(plan.item), plan.sure) == (checked, sure)


def test_the_command_lists_the_rows_and_draws_each_page(tmp_path):
    exp = default_study("$text", **FONT)
    set_params(exp.settings, **{"Window size (pixels)": "(900, 700)"})
    add_loop(exp, tmp_path, [GOOD, "A {long|word} split. {rat|river}", SHORT * 30])
    add_display(exp, paradigm="boundary")
    exp.saveToXML(str(tmp_path / "study.psyexp"))
    (tmp_path / "check.py").write_text("import psychopy_confla.__main__")
    run(tmp_path / "check.py", "check", "study.psyexp", status=1)
    assert rows_named(output_of(tmp_path)) == ["2", "3"]
    assert "disappears after one second" in output_of(tmp_path)
    assert sorted(each.name for each in tmp_path.iterdir() if each.is_dir()) == ["study_pages"]

    image = np.asarray(Image.open(tmp_path / "study_pages/reader_items_csv_row_1_page_1.png"))
    boundary, boxes = ((image == each).all(axis=2) for each in ((255, 0, 0), (30, 144, 255)))
    assert image.shape == (700, 900, 3)
    assert boundary.sum() > 100
    assert boxes.sum() > 1000

    add_loop(exp := default_study("$text", **FONT), tmp_path, [SHORT])
    exp.saveToXML(str(tmp_path / "study.psyexp"))
    assert "No item would fail" in confla("check", tmp_path / "study.psyexp")


@needs_xdotool
def test_a_long_text_runs_over_pages(tmp_path):
    words = [f"word{number:02}" for number in range(30)]
    marked = " ".join(words).replace("word25", "{ward52|word25}")
    exp = default_study("$text", {"splitPages": True}, stopVal="", **FONT)
    add_display(exp, paradigm="boundary")
    exp.routines["trial"].addComponent(KeyboardComponent(exp, "trial", name="turn"))
    end = "thisExp.addData('shown', passage.visibleText)\n"
    add_code(exp, end_routine=end + "if reader.page == 0:\n    trials.addData('once', 1)")
    check = GazeCalibrationRoutine(exp, "check", procedure="drift_check")
    exp.flow.addRoutine(exp.addStandaloneRoutine("check", check), 0)
    add_loop(exp, tmp_path, [marked, "A short one."])
    run(compile_experiment(exp, tmp_path), meanwhile=lambda _: xdotool("key", "space"))

    rows, fixations = data_of(tmp_path)
    *long, short = rows
    assert len(long) > 1
    assert " ".join(row["shown"] for row in long).split() == words
    assert [(row["item"], row["reader.page"], row["reader.pages"]) for row in rows] == [
        *(("1", str(page), str(len(long))) for page in range(len(long))),
        ("2", "0", "1"),
    ]
    assert [row["reader.boundary0_target"] for row in long].count("word25") == 1
    assert {(row["check.passed"], row["turn.keys"]) for row in rows} == {("True", "space")}
    assert [row["once"] for row in long[:2]] == ["1", ""]
    assert short["shown"] == "A short one."
    assert " ".join(row["text"] for row in long).split() == marked.split()
    pages = {(row["reader.trial"], row["text"]) for row in rows}
    assert {(each["trial"], each["text"]) for each in fixations} <= pages


def test_a_constant_text_keeps_its_marks_and_pages_in_every_trial(tmp_path):
    text = GOOD + " More words follow it." * 8
    exp = default_study(text, {"splitPages": True}, stopVal="0.2", **FONT)
    add_display(exp, paradigm="boundary")
    add_loop(exp, tmp_path, ["first", "second"])
    run(compile_experiment(exp, tmp_path))
    rows, _ = data_of(tmp_path)
    first, second = (
        [
            (row["reader.page"], row["reader.boundary0_target"])
            for row in rows
            if row["item"] == item
        ]
        for item in "12"
    )
    assert first == second
    assert first[:2] == [("0", "river"), ("1", "")]
