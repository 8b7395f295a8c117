"""The parts that the three example scripts share. Each script is its .psyexp, written out."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from psychopy import core, data, event, gui, visual

from psychopy_confla import (
    EndMark,
    LineTracker,
    calibrate,
    check_drift,
    check_items,
    offer_to_resume,
    open_source,
)

# "simulated", "mouse", "eyelink" or "tobii", and that source's options.
SOURCE = "simulated"
OPTIONS: dict[str, Any] = {}

HERE = Path(__file__).resolve().parent
INSTRUCTIONS = "Look at the dot, then read the text. {}A question follows.\nPress space to begin."
AT_MARK = "When you have finished, look at the mark in the corner. "


def run_study(
    name: str, make_display: Callable[[LineTracker], Any], ends_at_mark: bool = False
) -> None:
    """Read each row of ``<name>.csv``. The participant is the first argument, or is asked for."""
    info = {"participant": sys.argv[1] if sys.argv[1:] else ""}
    if not info["participant"] and not gui.DlgFromDict(info, title=name).OK:
        return
    (HERE / "data").mkdir(exist_ok=True)
    prefix = str(HERE / "data" / f"{info['participant']}_{name}_{data.getDateStr()}")
    experiment = data.ExperimentHandler(name, extraInfo=info, dataFileName=prefix, savePickle=False)
    conditions = data.importConditions(str(HERE / f"{name}.csv"))
    trials = data.TrialHandler2(conditions, nReps=1, method="sequential", name="trials")
    experiment.addLoop(trials)

    win = visual.Window(fullscr=True, units="height", color="white", checkTiming=False)
    passage, message = text_box(win, "top left"), text_box(win, "center")
    source = open_source(SOURCE, win, **OPTIONS)
    reader = LineTracker(win, passage, source, log=prefix, experiment=experiment)
    display = make_display(reader)
    mark = EndMark(reader) if ends_at_mark else None

    check_items(reader, conditions)
    offer_to_resume(reader)
    notice = f"\n\nGaze comes from {source.stand_in}." if source.stand_in else ""
    ask(message, INSTRUCTIONS.format(AT_MARK if mark else "") + notice, ["space"])
    calibrate(reader)
    for trial in trials:
        passage.text = trial["text"]
        check_drift(reader, "start")
        if not reader.aborted:  # The experimenter may have put this text off.
            read(reader, mark, [display, passage])
        if not reader.aborted:
            answer = ask(message, f"{trial['question']}\nY for yes, N for no", ["y", "n"])
            experiment.addData("response.keys", answer)
            experiment.addData("response.corr", int(answer == trial["answer"]))
        experiment.nextEntry()
    source.close()
    win.close()


def read(reader: LineTracker, mark: EndMark | None, shown: list[Any]) -> None:
    """Until the mark is looked at, or without one, until the last line has been read."""
    reader.start()
    while not (mark.reached if mark else reader.finished):
        if reader.aborted or pressed(["return"]):
            break
        reader.update()
        for each in filter(None, [*shown, mark]):
            each.draw()
        reader.win.flip()
    reader.stop()


def text_box(win: Any, alignment: str) -> Any:
    box = visual.TextBox2(
        win,
        "",
        font="JetBrains Mono",
        color="black",
        size=(1.15, 0.7),
        letterHeight=0.028,
        lineSpacing=1.8,
        padding=0,
        alignment=alignment,
    )
    box.formattingSyntax = "raw"  # Before PsychoPy 2026.2, this is no argument.
    return box


def pressed(keys: list[str]) -> str | None:
    found = event.getKeys([*keys, "escape"])
    if "escape" in found:
        core.quit()
    return found[0] if found else None


def ask(message: Any, text: str, keys: list[str]) -> str:
    message.text = text
    event.clearEvents()
    while not (key := pressed(keys)):
        message.draw()
        message.win.flip()
    return key
