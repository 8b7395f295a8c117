"""From Builder's defaults: the log describes only what was on the screen."""

import json
import re

import numpy as np
import pytest
from PIL import Image
from psychopy.experiment.components.polygon import PolygonComponent
from psychopy.experiment.components.text import TextComponent

from psychopy_confla.builder.gaze_calibration import GazeCalibrationRoutine
from tests.support.builder import compile_experiment, data_of, read_csv, run, set_params
from tests.support.defaults import (
    SHORT,
    add_code,
    add_display,
    add_loop,
    default_study,
    events_in,
    output_of,
)
from tests.support.manual import page

# Saves the screen itself, after the next flip.
SHOOT = """
from PIL import ImageGrab
def shoot(name):
    win.callOnFlip(lambda: ImageGrab.grab().save(name + '.png'))
"""
WATCH_NOTICE = """
def show_notice(win, text, color, real=confla_builder.show_notice):
    if not os.path.exists('notice.txt'):
        open('notice.txt', 'w').write(text)
        shoot('notice')
    real(win, text, color)
confla_builder.show_notice = show_notice
"""


def pixels(folder, name):
    return np.asarray(Image.open(folder / f"{name}.png").convert("RGB"), dtype=int)


def test_tracking_ends_with_a_new_textboxs_one_second(tmp_path):
    exp = default_study(reader={"endRoutine": True}, font="No Such Font")
    add_display(exp)
    exp.routines["trial"].addComponent(
        set_params(TextComponent(exp, "trial", name="clock"), text="", stopVal="3")
    )
    each_frame = "if passage.tStop and not os.path.exists('after.png'):\n    shoot('after')"
    add_code(exp, begin_experiment=SHOOT, each_frame=each_frame)
    run(compile_experiment(exp, tmp_path))

    (row,), fixations = data_of(tmp_path)
    times = {kind: time for kind, time, _ in events_in(tmp_path)}
    samples = read_csv(next(tmp_path.glob("data/*_samples.csv")))
    assert times["text_onset"] < times["text_hidden"] < times["trial_end"]
    assert float(samples[-1]["time"]) <= times["text_hidden"]
    assert 0 < len(fixations) < 10
    assert row["reader.finished"] == "False"
    assert np.unique(pixels(tmp_path, "after")).tolist() in ([127], [128])  # The window's grey.
    assert "passage disappears after one second" in output_of(tmp_path)

    logged = json.loads(next(tmp_path.glob("data/*.jsonl")).read_text("utf-8"))["font"]
    assert logged == row["reader.font"]
    family = logged.rpartition(" ")[0]
    assert f"'No Such Font' is not installed, so {family} is drawn" in output_of(tmp_path)


def test_a_tracker_with_a_stop_of_its_own_still_holds_the_routine(tmp_path):
    exp = default_study(reader={"stopVal": "1.5"}, stopVal="0.3")
    add_code(exp, end_routine="thisExp.addData('lasted', routineTimer.getTime())")
    run(compile_experiment(exp, tmp_path))
    (row,), _ = data_of(tmp_path)
    assert float(row["lasted"]) > 1.4
    assert "text_hidden" in {kind for kind, _, _ in events_in(tmp_path)}


@pytest.mark.parametrize("order", ["below the Textbox", "above it"])
def test_a_cross_before_the_text_is_not_read(tmp_path, order):
    exp = default_study(startVal="0.8", stopVal="0.7")
    routine = exp.routines["trial"]
    if order == "above it":
        routine.append(routine.pop(routine.index(exp.getComponentFromName("passage"))))
    routine.addComponent(
        set_params(PolygonComponent(exp, "trial", name="cross"), shape="cross", stopVal="0.8")
    )
    add_display(exp, paradigm="window")
    frames = "thisExp.addData('frames', str([reader.frameNStart, passage.frameNStart]))"
    add_code(exp, end_routine=frames)
    run(compile_experiment(exp, tmp_path))
    (row,), fixations = data_of(tmp_path)
    ours, its = json.loads(row["frames"])
    assert ours == its > 0
    start = json.loads(next(tmp_path.glob("data/*.jsonl")).read_text("utf-8"))["start"]
    assert min(float(each["start"]) for each in fixations) >= start
    assert "one second" not in output_of(tmp_path)


