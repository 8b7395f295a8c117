"""The arguments that choose recordings, their lines and their cleaning, for several commands."""

import argparse
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from psychopy_confla.analysis.cleaning import Cleaning
from psychopy_confla.analysis.recordings import Choices, Recordings
from psychopy_confla.cli.progress import say, with_progress
from psychopy_confla.core.assigner import BEGINNINGS, MODELS
from psychopy_confla.files.options import BOX_ROLES, PER_SECOND, ROLES, UNITS


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a log's _fixations.csv, a recording or a folder")
    add("--lines", help="where the lines are; {name} stands for a trial's variable or column")
    add("--model", choices=MODELS, help="default: drift, or a log's own")
    add("--begins", choices=BEGINNINGS, help="where reading starts; default: top, or a log's own")
    add("--lookahead", type=int, default=0, help="revise each line after so many more fixations")
    add("--eye", choices=("left", "right"), help="default: right, given two eyes' fixations")
    roles = ", ".join((*ROLES, *BOX_ROLES))
    add("--columns", default="", help=f"your tables' own, as x=fix_x,y=fix_y, for {roles}")
    add("--time-unit", choices=tuple(PER_SECOND), help="of a table; default: told from its times")
    units = (
        "of gaze: pixels from the top left (the default), a fraction of the screen from there, "
        "or PsychoPy's pix, height or norm, from the centre with y up"
    )
    add("--units", choices=UNITS, help=units)
    add("--screen", metavar="WxH", help="the window's size in pixels, for --units")
    onset = "marks the text's onset; default: TEXT_ONSET, SYNCTIME or DISPLAY ON"
    add("--onset", metavar="MESSAGE", help=onset)
    add("--offset", metavar="MESSAGE", help="marks its end; default: TEXT_OFFSET or DISPLAY OFF")
    add("--encoding", help="the code page of files that are not Unicode, such as cp1252")
    add("--corrections", type=Path, metavar="CSV", help="saved from a report; or a folder of them")
    add("--keep-lines", metavar="COLUMN", help="use the lines in this column, and assign none")
    add("--count-from", type=int, choices=(0, 1), default=0, help="the number of its first line")


def add_cleaning_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--regions", type=Path, metavar="FILE", help="a table of regions, where none are marked")
    add("--drop-strays", action="store_true", help="pass over brief looks far ahead")
    add("--drop-undersweeps", action="store_true", help="pass over return sweeps that fell short")
    add("--drop-blinks", action="store_true", help="give words or regions with a blink no measures")
    add("--merge", type=float, default=0, metavar="MS", help="join shorter fixations to near ones")
    add("--shortest", type=float, default=0, metavar="MS", help="remove shorter fixations")
    add("--longest", type=float, metavar="MS", help="remove longer fixations")


def recordings_for(arguments: argparse.Namespace, *, replay: bool = False) -> Recordings:
    def tell(message: str) -> None:
        say(f"confla {arguments.command}: {message}")

    choices, progress = _made_of(Choices, arguments), partial(with_progress, label="files")
    return Recordings([arguments.file], choices, tell, replay=replay, progress=progress)


def cleaning_for(arguments: argparse.Namespace) -> Cleaning:
    return _made_of(Cleaning, arguments)


def _made_of(kind: Any, arguments: argparse.Namespace) -> Any:
    return kind(**{field.name: getattr(arguments, field.name, None) for field in fields(kind)})
