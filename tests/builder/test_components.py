import ast
import json
import sys
from importlib.metadata import distribution
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from psychopy import experiment
from psychopy.experiment.components.text import TextComponent
from psychopy.experiment.utils import CodeGenerationException

from psychopy_confla.builder.gaze_calibration import GazeCalibrationRoutine
from psychopy_confla.builder.gaze_display import GazeDisplayComponent
from tests.support.builder import (
    compile_experiment,
    data_of,
    new_experiment,
    read_csv,
    run,
    set_params,
)
from tests.support.defaults import add_display, default_study


def test_psychopy_lists_each_element_with_icons_and_hints():
    points = [
        each for each in distribution("psychopy-confla").entry_points if each.name != "confla"
    ]
    assert len(points) == 3
    for point in points:
        element = experiment.getAllElements(fetchIcons=False)[point.name]
        profile = element.getTemplateJSON()
        url = element(experiment.Experiment(), "trial").url
        assert Path(url2pathname(urlparse(url).path)).is_file()
        assert profile["iconSVG"].startswith("<svg")
        assert all(param["hint"] for param in profile["params"].values())
        json.dumps(profile, default=str)
        for theme in ("light", "dark", "classic"):
            for end in (".png", "@2x.png"):
                assert (element.iconFile.parent / theme / (element.iconFile.stem + end)).is_file()


@pytest.mark.parametrize(
    ("params", "remedy"),
    [
        ({"textbox": "missing"}, "are: passage"),
        ({"source": "replay"}, "Choose the recording"),
        ({"source": "iohub"}, "Experiment Settings"),
        ({"source": "tobii", "saveLog": False}, "Save fixation log"),
        ({"startVal": ""}, "Set Start"),
    ],
)
def test_compile_errors_name_the_component(tmp_path, params, remedy):
    with pytest.raises(CodeGenerationException, match=f"reader in routine trial: .*{remedy}"):
        compile_experiment(new_experiment(**params), tmp_path)


def test_a_text_component_is_to_be_replaced(tmp_path):
    exp = default_study(reader={"textbox": "story"})
    exp.routines["trial"].addComponent(TextComponent(exp, "trial", name="story"))
    with pytest.raises(CodeGenerationException, match=r"story is a Text component\. Replace"):
        compile_experiment(exp, tmp_path)


def test_a_mark_that_would_go_with_the_default_second_is_refused(tmp_path):
    with pytest.raises(CodeGenerationException, match="Clear its 'Stop' field"):
        compile_experiment(default_study(reader={"endMark": "right"}), tmp_path)


def test_a_display_refuses_text_that_would_show_first(tmp_path):
    exp = new_experiment(startVal="1")
    exp.routines["trial"].addComponent(GazeDisplayComponent(exp, "trial"))
    with pytest.raises(CodeGenerationException, match="same start as passage"):
        compile_experiment(exp, tmp_path)


def test_calibration_needs_its_line_tracker(tmp_path):
    exp = new_experiment()
    routine = set_params(GazeCalibrationRoutine(exp), reader="other")
    exp.flow.addRoutine(exp.addStandaloneRoutine("calibration", routine), 0)
    with pytest.raises(CodeGenerationException, match=r"calibration: .*are: reader"):
        compile_experiment(exp, tmp_path)


@pytest.mark.parametrize("source", ["replay", "tobii", "eyelink"])
def test_users_text_stays_text(tmp_path, source):
    text = "it's 100% \"odd\"'); quit(); ('"
    exp = new_experiment(source=source, recording=text, serial=text, edf=text, pilotMouse=True)
    script = compile_experiment(exp, tmp_path).read_text("utf-8")
    assert text in [
        node.value for node in ast.walk(ast.parse(script)) if isinstance(node, ast.Constant)
    ]
    assert "shared_source('mouse', win) if PILOTING else" in script


def test_a_mistake_is_a_plain_message_and_other_errors_are_left_alone(
    tmp_path, monkeypatch, capsys
):
    others = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, *_: others.append(kind))
    with pytest.raises(CodeGenerationException) as mistake:
        compile_experiment(new_experiment(textbox="missing"), tmp_path)
    capsys.readouterr()
    sys.excepthook(mistake.type, mistake.value, mistake.tb)
    sys.excepthook(KeyError, KeyError(), None)
    assert (capsys.readouterr().err, others) == (f"{mistake.value}\n", [KeyError])


def test_the_runner_is_alerted_to_the_default_second(monkeypatch):
    alerts = []
    monkeypatch.setattr(sys, "stderr", SimpleNamespace(receiveAlert=alerts.append))
    for stop in (1.0, "1.001", ""):
        default_study(stopVal=stop).getComponentFromName("reader").integrityCheck()
    assert ["disappears after one second" in each.msg for each in alerts] == [True]


def test_the_bars_on_the_timeline_are_the_texts():
    exp = default_study(startVal="0.5", stopVal="2")
    add_display(exp)
    for name in ("reader", "display"):
        assert exp.getComponentFromName(name).getStartAndDuration()[:2] == (0.5, 2)


def test_the_simulated_reader_stands_in_for_a_poor_tracker(tmp_path):
    poor = {"simulatedRate": "60", "simulatedNoise": "1.5", "simulatedDrift": "-0.8", "speed": "4"}
    exp = new_experiment(endRoutine=True, **poor)
    run(compile_experiment(exp, tmp_path))
    (row,), _ = data_of(tmp_path)
    times = [float(each["time"]) for each in read_csv(next(tmp_path.glob("data/*_samples.csv")))]
    assert times[1] - times[0] == pytest.approx(1 / 60)
    assert (row["reader.durations_usable"], float(row["reader.drift"]) < -15) == ("False", True)


def test_a_newcomer_first_sees_few_fields():
    exp = default_study()
    add_display(exp)
    for element in (*list(exp.routines["trial"])[-2:], GazeCalibrationRoutine(exp)):
        params = element.params
        hidden = {
            rule["param"]
            for rule in element.depends
            if params[rule["param"]].categ == params[rule["dependsOn"]].categ
            if not eval(f"{params[rule['dependsOn']].val!r} {rule['condition']}")
        }
        assert len([e for e in params if params[e].categ == "Basic" and e not in hidden]) <= 5
