"""Finds each trial's page, from ``--lines`` or from the recording itself."""

import functools
import os
import re
from collections.abc import Callable
from pathlib import Path

from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.asc import EYELINK
from psychopy_confla.files.layouts import LinesFile, file_name, plain_name
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.recorded import RecordedTrial
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.files.tables import column_key
from psychopy_confla.files.text import ENCODING_REMEDY

_FIELD = re.compile(r"\{([^{}]+)\}")
_FILES_KEPT = 64


class PageFinder:
    """In ``pattern``, ``{name}`` stands for a variable, or else ``trial`` or ``participant``."""

    def __init__(self, pattern: str | None, options: ReadOptions) -> None:
        self._pattern, self._encoding, self._named = pattern, options.encoding, options.columns
        self.columns = tuple(map(column_key, _FIELD.findall(pattern or "")))
        self._open = functools.lru_cache(_FILES_KEPT)(self._read)
        self._areas = functools.lru_cache(1)(self._read_areas)

    def layout_of(self, trial: RecordedTrial, recording: Path) -> Layout:
        if not self._pattern:
            if trial.layout:
                return trial.layout
            raise InputError(
                f"{recording} does not say where the lines are. "
                "Add --lines with a table that has the columns top, bottom, left, right, or with "
                "interest areas or Eyekit's text blocks."
            )
        known = {"participant": trial.participant, "trial": trial.name}
        known |= {column_key(name): str(value) for name, value in trial.variables.items()}

        def filled(pattern: str, shorten: Callable[[str], str]) -> str:
            def value_of(field: re.Match[str]) -> str:
                value = trial.variables.get(field[1], known.get(column_key(field[1]), field[0]))
                if "\ufffd" in str(value):
                    raise InputError(f"{recording}: {field[1]} is not in UTF-8. {ENCODING_REMEDY}")
                return shorten(str(value))

            return _FIELD.sub(value_of, pattern)

        if not os.path.isfile(name := filled(self._pattern, file_name)):
            name = filled(self._pattern, plain_name)
        # Braces that stand for nothing may be part of a folder's name.
        if (unknown := _FIELD.search(name)) and not os.path.isfile(name):
            raise InputError(
                f"{recording} has no variable {unknown[1]!r} for --lines. "
                f"Choose one of: {', '.join(known)}."
            )
        if name.lower().endswith(EYELINK):
            if layout := self._areas(name).get(trial.name):
                return layout
            raise InputError(
                f"{name} has no interest areas for trial {trial.name}. Give its boxes."
            )
        if isinstance(file := self._open(name, tuple(known)), str):
            raise InputError(file)
        return file.page(known)

    def _read_areas(self, name: str) -> dict[str, Layout | None]:
        trials = read_trials(name, options=ReadOptions(encoding=self._encoding))
        return {trial.name: trial.layout for trial in trials}

    def _read(self, name: str, columns: tuple[str, ...]) -> LinesFile | str:
        """The file, or what is wrong with it, so that a bad file too is read only once."""
        try:
            return LinesFile(Path(name), self._encoding, columns, self._named)
        except InputError as error:
            return str(error)
