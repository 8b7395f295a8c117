"""EyeLink's ASC files, plain or gzipped, a recording block at a time."""

import gzip
import math
import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.errors import InputError
from psychopy_confla.files.recorded import RecordedTrial

_VARIABLE = re.compile(r"!V\s+TRIAL_VAR\s+(\S+)\s*(.*)")


def read_asc_trials(path: Path, eye: str | None, samples: bool) -> Iterator[RecordedTrial]:
    """Trials are numbered from 0. Without ``eye``, the right one is read where there are two."""
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    block: _Block | None = None
    count = number = 0
    try:
        with opener(path, "rt", encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(file, 1):  # noqa: B007
                if line.startswith("START"):
                    if block:
                        yield block.finish()
                    block = _Block(str(count), line.split(), eye, path)
                    count += 1
                elif block and (samples or not line[0].isdigit()):
                    block.read(line)
    except InputError:
        raise
    except (ValueError, IndexError, EOFError, gzip.BadGzipFile) as error:
        raise InputError(
            f"{path}, row {number}: damaged ({error}). Convert the EDF file again."
        ) from None
    if block:
        yield block.finish()


class _Block:
    def __init__(self, name: str, start: list[str], eye: str | None, path: Path) -> None:
        eyes = [each for each in ("left", "right") if each.upper() in start] or ["right"]
        if eye and eye not in eyes:
            raise InputError(f"{path}, trial {name}: only the {eyes[0]} eye was recorded.")
        chosen = eye or eyes[-1]
        self._letter, self._column = chosen[0].upper(), 1 + 3 * eyes.index(chosen)
        self._trial = RecordedTrial(name)
        self._samples = array("d")

    def read(self, line: str) -> None:
        words = line.split()
        if line[0].isdigit():
            x, y = map(_number, words[self._column : self._column + 2])
            self._samples.extend((x, y, float(words[0]) / 1000))
        elif words[:2] == ["EFIX", self._letter]:
            start, end, _, x, y = map(_number, words[2:7])
            if math.isfinite(x + y + start + end):
                self._trial.fixations.append(Fixation(x, y, start / 1000, end / 1000))
        elif words[:1] == ["MSG"] and (match := _VARIABLE.search(line)):
            self._trial.variables[match[1]] = match[2].strip()

    def finish(self) -> RecordedTrial:
        self._trial.samples = np.asarray(self._samples).reshape(-1, 3)
        return self._trial


def _number(text: str) -> float:
    return math.nan if text == "." else float(text)
