"""A session that is there twice, as our log and as its tracker's ASC file, counts once."""

import contextlib
import functools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from psychopy_confla.errors import InputError, some, warn
from psychopy_confla.files.asc import EYELINK
from psychopy_confla.files.edf import NO_LIBRARY, can_read_edf, is_edf
from psychopy_confla.files.logged import log_lines, log_prefix, read_logged_trials
from psychopy_confla.files.recorded import AssignedTrial, stem_of
from psychopy_confla.log.format import EVENTS

_ONSET = re.compile(r"(\d+),text_onset,([\d.]+),")
_REMEDY = "so that it counts once. To use the ASC instead, name that file alone."


def eyelink_files(files: list[Path]) -> list[Path]:
    """A folder's ASC files, and those of its EDF files that no other file there stands for."""
    found = [each for each in files if _is_asc(each.name) and not is_edf(each)]
    edfs, logs = [each for each in files if is_edf(each)], any(map(log_prefix, files))
    converted = {stem_of(each.name).casefold() for each in found}
    logged = _logged_names(files) if edfs else ()
    edfs = [e for e in edfs if e.stem.casefold() not in converted and _session(e) not in logged]
    if edfs and (found or logs) and not can_read_edf():
        warn(f"{some([each.name for each in edfs])} was not read, as that {NO_LIBRARY}")
        return found
    return found + edfs


def without_twin_files(paths: list[Path]) -> list[Path]:
    """Without each ASC file that is named as a log's EDF file was."""
    if not (recordings := [path for path in paths if _is_asc(path.name)]):
        return paths
    names = _logged_names(paths)
    twins = [each for each in recordings if _session(each) in names]
    if twins:
        warn(f"{some([e.name for e in twins])} is a log's own session, and was left out, {_REMEDY}")
    return [path for path in paths if path not in twins]


def without_twin_trials(
    trials: Iterable[AssignedTrial], paths: list[Path]
) -> Iterator[AssignedTrial]:
    """A file that was renamed still has each trial's number and onset among its variables."""
    logged, files = functools.cache(lambda: set(_onsets(paths))), dict[str, None]()
    for trial in trials:
        variables = trial.variables if _is_asc(trial.file) else {}
        readers = (name.removesuffix(".onset") for name in variables if name.endswith(".onset"))
        marks = ((variables.get(f"{each}.trial"), variables[f"{each}.onset"]) for each in readers)
        if any(mark in logged() for mark in marks):
            files[trial.file] = None
        else:
            yield trial
    if files:
        warn(f"{some(list(files))} holds a log's own trials. They were left out, {_REMEDY}")


def _session(path: Path) -> str:
    return re.sub(r"_part\d+$", "", stem_of(path.name)).casefold()


def _logged_names(paths: list[Path]) -> set[str]:
    """The names of the logs, and of the EDF files that were fetched for them."""
    names: set[str] = set()
    for prefix in filter(None, map(log_prefix, paths)):
        names.add(Path(prefix).name.casefold())
        with contextlib.suppress(InputError):  # That is told when the log itself is read.
            sources = (trial.get("source", {}) for trial in read_logged_trials(prefix).values())
            names.update(Path(e["edf"]).stem.casefold() for e in sources if e.get("edf"))
    return names


def _is_asc(name: str) -> bool:
    return name.lower().endswith(EYELINK)


def _onsets(paths: list[Path]) -> Iterator[tuple[str, str]]:
    for prefix in filter(None, map(log_prefix, paths)):
        with contextlib.suppress(InputError, OSError):
            yield from ((e[1], e[2]) for e in map(_ONSET.match, log_lines(prefix + EVENTS)) if e)
