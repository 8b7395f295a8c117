"""The assigned and corrected trials that a user's paths and options ask for."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from psychopy_confla.analysis.assigning import AssignOptions, assign_files, recordings_in
from psychopy_confla.analysis.corrections import EXCLUDED, Corrections, warn_of_unused
from psychopy_confla.analysis.region_file import RegionFile
from psychopy_confla.analysis.twins import without_twin_files, without_twin_trials
from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files.options import ReadOptions, parse_columns
from psychopy_confla.files.recorded import AssignedTrial

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Choices:
    """The options of every command that takes recordings, under their own names."""

    lines: PathLike | None = None
    model: str | None = None
    begins: str | None = None
    lookahead: int = 0
    eye: str | None = None
    columns: str | Mapping[str, str] = ""
    time_unit: str | None = None
    units: str | None = None
    screen: str | Sequence[float] | None = None
    onset: str | None = None
    offset: str | None = None
    encoding: str | None = None
    corrections: PathLike | None = None
    keep_lines: str | None = None
    count_from: int = 0
    regions: PathLike | None = None

    def assigning(self, replay: bool) -> AssignOptions:
        columns = parse_columns(self.columns) if isinstance(self.columns, str) else self.columns
        screen = _size(self.screen) if self.screen else None
        onset, offset = (None if each is None else str(each) for each in (self.onset, self.offset))
        reading = ReadOptions(
            self.eye, self.encoding, columns, self.time_unit, self.units, screen, onset, offset
        )
        lines = os.fspath(self.lines) if self.lines else None
        model = self.model, self.begins, self.lookahead
        return AssignOptions(lines, *model, reading, replay, self.keep_lines, self.count_from)


class Recordings:
    """Iterating leaves out the trials that were excluded. ``skipped`` tells of those that failed.

    ``tell`` hears of both, and ``progress`` is given the files to go through.
    """

    def __init__(
        self,
        paths: Iterable[Path],
        choices: Choices,
        tell: Callable[[str], None],
        *,
        replay: bool = False,
        progress: Callable[[Collection[Path]], Iterable[Path]] = iter,
    ) -> None:
        self.tell, self._progress, self._options = tell, progress, choices.assigning(replay)
        found = dict.fromkeys(e for path in paths for e in recordings_in(path, choices.encoding))
        self.paths = without_twin_files(list(found))
        saved = Path(choices.corrections) if choices.corrections else None
        self._corrections = Corrections(saved, self.paths)
        if not saved:
            warn_of_unused(self.paths)
        self._regions = (
            RegionFile(Path(choices.regions), choices.encoding) if choices.regions else None
        )
        self.skipped: list[str] = []

    @property
    def status(self) -> int:
        """A command's exit status."""
        return 1 if self.skipped else 0

    def __iter__(self) -> Iterator[AssignedTrial]:
        excluded = 0
        for trial in self.with_excluded():
            if trial.status == EXCLUDED:
                excluded += 1
            else:
                yield trial
        if excluded:
            self.tell(f"Trials that were excluded in the report, and are left out: {excluded}.")

    def with_excluded(self) -> Iterator[AssignedTrial]:
        paths = self._progress(self.paths) if len(self.paths) > 1 else self.paths
        trials = without_twin_trials(assign_files(paths, self._options, self.skip), self.paths)
        trials = self._corrections.applied_to(_doubting_mixed_sources(trials))
        return self._regions.applied_to(trials) if self._regions else trials

    def skip(self, message: str) -> None:
        self.skipped.append(message)
        self.tell(message)


def _doubting_mixed_sources(trials: Iterable[AssignedTrial]) -> Iterator[AssignedTrial]:
    """A try-out with the mouse or the simulated reader is easily left among the participants."""
    files: dict[str, dict[str, None]] = {}
    for trial in trials:
        if source := trial.logged.about.get("source", {}).get("source"):
            files.setdefault(source, {})[trial.file] = None
        yield trial
    if len(files) > 1:
        listed = "; ".join(f"{source} in {some(list(own))}" for source, own in files.items())
        warn(f"Gaze comes from several sources: {listed}. Move any try-outs to another folder.")


def _size(given: str | Sequence[float]) -> tuple[float, float]:
    text = given if isinstance(given, str) else "x".join(f"{side:.0f}" for side in given)
    if not (match := re.fullmatch(r"(\d+)\s*[x×,]\s*(\d+)", text.strip().lower())):
        raise InputError(f"Give the window's size as in --screen 1920x1080, not {text!r}.")
    return float(match[1]), float(match[2])
