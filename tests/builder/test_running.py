"""Compiled experiments, in their own process and window."""

import json
import signal

import numpy as np
import pytest
from psychopy import experiment
from psychopy.experiment.components.polygon import PolygonComponent
from psychopy.experiment.components.textbox import TextboxComponent

from psychopy_confla import read_layout
from psychopy_confla.builder.gaze_display import GazeDisplayComponent
from psychopy_confla.builder.line_tracker import LineTrackerComponent
from psychopy_confla.cli.main import main
from psychopy_confla.evaluation.trials import read_carr
from psychopy_confla.files.tables import csv_text
from psychopy_confla.log.reading import replay_log
from tests.support import builder
from tests.support.builder import (
    compile_experiment,
    data_of,
    needs_xdotool,
    new_experiment,
    run,
    set_params,
)
from tests.support.iohub import iohub_port  # noqa: F401

# The replay goes on by 0.3 s a frame, so that no line is read between two slow frames.
PACE = """
import itertools
from psychopy_confla.sources import player
player.now = itertools.count(player.now(), 0.3).__next__
seen = []
"""
# Notes where on the screen the highlight really is, each time the line changes.
WATCH = """
if reader.line_changed:
    mark.draw()
    column = np.asarray(win._getFrame(buffer='back'))[:, 700, :3]
    red = np.flatnonzero((column == (255, 0, 0)).all(axis=1))
    seen.append([reader.line, float(red.mean())])
if reader.line is not None and not reader.tracking:
    continueRoutine = False
"""


@pytest.mark.parametrize("name", ["carr", "oral_reading"])
def test_a_real_recording_replays(recordings, tmp_path, name):
    if name == "carr":
        trial = read_carr(recordings / "carr2022")[1]
        layout, lines = trial.layout, tmp_path / "lines.csv"
        edges = ("top", "bottom", "left", "right")
        lines.write_text(csv_text([edges, *([getattr(e, k) for k in edges] for e in layout.lines)]))
        replay = {
            "recording": recordings / "carr2022/fixations/sample.json",
            "firstTrial": "trial_1",
        }
    else:
        lines = recordings / name / "story01.region.csv"
        layout, replay = read_layout(lines), {"recording": recordings / name / "1950138.asc"}
    code = {"Begin Routine": PACE, "Each Frame": WATCH}
    code["End Routine"] = "thisExp.addData('seen', str(seen))"
    replay = {key: str(value) for key, value in {**replay, "linesFile": lines}.items()}
    exp = new_experiment(code=code, source="replay", **replay)
    mark = set_params(PolygonComponent(exp, "trial", name="mark"), shape="rectangle", stopVal="")
    set_params(mark, pos="$reader.line_pos", size="$(2000, reader.line_size[1])", fillColor="red")
    mark.params["pos"].updates = mark.params["size"].updates = "set every frame"
    exp.routines["trial"].insertComponent(-1, mark)
    run(compile_experiment(exp, tmp_path))

    (row,), fixations = data_of(tmp_path)
    seen = json.loads(row["seen"])
    # The one fixation on a short last line can pass within a frame.
    assert {line for line, _ in seen} >= set(range(len(layout) - 1))
    assert [y for _, y in seen] == pytest.approx([layout.centres[line] for line, _ in seen], abs=2)
    assert (row["reader.source"], int(row["reader.fixations"])) == ("replay", len(fixations))
    assert {each["trial"] for each in fixations} == {row["reader.trial"]}
    lines = [int(each["best_line"]) for each in fixations]
    expected = sorted(lines)  # A story read aloud has no labels, but is read in order.
    if name == "carr":
        places = np.array([(each.x, each.y) for each in trial.fixations])
        found = [(float(each["x"]), float(each["y"])) for each in fixations]
        expected = [trial.lines[np.abs(places - place).sum(axis=1).argmin()] for place in found]
    right = [line == true for line, true in zip(lines, expected, strict=True) if true is not None]
    assert np.mean(right) > (0.93 if name == "carr" else 0.7)


def test_the_displays_options_reach_the_experiment(tmp_path):
    code = {
        "Begin Experiment": "hidden = 'aaa bbb ccccc dddd eeeee fff ggg hhhh'",
        "Begin Routine": "words = []\nreader.on('enter_word', words.append)",
        "End Routine": "thisExp.addData('words', len(words))",
    }
    text = "one two{|} three {fear|four} five.\n{sax|six} and more"
    exp = new_experiment(text, code, speed="2", endRoutine=True, readLate=True)
    displays = {
        "window": {"paradigm": "window", "mask": "text", "maskText": "$hidden"},
        "foveal": {"paradigm": "window", "mask": "character", "maskCharacter": "'", "invert": True},
        "change": {"paradigm": "boundary", "latest": "0.02"},
        "going": {"paradigm": "disappearing", "goesAfter": "0.04", "leaves": "x"},
    }
    for name, params in displays.items():
        exp.routines["trial"].addComponent(GazeDisplayComponent(exp, "trial", name, **params))
    run(compile_experiment(exp, tmp_path))
    (row,), _ = data_of(tmp_path)
    assert (row["reader.boundary0_target"], row["reader.boundary1_landing_line"]) == ("four", "1")
    assert int(row["words"]) > 2
    assert int(row["reader.frames"]) > 0
    (events,) = (tmp_path / "data").glob("*_events.csv")
    shown = {json.loads(each["details"]).get("display") for each in builder.read_csv(events)}
    assert "MovingWindow" in shown