def test_a_box_that_moves_or_grows_is_noticed_in_each_run_of_its_routine(tmp_path):
    exp = default_study("$text", stopVal="0.4")
    check = GazeCalibrationRoutine(exp, "check", procedure="drift_check")
    exp.flow.addRoutine(exp.addStandaloneRoutine("check", check), 0)
    exp.flow.extend([check, exp.routines["trial"], exp.routines["trial"]])
    add_loop(exp, tmp_path, [SHORT])
    changes = "changes = [('pos', (0, 0.1)), ('color', 'red'), ('size', (0.9, 0.5))]"
    each_frame = "if frameN == 1:\n    setattr(passage, *changes.pop(0))"
    add_code(exp, begin_experiment=changes, each_frame=each_frame)
    run(compile_experiment(exp, tmp_path))
    (row,), _ = data_of(tmp_path)
    runs = ("reader", "reader.2", "reader.3")
    assert [row[f"{each}.trial"] for each in runs] == ["0", "1", "2"]
    assert [row[f"{each}.text_steady"] for each in runs] == ["False", "True", "False"]
    assert row["check.passed"] == row["check.2.passed"] == "True"
    assert [kind for kind, _, _ in events_in(tmp_path)].count("text_moved") == 2
    assert "the text moved during a trial" in output_of(tmp_path)


@pytest.mark.parametrize(
    ("textbox", "checked_first", "message"),
    [
        ({"overflow": "hidden", "size": "(0.5, 0.1)"}, True, "clipped by its box"),
        ({"pos": "(0.8, 0)"}, False, "runs off the window at the right"),
    ],
)
def test_text_that_cannot_be_seen_whole_is_refused(tmp_path, textbox, checked_first, message):
    exp = default_study(reader={"checkItems": checked_first}, **textbox)
    run(compile_experiment(exp, tmp_path), status=1)
    assert message in output_of(tmp_path)
    assert data_of(tmp_path) == ([], [])


@pytest.mark.parametrize("behind", ["its fill", "a panel"])
def test_a_highlight_lies_between_the_background_and_the_letters(tmp_path, behind):
    exp = default_study(stopVal="", **{"fillColor": "navy"} if behind == "its fill" else {})
    if behind == "a panel":
        panel = set_params(PolygonComponent(exp, "trial", name="panel"), shape="rectangle")
        exp.routines["trial"].insertComponent(0, set_params(panel, fillColor="navy", stopVal=""))
    add_display(exp, color="red")
    each_frame = """
if os.path.exists('marked.png'):
    continueRoutine = False
elif reader.line is not None and not reader.deferred:
    shoot('marked')
    thisExp.addData('centre', reader.layout.centres[reader.line])
"""
    add_code(exp, begin_experiment=SHOOT, each_frame=each_frame)
    run(compile_experiment(exp, tmp_path))
    (row,), _ = data_of(tmp_path)
    image = pixels(tmp_path, "marked")
    marked = (image[..., 0] > 120) & (image[..., 1] < 30)
    rows = np.flatnonzero(marked.any(axis=1))
    assert rows.mean() == pytest.approx(float(row["centre"]), abs=2)
    assert (image[rows] == 255).all(axis=2).sum() > 200  # White letters, untinted.


def test_the_simulated_reader_is_named_on_the_screen_first(tmp_path):
    exp = default_study(stopVal="0.1")
    add_code(exp, begin_experiment=SHOOT + WATCH_NOTICE)
    run(compile_experiment(exp, tmp_path))
    assert "Gaze comes from a simulated reader" in (tmp_path / "notice.txt").read_text()
    assert np.ptp(pixels(tmp_path, "notice")) > 100


def test_the_manuals_expressions_work_from_the_first_frame(tmp_path):
    manual = page("how-to/use-the-line")
    written = dict(re.findall(r"^\| (\w+)[^|]* \| `([^`]*reader[^`]*)` \|$", manual, re.MULTILINE))
    exp = default_study(reader={"speed": "4"}, stopVal="reader.finished", stopType="condition")
    mark, label = PolygonComponent(exp, "trial", "mark"), TextComponent(exp, "trial", "label")
    fields = {"Position": "pos", "Size": "size", "Opacity": "opacity", "Fill": "fillColor"}
    params = {field: mark.params[name] for field, name in fields.items()}
    for field, param in (params | {"Text": label.params["text"]}).items():
        param.val, param.updates = written[field], "set every frame"
    late = PolygonComponent(exp, "trial", "late", startType="condition", startVal=written["Start"])
    for each in (mark, label, late):
        exp.routines["trial"].addComponent(
            set_params(each, stopType="condition", stopVal=written["Stop"])
        )
    add_code(exp, end_routine="thisExp.addData('label', label.text)")
    run(compile_experiment(exp, tmp_path))
    (row,), _ = data_of(tmp_path)
    assert re.match(r"Line \d: ", row["label"])
    assert float(row["mark.started"]) < float(row["late.started"]) < float(row["late.stopped"])
