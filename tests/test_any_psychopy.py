"""What must work on every PsychoPy that we support. ``run.py`` runs this on the oldest too."""

import os
import re

import psutil
import pytest
from psychopy import experiment

from psychopy_confla.cli.main import main
from tests.support.builder import (
    compile_experiment,
    data_of,
    needs_xdotool,
    run,
    set_params,
    xdotool,
)
from tests.support.defaults import (
    add_code,
    add_display,
    add_loop,
    add_question,
    default_study,
    output_of,
)
from tests.support.iohub import iohub_port  # noqa: F401


@pytest.fixture(autouse=True)
def _no_font_is_downloaded(tmp_path_factory, monkeypatch):
    """PsychoPy 2024.2 asks Google for a font that it lacks."""
    folder = tmp_path_factory.mktemp("offline")
    (folder / "sitecustomize.py").write_text(
        "import requests\n"
        "def refuse(*_, **__): raise ValueError('no downloads')\n"
        "requests.Session.request = refuse\n"
    )
    paths = [str(folder), os.environ.get("PYTHONPATH")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))


def confla(folder, *words):
    (folder / "command.py").write_text("import psychopy_confla.__main__")
    run(folder / "command.py", *words)
    return output_of(folder)


@needs_xdotool
def test_a_boundary_study_with_a_drift_check_and_pages(tmp_path):
    assert main(["examples", str(tmp_path)]) == 0
    exp = experiment.Experiment()
    exp.loadFromXML(str(tmp_path / "boundary.psyexp"))
    set_params(exp.getComponentFromName("reader"), speed="4", splitPages=True)
    # The letters that are drawn, at the trial's start and once every boundary has been crossed.
    each_frame = """
if frameN == 0:
    first = passage.verticesPix.copy()
changed = int((passage.verticesPix != first).any(axis=1).sum())
"""
    end = "thisExp.addData('shown', passage.visibleText)\nthisExp.addData('changed', changed)"
    add_code(exp, "reading", each_frame=each_frame, end_routine=end)
    run(compile_experiment(exp, tmp_path), meanwhile=lambda _: xdotool("key", "space", "y"))
    rows, fixations = data_of(tmp_path)
    assert len(rows) == 4
    assert rows[0]["reader.boundary0_target"] == "walked"
    for row in rows:
        assert not set("{|}") & set(row["shown"])
        assert int(row["changed"]) > 0
        assert float(row["reader.boundary0_flipped"]) > float(row["reader.onset"])
        assert (row["drift_check.passed"], row["reader.finished"]) == ("True", "True")
        assert row["reader.font"].startswith("JetBrains Mono")
    assert len(fixations) > 40


@needs_xdotool
def test_trials_end_at_the_mark_and_are_repeated_by_a_key_and_by_code(tmp_path):
    reader = {"endMark": "right", "repeatKey": "f5", "mostRepeats": "1", "speed": "2"}
    exp = default_study("$text", reader, font="JetBrains Mono", stopVal="")
    set_params(exp.settings, **{"Save csv file": True})
    # The first trial's mark is slow, so that the key comes first however long a frame takes.
    dwell = "reader_mark.dwell = 10 if trials.thisN == 0 else 0.5"
    press = "if trials.thisN == 0 and frameN == 0:\n    os.system('xdotool key F5')"
    add_code(exp, begin_routine=dwell, each_frame=press)
    add_question(exp, end_routine="if item == 2:\n    reader.repeat('wrong answer')")
    add_loop(exp, tmp_path, ["The first text.", "The second one.", "And a third."])
    run(compile_experiment(exp, tmp_path), meanwhile=lambda _: xdotool("key", "a"))
    ours = ("showing", "shown_again_for", "put_back_for", "seen_before", "mark_reached")
    columns = ("item", "response.keys", *(f"reader.{name}" for name in ours))
    assert [[row[name] for name in columns] for row in data_of(tmp_path)[0]] == [
        ["1", "", "1", "None", "key", "False", "False"],
        ["2", "a", "1", "None", "wrong answer", "False", "True"],
        ["3", "a", "1", "None", "None", "False", "True"],
        ["1", "a", "2", "key", "None", "True", "True"],
        ["2", "a", "2", "wrong answer", "None", "True", "True"],
    ]
    assert "which is the limit" in output_of(tmp_path)


@pytest.mark.usefixtures("iohub_port")
def test_an_exception_keeps_the_data_and_leaves_no_iohub_behind(tmp_path):
    exp = default_study("$text", font="JetBrains Mono", stopVal="0.3")
    set_params(exp.settings, keyboardBackend="ioHub")
    add_code(exp, each_frame="assert item == 1")
    add_loop(exp, tmp_path, ["Read to the end.", "Never read."])
    run(compile_experiment(exp, tmp_path), status=1)
    processes = psutil.process_iter(["cmdline"])
    left = [each for each in processes if str(tmp_path) in (each.info["cmdline"] or [])]
    for process in left:
        process.kill()
    assert not left
    assert [row["reader.trial"] for row in data_of(tmp_path)[0]] == ["0", "1"]


def test_marks_and_masks_follow_the_text_as_it_is_set(tmp_path):
    exp = default_study("$text", font="DejaVu Sans", stopVal="0.5")
    add_display(exp, paradigm="boundary")
    each_frame = """
if frameN == 0:
    first = passage.verticesPix.copy()
elif frameN == 1:
    passage.color, passage.text = 'red', text
    passage.draw()
    thisExp.addData('kept', bool((abs(passage.verticesPix - first) < 0.1).all()))
"""
    add_code(exp, each_frame=each_frame)
    add_loop(exp, tmp_path, ["It was the old {horse|house}.", 'The "old" house, too.'])
    run(compile_experiment(exp, tmp_path))
    columns = ("reader.boundary0_target", "kept", "reader.text_steady", "reader.font")
    rows = [[row[column] for column in columns] for row in data_of(tmp_path)[0]]
    assert rows == [[target, "True", "True", "DejaVu Sans Book"] for target in ("house", "")]


INK = """
import numpy as np
from psychopy import visual
from psychopy_confla import Highlight, LineTracker, open_source

win = visual.Window(units="pix", color="white", checkTiming=False)
look = {"font": "DejaVu Sans", "color": "black", "letterHeight": 30, "size": (600, 400)}
box = visual.TextBox2(win, "the same few words\\n" * 3, opacity=0, **look)
reader = LineTracker(win, box, open_source("simulated", win))
highlight = Highlight(reader)
for highlight.style, opacity in (("line", 1), ("line", 0), ("dim", 1), ("hide", 1)):
    reader.start()
    box.opacity = opacity
    while opacity and reader.line is None:
        reader.update()
        win.flip()
    box.draw()
    print("ink", (255 - np.array(win.getMovieFrame("back"))[..., 0]).sum())
    win.flip()
"""


def test_what_is_logged_as_hidden_or_dimmed_is_so_on_the_screen(tmp_path):
    (tmp_path / "ink.py").write_text(INK)
    run(tmp_path / "ink.py")
    whole, *rest = map(int, re.findall(r"ink (\d+)", output_of(tmp_path)))
    assert [each / whole for each in rest] == pytest.approx([0, 1.6 / 3, 1 / 3], abs=0.02)


def test_the_demo(tmp_path):
    assert " fixations on " in confla(tmp_path, "demo", "--display", "window", "--seconds", "2")


def test_the_doctor_knows_this_textbox(tmp_path):
    assert "ok       PsychoPy's TextBox2" in confla(tmp_path, "doctor")
