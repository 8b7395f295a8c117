"""``confla demo``: a passage with a gaze-contingent display, raw gaze and confidence."""

import argparse
import math
from pathlib import Path
from typing import Any

import psychopy_confla as confla
from psychopy_confla import Display, LineTracker, open_source
from psychopy_confla.cli.window import open_window, page_box
from psychopy_confla.clock import now
from psychopy_confla.files.text import read_text
from psychopy_confla.resources import shipped_folder
from psychopy_confla.sources.opening import SOURCES

DISPLAYS = ("highlight", "window", "boundary", "disappearing")
_METER_WIDTH = 300


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live = [source for source in SOURCES if source not in ("replay", "iohub")]
    parser.add_argument("--source", choices=live, default="simulated")
    parser.add_argument("--display", choices=DISPLAYS, default="highlight")
    parser.add_argument("--seconds", type=float, default=math.inf, help="end after this long")
    parser.add_argument("--screenshot", type=Path, metavar="PNG", help="save the last frame")
    parser.add_argument("--log", metavar="PREFIX", help="write a log, for example data/demo")


def run(arguments: argparse.Namespace) -> None:
    win = open_window(full_screen=arguments.source not in ("simulated", "mouse"))
    try:
        text = page_box(win, read_text(shipped_folder("demo_texts") / "english_adults.txt").strip())
        reader = LineTracker(win, text, open_source(arguments.source, win), log=arguments.log)
        _show(reader, make_display(arguments.display, reader), arguments)
    finally:
        win.close()
    print(f"{reader.summary['fixations']} fixations on {reader.summary['lines_read']} lines.")
    if arguments.screenshot:
        print(f"Screenshot: {arguments.screenshot.resolve()}")
    if reader.log:
        print(f"Data: {reader.log.prefix}_fixations.csv")


def make_display(name: str, reader: LineTracker) -> Display:
    """The named display, set up for the demonstration passage."""
    if name == "boundary":
        return confla.BoundaryChange(reader, targets="ledger; orchard", previews="xxxxxx; xxxxxxx")
    others = {"highlight": confla.Highlight, "window": confla.MovingWindow}
    return others.get(name, confla.DisappearingText)(reader)


def _show(reader: LineTracker, display: Display, arguments: argparse.Namespace) -> None:
    from psychopy import event, visual

    win = reader.win
    dot = visual.Circle(win, radius=6, fillColor="crimson", lineColor=None, opacity=0.8)
    meter = visual.Rect(win, pos=(-500, -330), anchor="left", fillColor="seagreen", lineColor=None)
    label: Any = page_box(win, "", size=(1000, 40), pos=(0, -365), letterHeight=18)
    reader.start()
    end = now() + arguments.seconds
    while True:
        reader.update()
        dot.pos, meter.size = reader.raw_gaze, (1 + _METER_WIDTH * reader.confidence, 14)
        status = f"confidence {reader.confidence:.2f}  line {reader.line}  red: raw gaze  Esc ends"
        if status != label.text:
            label.text = status
        for drawn in (display, reader.textbox, dot, meter, label):
            drawn.draw()
        read_out = reader.finished and arguments.source == "simulated"
        if read_out or now() >= end or event.getKeys(["escape"]):
            break
        win.flip()
    if arguments.screenshot:
        arguments.screenshot.parent.mkdir(parents=True, exist_ok=True)
        win.getMovieFrame(buffer="back").save(arguments.screenshot)
    reader.stop()
