"""Builds, compiles and runs real Builder experiments."""

import csv
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from psychopy import experiment, plugins
from psychopy.experiment.components.code import CodeComponent
from psychopy.experiment.components.textbox import TextboxComponent

from psychopy_confla.builder.line_tracker import LineTrackerComponent

plugins.activatePlugins()

needs_xdotool = pytest.mark.skipif(not shutil.which("xdotool"), reason="needs xdotool")

TEXT = "\n".join(["one two three four five six seven eight nine ten eleven twelve"] * 4)


def set_params(element, **values):
    for name, value in values.items():
        element.params[name].val = value
    return element


def new_experiment(text=TEXT, code=None, **tracker):
    """One routine, ``trial``, with a Textbox, a Line Tracker and optionally some code."""
    exp = experiment.Experiment()
    set_params(exp.settings, Units="pix", color="white", runMode=1)
    routine = exp.addRoutine("trial")
    exp.flow.addRoutine(routine, 0)
    box = TextboxComponent(exp, "trial", name="passage")
    set_params(box, text=text, font="JetBrains Mono", letterHeight=22, size="(1000, 600)")
    routine.addComponent(set_params(box, stopVal="", color="black", lineSpacing=2))
    routine.addComponent(LineTrackerComponent(exp, "trial", **{"source": "simulated", **tracker}))
    if code:
        routine.addComponent(set_params(CodeComponent(exp, "trial", name="extra"), **code))
    return exp


def with_wire(name):
    """Code for "Before Experiment" that puts this wire under the vendor's library, as ``wire``."""
    return f"""
import pytest
sys.path.append({str(Path(__file__).parents[2])!r})
from tests.support import wires
wire = wires.{name}(pytest.MonkeyPatch())
"""


def compile_experiment(exp, folder):
    """Save as .psyexp, load that afresh, and write its script."""
    set_params(exp.settings, measureFrameRate=False, frameRate=60, **{"Show info dlg": False})
    exp.saveToXML(str(folder / "saved.psyexp"))
    loaded = experiment.Experiment()
    loaded.loadFromXML(str(folder / "saved.psyexp"))
    script = folder / "compiled.py"
    script.write_text(loaded.writeScript(expPath=str(script)), encoding="utf-8")
    return script


def launch(script, *arguments):
    with (script.parent / "output.txt").open("w") as output:
        command = [sys.executable, str(script), *arguments]
        return subprocess.Popen(command, cwd=script.parent, stdout=output, stderr=output)


def run(script, *arguments, meanwhile=lambda process: None, status=0):
    """Run to the end, calling ``meanwhile`` a few times a second."""
    process, deadline = launch(script, *arguments), time.monotonic() + 240
    try:
        while process.poll() is None and time.monotonic() < deadline:
            meanwhile(process)
            time.sleep(0.2)
    finally:
        process.kill()
    assert process.wait() == status, (script.parent / "output.txt").read_text()


def xdotool(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True)


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def own_rows(folder):
    """The rows of PsychoPy's own data file."""
    (log,) = (folder / "data").glob("*_fixations.csv")
    own = log.with_name(log.name.replace("_fixations", ""))
    return read_csv(own) if own.exists() else []


def data_of(folder):
    """Those of PsychoPy's rows that hold a trial, and the rows of our fixation table."""
    (log,) = (folder / "data").glob("*_fixations.csv")
    return [row for row in own_rows(folder) if row.get("reader.trial")], read_csv(log)
