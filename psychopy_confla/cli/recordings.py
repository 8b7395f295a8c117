"""The arguments that choose recordings and their lines, for each command that takes them."""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

from psychopy_confla.analysis.assigning import AssignOptions, assign_files, recordings_in
from psychopy_confla.analysis.corrections import Corrections, warn_of_unused
from psychopy_confla.cli.progress import say, with_progress
from psychopy_confla.core.assigner import BEGINNINGS, MODELS
from psychopy_confla.errors import InputError
from psychopy_confla.files.options import PER_SECOND, ROLES, UNITS, ReadOptions, parse_columns
from psychopy_confla.files.recorded import AssignedTrial


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a log's _fixations.csv, a recording or a folder")
    add("--lines", help="where the lines are; {name} stands for a trial's variable or column")
    add("--model", choices=MODELS, help="default: drift, or a log's own")
    add("--begins", choices=BEGINNINGS, help="where reading starts; default: top, or a log's own")
    add("--lookahead", type=int, default=0, help="fixations to wait for")
    add("--eye", choices=("left", "right"), help="default: right, given two eyes' fixations")
    add("--columns", default="", help=f"a table's own, as x=fix_x,y=fix_y, for {', '.join(ROLES)}")
    add("--time-unit", choices=tuple(PER_SECOND), help="of a table; default: told from its times")
    add("--units", choices=UNITS, help="of gaze; default: pixels from the top left")
    add("--screen", metavar="WxH", help="the window's size in pixels, for --units")
    add("--onset", metavar="MESSAGE", help="marks the text's onset, if not SYNCTIME or the like")
    add("--encoding", help="the code page of files that are not Unicode, such as cp1252")
    add("--corrections", type=Path, metavar="CSV", help="saved from a report; or a folder of them")


class Recordings:
    """The assigned trials that the arguments ask for. ``skipped`` tells of any others."""

    def __init__(self, arguments: argparse.Namespace, *, replay: bool = False) -> None:
        reading = ReadOptions(
            eye=arguments.eye,
            encoding=arguments.encoding,
            columns=parse_columns(arguments.columns),
            time_unit=arguments.time_unit,
            units=arguments.units,
            screen=_size(arguments.screen) if arguments.screen else None,
            onset=arguments.onset,
        )
        self._options = AssignOptions(
            arguments.lines, arguments.model, arguments.begins, arguments.lookahead, reading, replay
        )
        self._command = arguments.command
        self.paths = recordings_in(arguments.file, arguments.encoding)
        self._corrections = Corrections(arguments.corrections, self.paths)
        if not arguments.corrections:
            warn_of_unused(self.paths)
        self.skipped: list[str] = []

    @property
    def status(self) -> int:
        """The command's exit status."""
        return 1 if self.skipped else 0

    def __iter__(self) -> Iterator[AssignedTrial]:
        paths = with_progress(self.paths, "files") if len(self.paths) > 1 else self.paths
        return self._corrections.applied_to(assign_files(paths, self._options, self.skip))

    def skip(self, message: str) -> None:
        self.skipped.append(message)
        say(f"confla {self._command}: {message}")


def _size(text: str) -> tuple[float, float]:
    if not (match := re.fullmatch(r"(\d+)\s*[x×,]\s*(\d+)", text.strip().lower())):
        raise InputError(f"Give the window's size as in --screen 1920x1080, not {text!r}.")
    return float(match[1]), float(match[2])
