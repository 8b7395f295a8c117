"""Compiled studies that are killed and started again, or whose trials are given up."""

import random
import time

import pytest
from psychopy import experiment

from psychopy_confla.builder.gaze_calibration import GazeCalibrationRoutine
from tests.support.builder import (
    compile_experiment,
    data_of,
    launch,
    needs_xdotool,
    run,
    set_params,
    xdotool,
)
from tests.support.defaults import add_code, add_loop, add_question, default_study, output_of
from tests.support.formats import confla

# Groups are begun first, so the longest of all tests does not end up running alone.
pytestmark = [needs_xdotool, pytest.mark.xdist_group("resuming")]
ITEMS = 9
NOTE_ANSWER = """
import time
with open('answers.txt', 'a') as notes:
    print(time.time(), reader.summary['trial'], response.keys, response.rt, file=notes)
"""


def test_a_study_that_is_killed_ten_times_finishes_each_item_once(tmp_path):
    exp = default_study("$text", {"resume": True}, font="JetBrains Mono", stopVal="0.4")
    set_params(exp.settings, **{"Experiment info": "{'participant': 'p7', 'age': '=31'}"})
    add_code(exp, begin_experiment="open('running', 'w').close()")
    add_question(exp, end_routine=NOTE_ANSWER)
    # The row stays open after its answer, as it does during feedback.
    exp.flow.addRoutine(exp.addRoutine("rest"), 2)
    add_code(exp, "rest", begin_routine="core.wait(1.4 * (item % 2))")
    add_loop(exp, tmp_path, [f"This is text number {n}." for n in range(ITEMS)], loopType="random")
    script, chance, kills = compile_experiment(exp, tmp_path), random.Random(1), []

    def press(_=None):
        xdotool("key", "r", chance.choice("ab"))

    for _ in range(10):
        process = launch(script)
        while process.poll() is None and not (tmp_path / "running").exists():
            time.sleep(0.05)
        end = time.monotonic() + chance.uniform(1.5, 4.8)
        while time.monotonic() < end:
            press()
            time.sleep(0.1)
        assert process.poll() is None, output_of(tmp_path)
        process.kill()
        process.wait()
        kills.append(time.time())
        (tmp_path / "running").unlink()
    run(script, meanwhile=press)

    rows = confla("measures", tmp_path / "data", "--by", "trial").rows
    done = [int(row["item"]) for row in rows if row["completed"] == "True"]
    assert sorted(done) == list(range(1, ITEMS + 1))
    assert {(row["participant"], row["age"]) for row in rows} == {("p7", "'=31")}
    assert len({row["trial"] for row in rows}) == len(rows) > ITEMS
    for at, row in enumerate(rows):
        earlier = sum(each["item"] == row["item"] for each in rows[:at])
        assert (row["showing"], row["seen_before"]) == (str(earlier + 1), str(earlier > 0))
    answers = [line.split() for line in (tmp_path / "answers.txt").read_text().splitlines()]
    safe = [e[1:] for e in answers if not any(0 <= kill - float(e[0]) <= 1 for kill in kills)]
    kept = [[row["trial"], row["response.keys"], row["response.rt"]] for row in rows]
    assert [each for each in safe if each not in kept] == [] != safe

    assert confla("report", tmp_path / "data").status == 0
    (page,) = (tmp_path / "data").glob("*_report.html")
    assert "One session was interrupted and resumed." in page.read_text("utf-8")
    # Nothing is offered after a finished session, so no R is needed.
    set_params(exp.flow[0].loop, **{"Selected rows": "0"})
    run(compile_experiment(exp, tmp_path), meanwhile=lambda _: xdotool("key", "a"))


def test_a_failed_check_puts_all_pages_and_the_question_off(tmp_path):
    reader = {"splitPages": True, "practice": True}
    exp = default_study("$text", reader, font="JetBrains Mono", stopVal="0.3")
    aim = "type(reader.source).show_target"
    far = f"lambda x, y: {aim}(reader.source, x, y + 400 * (trials.thisN == 0))"
    add_code(exp, begin_experiment=f"reader.source.show_target = {far}")
    add_question(exp)
    check = GazeCalibrationRoutine(exp, "check", procedure="drift_check")
    exp.addStandaloneRoutine("check", check)
    exp.flow.addRoutine(check, 0)
    add_loop(exp, tmp_path, ["One page.{page}Another page.", "Only one."])
    run(compile_experiment(exp, tmp_path), meanwhile=lambda _: xdotool("key", "l", "a"))
    rows = confla("measures", tmp_path / "data", "--by", "trial").rows
    columns = ("item", "page", "shown_again_for", "seen_before", "response.keys", "is_practice")
    assert [[row[name] for name in columns] for row in rows] == [
        ["2", "0", "", "False", "a", "True"],
        ["1", "0", "failed check", "False", "a", "True"],
        ["1", "1", "failed check", "False", "a", "True"],
    ]
    assert len(data_of(tmp_path)[0]) == 3


@pytest.mark.parametrize("field", ["resume", "watch"])
def test_the_log_is_needed(field, tmp_path):
    with pytest.raises(experiment.utils.CodeGenerationException, match="Save fixation log"):
        compile_experiment(default_study(reader={field: True, "saveLog": False}), tmp_path)
