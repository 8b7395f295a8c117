"""The tutorials and the how-to pages, followed step by step."""

import re
import shlex
import sys
from collections import defaultdict
from statistics import mean

import pytest
from PIL import Image
from psychopy import experiment
from psychopy.experiment.loops import TrialHandler

from psychopy_confla.cli.main import main
from tests.cli.test_menu import choose
from tests.support.builder import (
    compile_experiment,
    data_of,
    needs_xdotool,
    read_csv,
    run,
    set_params,
    xdotool,
)
from tests.support.manual import code_in, page


def dialogs():
    """For each dialog of the tutorial, by its heading: the tab, the field and what goes into it."""
    found = defaultdict(list)
    for table in re.findall(r"(?m)^\| Tab \| Field .*\n(?:\|.*\n)+", page("tutorials/builder")):
        (_, _, *headings), _, *rows = (e.strip("| ").split(" | ") for e in table.splitlines())
        for tab, field, *cells in rows:
            for heading, cell in zip(headings, cells, strict=True):
                found[heading].append((tab, field, cell))
    return found


def fill_in(element, fields):
    """As a user does, who has only the tabs, the labels and the offered choices to go by."""
    for tab, field, cell in fields:
        (param,) = (
            e for e in element.params.values() if (e.categ or "Basic", e.label) == (tab, field)
        )
        typed, chosen = re.match(r"(?:`(.*)`)?(?:, )?(?:\*(.*)\*)?", cell).groups()
        if typed and chosen:
            assert chosen in param.allowedUpdates
            param.val, param.updates = typed, chosen
        elif chosen:
            labels = list(param.allowedLabels or param.allowedVals)
            param.val = param.allowedVals[labels.index(chosen)]
        else:
            param.val = typed or ""
    return element


def first_study():
    exp, kinds, fields = experiment.Experiment(), experiment.getAllElements(False), dialogs()
    check = fill_in(kinds["GazeCalibrationRoutine"](exp), fields.pop("Gaze Calibration"))
    exp.flow.addRoutine(exp.addStandaloneRoutine(check.name, check), 0)
    for place, name in enumerate(("trial", "ask"), 1):
        exp.flow.addRoutine(exp.addRoutine(name), place)
    for heading, own in fields.items():
        routine = "ask" if heading in ("Text", "Keyboard") else "trial"
        kind = re.sub("First|Second| ", "", heading) + "Component"
        exp.routines[routine].addComponent(fill_in(kinds[kind](exp, routine), own))
    loop = set_params(TrialHandler(exp, "trials"), nReps="1", conditionsFile="boundary.csv")
    exp.flow.addLoop(loop, 0, 99)
    set_params(exp.settings, runMode=1)
    return exp


@needs_xdotool
def test_the_builder_tutorial_leads_to_a_plot(tmp_path, monkeypatch):
    opening, plotting = code_in("tutorials/builder")
    copy, report, words, trials = re.findall(
        r"\*((?:Copy|Write) [^*]+)\*", page("tutorials/builder")
    )
    monkeypatch.setattr(sys, "argv", [str(tmp_path / "tools.py")])
    assert choose(monkeypatch, copy, "", code=opening) == 0
    monkeypatch.chdir(study := tmp_path / "confla_examples")
    script = compile_experiment(first_study(), study)
    run(script, meanwhile=lambda _: xdotool("key", "y"))
    logs = [str(each) for each in study.glob("data/*_fixations.csv")]
    assert [choose(monkeypatch, each, "", files=logs) for each in (report, words, trials)] == [
        0
    ] * 3

    rows, fixations = data_of(study)
    assert [(e["check.passed"], e["reader.mark_reached"]) for e in rows] == [("True", "True")] * 4
    assert {"heading", "passage"} <= {each["final_area"] for each in fixations}
    assert [each["response.keys"] for each in read_csv("data/trials.csv")] == ["y"] * 4
    assert (study / "data" / "overview.html").is_file()
    targets, times = [e for e in read_csv("data/words.csv") if e["target"]], defaultdict(list)
    assert [(each["word"], each["valid"]) for each in targets] == [
        (row[f"reader.boundary{n}_target"], row[f"reader.boundary{n}_valid"])
        for row in rows
        for n in (0, 1)
    ]
    for row in targets:
        assert (row["preview"] == row["word"]) == (row["condition"] == "identical")
        if (row["valid"], row["skipped"], row["blink"]) == ("True", "False", "False"):
            times[row["condition"]].append(float(row["gaze_ms"]))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    (study / "plot.py").write_text(f"{plotting}\nmeans.to_csv('means.csv')")
    run(study / "plot.py")
    means = {row["condition"]: float(row["gaze_ms"]) for row in read_csv("means.csv")}
    assert means == pytest.approx({each: mean(times[each]) for each in ("different", "identical")})
    assert Image.open("results.png").width > 300

    # What the report saves where nothing needed correcting.
    header = "file,participant,trial,fixation,start,x,y,corrected_line\n"
    (study / "data" / "p_corrections.csv").write_text(header)
    for name in ("reading-times", "crashed-session"):
        (command,) = re.findall(r"(?m)^    confla (.*)", page(f"how-to/{name}"))
        assert main(shlex.split(command)) == 0


def test_the_script_tutorial_leads_to_a_plot(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    code = "\n".join([*code_in("tutorials/script"), "means.to_csv('means.csv')"])
    (tmp_path / "study.py").write_text(code, "utf-8")
    run(tmp_path / "study.py")
    means = {row["condition"]: float(row["gaze_ms"]) for row in read_csv(tmp_path / "means.csv")}
    assert [100 < means[each] < 700 for each in ("different", "identical")] == [True, True]
    assert Image.open(tmp_path / "results.png").width > 300


def test_the_script_for_a_whole_page_runs(tmp_path):
    (tmp_path / "guide.py").write_text(*code_in("how-to/page-with-a-question"))
    run(tmp_path / "guide.py")
    areas = {row["final_area"] for row in read_csv(tmp_path / "data" / "p01_fixations.csv")}
    assert areas == {"title", "passage", "picture", "corner"}


def test_a_study_that_is_exported_for_the_browser_has_none_of_our_components(tmp_path):
    script = first_study().writeScript(str(tmp_path / "first.js"), target="PsychoJS")
    assert ("passage = " in script, "confla" in script) == (True, False)
