"""Builder routines with more on the screen than one Textbox."""

import ast
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from psychopy import experiment
from psychopy.experiment.components.button import ButtonComponent
from psychopy.experiment.components.polygon import PolygonComponent
from psychopy.experiment.components.text import TextComponent

from psychopy_confla.builder.element import CompileError
from psychopy_confla.cli.main import main
from tests.support import builder
from tests.support.builder import compile_experiment, data_of, needs_xdotool, run, set_params
from tests.support.defaults import add_code, events_in, output_of


@pytest.fixture
def example(tmp_path):
    assert main(["examples", str(tmp_path)]) == 0
    exp = experiment.Experiment()
    exp.loadFromXML(str(tmp_path / "whole_page.psyexp"))
    set_params(exp.getComponentFromName("reader"), speed="2")
    return exp


def press_space(_):
    builder.xdotool("key", "space")


@needs_xdotool
def test_the_example_runs_and_splits_its_passage_at_the_authors_break(example, tmp_path):
    items = tmp_path / "whole_page.csv"
    items.write_text(items.read_text().replace("round. Later", "round.{page}Later"))
    set_params(example.getComponentFromName("reader"), endRoutine=True, splitPages=True)
    run(compile_experiment(example, tmp_path), meanwhile=press_space)
    rows, fixations = data_of(tmp_path)
    assert [(row["reader.finished"], row["text"][:5]) for row in rows] == [
        ("True", each) for each in ("Sailo", "A win", "Later")
    ]
    for row in rows:
        times = ast.literal_eval(row["reader.area_time"])
        assert list(times) == ["title", "passage", "picture", "question"]
        assert min(times.values()) > 0.1
    for each in fixations:
        assert bool(each["final_line"]) == (each["final_area"] in ("title", "passage"))


def test_a_released_study_with_a_title_is_mended_and_keeps_its_lines(tmp_path):
    exp = experiment.Experiment()
    exp.loadFromXML(str(Path(__file__).parents[1] / "release" / "0.3.0" / "study.psyexp"))
    reader = exp.getComponentFromName("reader")
    routine, plain = exp.routines[reader.parentName], {"stopVal": "", "units": "height"}
    backdrop = set_params(
        PolygonComponent(exp, routine.name, name="backdrop"), size="(2, 1)", **plain
    )
    routine.insertComponent(1, set_params(backdrop, shape="rectangle"))
    for name, start, y in (("heading", 0, 0.45), ("later", 0.5, -0.4)):
        text = TextComponent(exp, routine.name, name=name, text=name, font="JetBrains Mono")
        routine.addComponent(set_params(text, startVal=start, pos=f"(0, {y})", **plain))
    run(compile_experiment(exp, tmp_path))
    (row,), fixations = data_of(tmp_path)
    assert (row["reader.finished"], row["reader.last_line"]) == ("True", "1")
    assert {each["final_line"] for each in fixations if each["final_area"] == "heading"} == {""}
    changes = [e["areas"] for kind, _, e in events_in(tmp_path) if kind == "areas_changed"]
    assert [[e["name"] for e in each] for each in changes] == [["heading"], ["heading", "later"]]


@needs_xdotool
def test_the_page_is_prepared_once_all_of_its_stimuli_are_set(example, tmp_path):
    routine = example.routines["reading"]
    routine.insert(1, routine.pop(routine.index(reader := example.getComponentFromName("reader"))))
    set_params(reader, endRoutine=True, speed="4")
    noting = "seen.append((passage.text[:5], picture.image)) or prepare(**options)"
    watch = f"seen, prepare = [], reader.prepare\nreader.prepare = lambda **options: {noting}"
    add_code(example, "reading", begin_experiment=watch, end_experiment="print('SEEN', seen)")
    run(compile_experiment(example, tmp_path), meanwhile=press_space)
    wanted = [("Sailo", "whole_page_lighthouse.png"), ("A win", "whole_page_windmill.png")]
    assert f"SEEN {wanted}" in output_of(tmp_path)
    (log,) = tmp_path.glob("data/*_trials.jsonl")
    assert json.loads(log.read_text().splitlines()[1])["texts"]["title"] == "The windmill"


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("title, pasage", "no Textbox .* called pasage.*are: title, passage, question"),
        ("title, picture", "called picture"),
        ("[]", "of several with commas"),
        ("", "of several with commas"),
    ],
)
def test_wrong_names_are_refused_on_compiling(example, tmp_path, names, message):
    set_params(example.getComponentFromName("reader"), textbox=names)
    with pytest.raises(CompileError, match=message):
        compile_experiment(example, tmp_path)


@pytest.mark.parametrize(
    ("place", "model", "message"),
    [("(0, 0.25)", "drift", "title and passage overlap"), ("(0.82, 0.2)", "paper", "side by side")],
)
def test_a_bad_page_stops_the_study_before_its_first_trial(
    example, tmp_path, place, model, message
):
    set_params(example.getComponentFromName("title"), pos=place)
    set_params(example.getComponentFromName("reader"), model=model)
    run(compile_experiment(example, tmp_path), status=1)
    assert all(each in output_of(tmp_path) for each in ("whole_page.csv, row 2", message))
    assert "Traceback" not in output_of(tmp_path)


def test_the_item_checks_pictures_show_the_areas(example, tmp_path):
    button = ButtonComponent(example, "reading", name="go", pos="(0.5, -0.4)", size="(0.1, 0.05)")
    example.routines["reading"].addComponent(set_params(button, font="JetBrains Mono"))
    example.saveToXML(str(tmp_path / "whole_page.psyexp"))
    assert main(["check", str(tmp_path / "whole_page.psyexp"), "--size", "1280", "800"]) == 0
    first, second = (np.asarray(Image.open(e).convert("RGB")) for e in tmp_path.glob("*_pages/*"))
    assert (first[200:480, 850:1120] != second[200:480, 850:1120]).mean() > 0.1
    framed = (first == (0, 128, 0)).all(axis=2)
    assert framed[180:500, 820:1150].sum() > 1000
    assert framed[600:680, :900].sum() > 500
    assert framed[690:, 950:].sum() > 200