def test_two_routines_share_a_source_across_a_pause(tmp_path):
    pause = """
if reader.line == 1 and not paused:
    paused = True
    thisExp.status = PAUSED
    threading.Timer(1, lambda: setattr(thisExp, 'status', STARTED)).start()
"""
    code = {"Begin Experiment": "import threading\npaused = False", "Each Frame": pause}
    code["End Experiment"] = "assert second.source is reader.source"
    exp = new_experiment(code=code, speed="4", endRoutine=True)
    routine = exp.addRoutine("more")
    exp.flow.addRoutine(routine, 1)
    same = {"source": "simulated", "speed": "4", "stopVal": "1"}
    routine.addComponent(LineTrackerComponent(exp, "more", name="second", **same))
    box = set_params(TextboxComponent(exp, "more", name="other"), text=builder.TEXT, stopVal="1.5")
    routine.addComponent(set_params(box, size="(1000, 600)", letterHeight=22, font="Noto Sans"))
    run(compile_experiment(exp, tmp_path))
    (row,), fixations = data_of(tmp_path)
    assert (row["reader.finished"], row["reader.lines_read"]) == ("True", "4")
    assert {each["trial"] for each in fixations} == {"0", "1"}
    (events,) = (tmp_path / "data").glob("*_events.csv")
    assert {"paused", "resumed"} <= {each["kind"] for each in builder.read_csv(events)}


def test_two_line_trackers_in_one_routine_get_their_own_rows(tmp_path):
    exp = new_experiment(textbox="passage", speed="4", endRoutine=True)
    routine, passage = exp.routines["trial"], exp.getComponentFromName("passage")
    same = {"source": "simulated", "speed": "4", "model": "paper"}
    routine.addComponent(LineTrackerComponent(exp, "trial", name="second", **same))
    routine.addComponent(GazeDisplayComponent(exp, "trial", reader="reader", paradigm="window"))
    routine.addComponent(
        GazeDisplayComponent(exp, "trial", name="change", reader="second", paradigm="boundary")
    )
    passage.params["text"].val += " The {horse|house}."
    # A colour that is set on every frame lays the text out on every frame.
    passage.params["color"].updates = "set every frame"
    exp.flow.append(routine)
    run(compile_experiment(exp, tmp_path))
    rows, fixations = data_of(tmp_path)
    runs = [(row, each) for row in rows for each in ("reader", "second")]
    assert [row[f"{each}.trial"] for row, each in runs] == list("0123")
    assert "Warning" not in (tmp_path / "output.txt").read_text()
    for row, each in runs:
        own = [e for e in fixations if e["trial"] == row[f"{each}.trial"]]
        assert (len(own), row[f"{each}.text_steady"]) == (int(row[f"{each}.fixations"]), "True")
        assert {e["final_line"] for e in own} >= set("012")


@needs_xdotool
@pytest.mark.parametrize(
    ("ending", "status"), [("escape", 0), ("exception", 1), ("SIGTERM", 143), ("SIGKILL", -9)]
)
def test_data_survive(tmp_path, ending, status):
    act = "1 / 0" if ending == "exception" else "open('ready', 'w').close()"
    exp = new_experiment(code={"Each Frame": f"if reader.line == 2:\n    {act}\n"})

    def end(process):
        if (tmp_path / "ready").exists() and ending == "escape":
            builder.xdotool("key", "Escape")
        elif (tmp_path / "ready").exists():
            process.send_signal(getattr(signal, ending))

    run(compile_experiment(exp, tmp_path), meanwhile=end, status=status)
    rows, fixations = data_of(tmp_path)
    assert {"0", "1"} <= {each["line"] for each in fixations}
    (log,) = (tmp_path / "data").glob("*_fixations.csv")
    ((_, replayed),) = replay_log(str(log).removesuffix("_fixations.csv"))
    for logged, again in zip(fixations[:-1], replayed, strict=False):
        assert float(logged["confidence"]) == again.answer.confidence
    if ending != "SIGKILL":
        assert int(rows[0]["reader.fixations"]) == len(fixations) == len(replayed)
        assert all(each["final_line"] for each in fixations)


