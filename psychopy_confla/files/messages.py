"""What an experiment's messages say of a trial: its variables, its areas and its onset."""

import functools
import os
import re
from collections import Counter
from pathlib import Path, PureWindowsPath

from psychopy_confla.core.areas import nearest, overlap
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.boxes import MOST_BOXES, Box, checked_box, interest_area, layout_of
from psychopy_confla.files.layouts import read_interest_areas
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.recorded import RecordedTrial
from psychopy_confla.files.text import require_decoded

BEGINS_TRIAL, ENDS_TRIAL = re.compile(r"TRIALID\b"), re.compile(r"TRIAL_RESULT\b")
_ONSET = re.compile(r"(TEXT_ONSET|SYNCTIME|DISPLAY[ _]ON)\b")
_OFFSET = re.compile(r"(TEXT_OFFSET|DISPLAY[ _]OFF)\b")
# Such as blank_screen or stim_off. Labs also send these before a text, so none is obeyed unasked.
_LIKE_AN_OFFSET = re.compile(
    r"(?i)(\w+_)?blank\w*|(text|stim|sentence|page|image|picture)\w*[ _](off|offset|end)"
)
# Data Viewer's, and OpenSesame's and PyGaze's.
_VARIABLE = re.compile(r"(?:!V\s+TRIAL_VAR|^var)\s+(\S+)\s*(.*)")
_AREA = re.compile(r"!V\s+IAREA\s+(FILE\s+)?(.*)")
# Ours, for a page of several areas: the left, top, right and bottom of one, and its name.
_NAMED = re.compile(r"PAGE_AREA" + r"\s+(-?\d+)" * 4 + r"\s+(.+)")
_LETTER = re.compile(r"REGION CHAR\s+\d+\s+\d+\s+(?:(\S+)\s+)?" + r"\s+".join([r"(-?\d+)"] * 4))


class Messages:
    """Gathers the messages of one trial."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options
        self._variables: dict[str, str] = {}
        self._areas: list[tuple[str, str]] = []
        self._name: str | None = None
        self._onset: float | None = None
        self._offset: float | None = None
        #: How often each message that marks an onset has come.
        self.onsets = Counter[str]()
        #: The last message that may have marked the text's end, and its time.
        self.like_an_offset: tuple[str, float] | None = None

    def read(self, text: str, time: float, place: str) -> None:
        if BEGINS_TRIAL.match(text):
            self._name = text.removeprefix("TRIALID").strip()
        if match := _VARIABLE.search(text):
            self._variables[match[1]] = "" if match[2] == "." else match[2]
        elif _is_area(text):
            if len(self._areas) <= MOST_BOXES:
                self._areas.append((text, place))
        elif marks_onset(text, self._options):
            self.onsets[text.split()[0]] += 1
            if self._onset is None:
                self._onset, self._offset = time, None
        # A second display is mostly a question. Only our own text may come back after it went.
        elif marks_end(text, self._options) and (self._offset is None or text == "TEXT_OFFSET"):
            self._offset = time
        elif _LIKE_AN_OFFSET.fullmatch(text):
            self.like_an_offset = text, time

    def describe(self, trial: RecordedTrial) -> RecordedTrial:
        trial.variables.update(self._variables)
        if self._name:
            trial.variables.setdefault("TRIALID", self._name)
        trial.onset, trial.offset = self._onset, self._offset
        if self._areas:
            trial.read_areas = functools.partial(self._layout, f"{self._path}, trial {trial.name}")
        return trial

    def _layout(self, trial_place: str) -> Layout:
        areas: list[Box] = []
        letters: list[Box] = []
        named: list[Box] = []
        for text, place in self._areas:
            require_decoded(text, place)
            if area := _AREA.match(text):
                if area[1]:
                    areas += read_interest_areas(self._find(area[2]), self._options.encoding)
                elif box := interest_area(area[2], place):
                    areas.append(box)
            elif part := _NAMED.fullmatch(text):
                left, top, right, bottom = map(float, part.groups()[:4])
                named.append(Box(top, bottom, left, right, part[5]))
            elif letter := _LETTER.fullmatch(text):
                left, top, right, bottom = map(float, letter.groups()[1:])
                letters.append(checked_box(Box(top, bottom, left, right, letter[1] or ""), place))
            else:
                raise InputError(f"{place}: the letter's box cannot be read. Add --lines.")
        if letters:
            return layout_of(letters, trial_place, kind="characters")
        return layout_of((_with_area(box, named) for box in areas), trial_place)

    def _find(self, written: str) -> Path:
        """The path may be another computer's, so its first parts are dropped in turn."""
        named, folder = PureWindowsPath(written), self._path.parent
        places = [] if named.anchor else [folder.joinpath(*named.parts)]
        parts = [each for each in named.parts[bool(named.anchor) :] if each != ".."]
        places += [folder.joinpath(*parts[first:]) for first in range(len(parts) - 1)]
        for place in (*places, folder / "aoi" / named.name, folder / named.name):
            if os.path.isfile(place):
                return place
        raise InputError(
            f"{self._path} has its areas in {written}, which is missing. "
            "Put that file beside the recording, or add --lines."
        )


def _with_area(box: Box, named: list[Box]) -> Box:
    """A box that is a whole area, under that area's name, holds no word."""
    if box in named:
        return box._replace(text="", area=box.text)
    texts = [each for each in named if min(overlap(box, each)) > 0]
    x = (box.left + box.right) / 2
    return box._replace(area=nearest(texts, x, box.centre).text) if texts else box


def marks_onset(text: str, options: ReadOptions) -> bool:
    return _is_named(text, options.onset) if options.onset else bool(_ONSET.match(text))


def marks_end(text: str, options: ReadOptions) -> bool:
    return _is_named(text, options.offset) if options.offset else bool(_OFFSET.match(text))


def _is_named(text: str, name: str) -> bool:
    return f"{' '.join(text.split())} ".startswith(f"{name} ")


def subject_of(text: str) -> str | None:
    """What a message tells of: one variable, or the areas."""
    if match := _VARIABLE.search(text):
        return f"variable {match[1]}"
    return "areas" if _is_area(text) else None


def _is_area(text: str) -> bool:
    return text.startswith("REGION CHAR") or bool(_AREA.match(text) or _NAMED.fullmatch(text))
