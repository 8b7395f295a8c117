"""Experiments as a new user makes them: all that is not named has Builder's default."""

import csv
import json

from psychopy import experiment
from psychopy.experiment.components.code import CodeComponent
from psychopy.experiment.components.keyboard import KeyboardComponent
from psychopy.experiment.components.textbox import TextboxComponent
from psychopy.experiment.loops import TrialHandler

from psychopy_confla.builder.gaze_display import GazeDisplayComponent
from psychopy_confla.builder.line_tracker import LineTrackerComponent
from tests.support.builder import read_csv, set_params

SHORT = "one two three four five six seven eight nine ten"


def default_study(text=SHORT, reader=None, **textbox):
    """One routine, ``trial``, with a Textbox, and a Line Tracker on the simulated reader."""
    exp = experiment.Experiment()
    set_params(exp.settings, runMode=1)
    routine = exp.addRoutine("trial")
    exp.flow.addRoutine(routine, 0)
    box = set_params(TextboxComponent(exp, "trial", name="passage"), text=text, **textbox)
    if text.startswith("$"):
        box.params["text"].updates = "set every repeat"
    routine.addComponent(box)
    routine.addComponent(LineTrackerComponent(exp, "trial", source="simulated", **reader or {}))
    return exp


def add_code(exp, routine="trial", **tabs):
    tabs = {name.replace("_", " ").title(): code for name, code in tabs.items()}
    code = CodeComponent(exp, routine, name=f"{routine}_code")
    exp.routines[routine].addComponent(set_params(code, **tabs))


def add_display(exp, **params):
    exp.routines["trial"].addComponent(GazeDisplayComponent(exp, "trial", **params))


def add_loop(exp, folder, texts, first=0, **params):
    """Round the flow from ``first`` on, with a column ``text`` in items.csv."""
    with open(folder / "items.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("item", "text"), *enumerate(texts, 1)])
    loop = TrialHandler(exp, "trials", loopType="sequential", nReps="1")
    exp.flow.addLoop(set_params(loop, **{"conditionsFile": "items.csv", **params}), first, 99)


def add_question(exp, place=1, **code):
    """A routine, ``question``, that is ended by the key A or B."""
    routine = exp.addRoutine("question")
    exp.flow.addRoutine(routine, place)
    keys = KeyboardComponent(exp, "question", name="response")
    routine.addComponent(set_params(keys, allowedKeys="'a','b'", storeCorrect=True, correctAns="a"))
    add_code(exp, "question", **code)


def output_of(folder):
    return (folder / "output.txt").read_text("utf-8")


def events_in(folder):
    rows = read_csv(next(folder.glob("data/*_events.csv")))
    return [(each["kind"], float(each["time"]), json.loads(each["details"])) for each in rows]
