"""The way from a file or folder, and a user's options, to trials with their lines.

Of a folder, ``assign`` takes the logs, EyeLink files and JSON files. It passes over an EDF file
whose ASC file or log is there. If it has neither logs nor EyeLink files, it takes the HDF5 files,
or else the tables and JSON files, apart from tables of lines and earlier results. A file that
cannot be read, or a trial without lines, is named and skipped. The rest is written, and the exit
status is 1. An ASC file is left out, with a warning, where the same session's log is there too. It
is known by the log's or its EDF file's name, or by its trials' onsets.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from psychopy_confla.analysis.corrections import COLUMNS
from psychopy_confla.analysis.kept import kept_trials
from psychopy_confla.analysis.twins import eyelink_files
from psychopy_confla.core.assigner import LineAssigner, changed_settings, live_and_final
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, require_number, some, warn
from psychopy_confla.files import layouts
from psychopy_confla.files.checks import Doubts, doubt_on_page
from psychopy_confla.files.iohub import HDF5_ENDINGS
from psychopy_confla.files.logged import FIXATIONS, log_prefix
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.pages import PageFinder
from psychopy_confla.files.recorded import AssignedTrial, Logged, RecordedTrial
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.files.tables import read_table
from psychopy_confla.log.journal import parts_of
from psychopy_confla.log.reading import assigned_trials, recorded_trials

_PICTURES = (".png", ".bmp", ".jpg", ".jpeg", ".gif", ".tif", ".tiff")
_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx")
# Columns that mark the tables of assign, of measures, and of corrections.
_OUR_OUTPUTS = (
    ("final_line", "final_confidence", "file"),
    ("file", "participant", "trial", "is_practice"),
    ("word_index", "gaze_ms"),
    COLUMNS,
)


@dataclass(frozen=True)
class AssignOptions:
    """Without lines, model, begins or lookahead, a log keeps the answers that were given live."""

    lines: str | None = None
    model: str | None = None
    begins: str | None = None
    lookahead: int = 0
    reading: ReadOptions = field(default_factory=ReadOptions)
    #: Whether to work those answers out again from the samples, even where the log is whole.
    replay: bool = True
    #: The column that has each fixation's line already, and the number of its first line.
    keep_lines: str | None = None
    count_from: int = 0

    def __post_init__(self) -> None:
        if self.keep_lines and (self.model or self.begins or self.lookahead):
            raise InputError("--keep-lines assigns nothing. Leave the model's options out.")
        if self.count_from not in (0, bool(self.keep_lines)):
            raise InputError("--count-from is 0 or 1, and goes with --keep-lines.")
        require_number("lookahead", self.lookahead, least=0)


def recordings_in(path: Path, encoding: str | None = None) -> list[Path]:
    """A file itself, or a folder's recordings. The parts of a resumed session come together.

    Tables and HDF5 files beside a recording are mostly the same session again, or its conditions.
    """
    if not path.is_dir():
        return _whole_sessions([path])
    files = sorted(each for each in path.iterdir() if each.is_file())

    def ending(*endings: str) -> list[Path]:
        return [each for each in files if each.name.lower().endswith(endings)]

    if (eyelink := eyelink_files(files)) or any(map(log_prefix, ending(FIXATIONS))):
        if others := [each.name for each in ending(*HDF5_ENDINGS, ".tsv", ".xls")]:
            warn(f"{path} has EyeLink files or logs, so these were not read: {some(others)}.")
        return _whole_sessions(sorted(eyelink + ending(".json", FIXATIONS)))
    found = ending(*HDF5_ENDINGS) or [
        each for each in ending(*_TABLES, ".json") if not _is_lines_or_output(each, encoding)
    ]
    if not found:
        raise InputError(f"{path} holds no recording or log. Check the folder, or name one file.")
    return found


def _whole_sessions(paths: list[Path]) -> list[Path]:
    found: dict[Path, None] = {}
    for path in paths:
        prefix = log_prefix(path) if path not in found else None
        parts = parts_of(prefix) if prefix else []
        found |= dict.fromkeys([*(Path(each + FIXATIONS) for each in parts), path])
    return list(found)


def _is_lines_or_output(path: Path, encoding: str | None) -> bool:
    try:
        row = next(
            read_table(path, *layouts.FORMS, *_OUR_OUTPUTS, ("region",), encoding=encoding), None
        )
    except (InputError, OSError):
        return False
    if row is None:
        return False
    # A table of fixations may also give the box of the word that each one is on.
    timed = row.first_of("start", "time", "duration")
    return bool(row.first_of("final_line", "corrected_line")) or not timed


def assign_files(
    paths: Iterable[Path], options: AssignOptions, skip: Callable[[str], None]
) -> Iterator[AssignedTrial]:
    """One file at a time. ``skip`` is told of each file or trial that cannot be assigned.

    If nothing at all can be, the last such message is raised instead.
    """
    pages = PageFinder(options.lines, options.reading)
    options = replace(options, reading=replace(options.reading, page_columns=pages.columns))
    failure, any_done = None, False
    for path in paths:
        if failure:
            skip(f"{failure} The file was skipped.")
        try:
            trials, failure = _assign_file(path, options, pages, skip), None
        except (InputError, OSError) as error:
            trials, failure = [], str(error) if path.name in str(error) else f"{path}: {error}"
        any_done = any_done or not failure
        yield from trials
    if failure and not any_done:
        raise InputError(failure)
    if failure:
        skip(f"{failure} The file was skipped.")


def _assign_file(
    path: Path, options: AssignOptions, pages: PageFinder, skip: Callable[[str], None]
) -> list[AssignedTrial]:
    if options.keep_lines:
        return kept_trials(path, options.keep_lines, options.count_from, options.reading, pages)
    prefix = log_prefix(path)
    if prefix and not (options.lines or options.model or options.lookahead or options.begins):
        return assigned_trials(prefix, skip, replay=options.replay)
    assigned, doubts = [], Doubts(path)
    without_page: dict[str, list[str]] = {}
    for trial in recorded_trials(prefix) if prefix else read_trials(path, options=options.reading):
        try:
            layout = pages.layout_of(trial, path)
        except InputError as error:
            without_page.setdefault(str(error), []).append(trial.name)
        else:
            assigned.append(_assign_trial(trial, layout, path, options, doubts))
    if without_page and not assigned:
        raise InputError(next(iter(without_page)))
    for problem, names in without_page.items():
        skip(f"{problem} Trial {some(names)} of {path.name} was skipped.")
    doubts.say()
    _doubt_one_page(assigned, options.lines, path)
    if not prefix and _has_final_lines(path):
        warn(
            f"{path}: its final_line and any corrections in it are not used; lines were assigned "
            "anew. To keep them, add --keep-lines final_line."
        )
    return assigned


def _doubt_one_page(trials: list[AssignedTrial], lines: str | None, path: Path) -> None:
    """One page for all trials is suspect where they name different pictures."""
    if not lines or len({trial.layout for trial in trials}) != 1:
        return
    for name in trials[0].variables:
        values = {str(trial.variables.get(name)) for trial in trials}
        if len(values) > 1 and all(each.lower().endswith(_PICTURES) for each in values):
            warn(
                f"{path}: all trials were given the same page, but their {name} differs. "
                f"If the texts differ too, put {{{name}}} into --lines."
            )


def _has_final_lines(path: Path) -> bool:
    with contextlib.suppress(InputError):
        return path.suffix.lower() == ".csv" and any(read_table(path, ("x", "final_line")))
    return False


def _assign_trial(
    trial: RecordedTrial, layout: Layout, path: Path, options: AssignOptions, doubts: Doubts
) -> AssignedTrial:
    fixations, gaps = trial.gaze_on(layout)
    counts = [
        not discarded and trial.shows_text_during(fixation)
        for fixation, discarded in itertools.zip_longest(fixations, trial.discarded)
    ]
    read = list(itertools.compress(fixations, counts))
    if doubt := doubt_on_page(read, layout):
        doubts.add(trial, doubt)
    assigner = _assigner(layout, options, trial.logged)
    live, final = (
        [next(answers) if counted else None for counted in counts]
        for answers in map(iter, live_and_final(assigner, read))
    )
    found = {"layout": layout, "fixations": fixations, "gaps": gaps}
    return AssignedTrial.of(
        path, trial, **found, answers=live, final=final, assigner=assigner.describe()
    )


def _assigner(layout: Layout, options: AssignOptions, logged: Logged) -> LineAssigner:
    """A log's trial keeps all that it was run with, unless an option says otherwise."""
    usual = logged.about.get("assigner") or LineAssigner(layout).describe()
    if (prior := usual["prior"]) and "measured" not in prior:
        # Before 0.4, only the check's own event tells that it was passed on the first line.
        checks, first = logged.details("drift_check")[-1:], layout.lines[0]
        passed = any(each.get("passed") and first.top < each["y"] < first.bottom for each in checks)
        usual = {**usual, "prior": {**prior, "measured": passed}}
    model, begins = options.model or usual["model"], options.begins or usual.get("begins", "top")
    settings = changed_settings(usual) if model == usual["model"] else {}
    if options.lookahead:  # The paper's model looks ahead by its segments.
        settings = {k: v for k, v in settings.items() if k not in ("segment", "overlap")}
    chosen = {"model": model, "begins": begins, "lookahead": options.lookahead}
    return LineAssigner.from_description(layout, {**usual, **chosen, "settings": settings})