@needs_xdotool
@pytest.mark.parametrize("source", ["mouse", "iohub", "pilot"])
@pytest.mark.usefixtures("iohub_port")
def test_the_pointer_moves_the_line(tmp_path, source):
    ask = """
if reader.line == wanted[0]:
    wanted.pop(0)
    continueRoutine = bool(wanted)
if wanted:
    with open('point', 'w') as file:
        left, top = win.winHandle.get_location()
        file.write(f'{left + win.size[0] // 2} {top + reader.layout.centres[wanted[0]]:.0f}')
"""
    code = {"Begin Routine": "wanted = [1, 2, 0, 3]", "Each Frame": ask}
    if source == "iohub":
        # Another component's reading of the tracker must neither starve ours nor be starved.
        code["Begin Routine"] += "\ntheirs = 0"
        code["Each Frame"] += "theirs += sum(e.type == 51 for e in eyetracker.getEvents())"
        code["End Routine"] = "assert theirs >= reader.summary['samples'] - 10 > 0"
    pilot = source == "pilot"
    exp = new_experiment(code=code, source="simulated" if pilot else source, pilotMouse=pilot)
    if source == "iohub":
        tracker = {"eyetracker": "eyetracker.hw.mouse.EyeTracker", "mgBlink": "('MIDDLE_BUTTON',)"}
        set_params(exp.settings, mgMove="CONTINUOUS", **tracker)

    def point(_):
        if (tmp_path / "point").exists() and (place := (tmp_path / "point").read_text().split()):
            builder.xdotool("mousemove", *place)

    run(compile_experiment(exp, tmp_path), *["--pilot"] * pilot, meanwhile=point)
    (row,), _ = data_of(tmp_path)
    assert (row["reader.source"], row["reader.last_line"]) == ("mouse" if pilot else source, "3")
    assert all(json.loads(row["reader.visits"]))
    assert ("Outside pilot mode" in (tmp_path / "output.txt").read_text()) == pilot


@needs_xdotool
@pytest.mark.parametrize("form", ["psyexp", "script"])
@pytest.mark.parametrize("name", ["highlight", "moving_window", "boundary"])
def test_the_examples_run_to_their_end(tmp_path, name, form):
    assert main(["examples", str(tmp_path)]) == 0
    assert main(["examples", str(tmp_path)]) == 1
    if form == "psyexp":
        exp = experiment.Experiment()
        exp.loadFromXML(str(tmp_path / f"{name}.psyexp"))
        set_params(exp.getComponentFromName("reader"), speed="2")
        command = [compile_experiment(exp, tmp_path)]
    else:
        study = tmp_path / "study.py"
        study.write_text(study.read_text().replace("Any] = {}", "Any] = {'speed': 2}"))
        command = [tmp_path / f"{name}_script.py", "p01"]
    run(*command, meanwhile=lambda _: builder.xdotool("key", "space", "y"))
    rows, fixations = data_of(tmp_path)
    assert [(row["reader.finished"], row["response.corr"]) for row in rows] == [
        ("True", str(int(row["answer"] == "y")))
        for row in builder.read_csv(tmp_path / f"{name}.csv")
    ]
    assert {(each["trial"], each["item"]) for each in fixations} == {
        (row["reader.trial"], row["item"]) for row in rows
    }
    if name == "boundary":
        assert any(
            row[f"reader.boundary{n}_flipped"] not in ("", "None") for row in rows for n in (0, 1)
        )


@needs_xdotool
def test_the_example_for_children_helps_without_code(tmp_path):
    assert main(["examples", str(tmp_path)]) == 0
    exp = experiment.Experiment()
    exp.loadFromXML(str(tmp_path / "children.psyexp"))
    assert not any(each.type == "Code" for each in exp.routines["reading"])
    set_params(exp.getComponentFromName("reader"), speed="2")
    run(compile_experiment(exp, tmp_path), meanwhile=lambda _: builder.xdotool("key", "space", "y"))
    rows, _ = data_of(tmp_path)
    assert [row["reader.skipped_lines"] for row in rows] == ["[2]", "[2]"]
    assert ["butterfly" in row["reader.helped_with"] for row in rows] == [True, False]
    (log,) = (tmp_path / "data").glob("*_events.csv")
    shown = [json.loads(e["details"]) for e in builder.read_csv(log) if "display" in e["kind"]]
    assert {"line", "skipped", "but-ter-fly"} <= {e.get("style") or e["hint"] for e in shown}


@pytest.mark.parametrize(
    ("seconds", "hints", "remedy"),
    [("1500", "word,hint\none,1", "in seconds"), ("1", "word,sound\none,1.wav", "no sound")],
)
def test_mistakes_in_the_help_stop_a_study_before_it_begins(tmp_path, seconds, hints, remedy):
    (tmp_path / "hints.csv").write_text(hints)
    exp = new_experiment(stuckAfter=seconds)
    hint = GazeDisplayComponent(exp, "trial", paradigm="hint", hints="hints.csv")
    exp.routines["trial"].addComponent(hint)
    run(compile_experiment(exp, tmp_path), status=1)
    output = (tmp_path / "output.txt").read_text()
    assert (remedy in output, "would fail" in output, "Traceback" in output) == (True, True, False)
