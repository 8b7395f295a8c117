"""``assign`` and ``measure``: the commands' tables as pandas DataFrames."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from psychopy_confla.analysis.cleaning import Cleaning
from psychopy_confla.analysis.fixation_table import fixation_columns, fixation_rows
from psychopy_confla.analysis.measures import COLUMNS, Measuring
from psychopy_confla.analysis.recordings import Choices, PathLike, Recordings
from psychopy_confla.errors import ConflaError, InputError, require_choice, warn

# Columns that hold text even where it looks like a number.
_TEXT = (
    "file",
    "participant",
    "word",
    "words",
    "final_word",
    "final_character",
    "target",
    "preview",
)
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d+)?")


def assign(paths: PathLike | Iterable[PathLike], **options: Any) -> Any:
    """A DataFrame with a row for each fixation and its line, as ``confla assign`` writes it.

    It needs pandas, and no window. A file that cannot be read, or an excluded trial, is warned of.

    Args:
        paths: A log's ``_fixations.csv``, a recording or a folder, or a list of them.
        options: The command's own, with underscores, such as ``lines`` or ``time_unit``.

    Example:
        >>> _ = Path("gaze.csv").write_text("x,y,start,end\\n310,135,0,200\\n420,128,230,410\\n")
        >>> _ = Path("page.csv").write_text("top,bottom,left,right\\n100,160,300,900\\n")
        >>> assign("gaze.csv", lines="page.csv")["final_line"].tolist()
        [0, 0]
    """
    pandas, (choices,) = _pandas(), _split(options, Choices)
    recordings = Recordings(_listed(paths), choices, warn, replay=True)
    columns = fixation_columns(bool(choices.corrections))
    return _frame(
        pandas, (e for trial in recordings for e in fixation_rows(trial, columns)), columns
    )


def measure(
    paths: PathLike | Iterable[PathLike],
    by: str = "word",
    *,
    first_pass: bool = False,
    answers: bool = False,
    **options: Any,
) -> Any:
    """A DataFrame of reading measures, as ``confla measures`` writes it. Times are milliseconds.

    What the command would say, such as the counts of any cleaning, is in its ``attrs["notes"]``.

    Args:
        paths: A log's ``_fixations.csv``, a recording or a folder, or a list of them.
        by: What a row is: "word", "region", "sentence", "line", "trial" or "sweep".
        first_pass: Give what was skipped no measures of a first visit.
        answers: Give each row its trial's PsychoPy data too.
        options: The command's others, with underscores, such as ``regions`` or ``drop_strays``.

    Example:
        >>> _ = Path("gaze.csv").write_text("x,y,start,end\\n310,135,0,200\\n420,128,230,410\\n")
        >>> boxes = "word,top,bottom,left,right\\nThe,100,160,300,360\\nferry,100,160,380,480\\n"
        >>> _ = Path("page.csv").write_text(boxes)
        >>> measure("gaze.csv", lines="page.csv", drop_strays=True)["gaze_ms"].tolist()
        [200.0, 180.0]
    """
    pandas, (choices, cleaning), notes = _pandas(), _split(options, Choices, Cleaning), list[str]()
    measuring = Measuring(by, cleaning, first_pass, answers)
    recordings = Recordings(_listed(paths), choices, warn)
    frame = _frame(pandas, measuring.rows(recordings, notes.append, recordings.skip), COLUMNS[by])
    frame.attrs["notes"] = notes
    for note in notes:
        if "--drop-strays" in note:
            warn(note.replace("add --drop-strays", "give drop_strays=True"))
    return frame


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ConflaError("A DataFrame needs pandas: pip install pandas") from None
    return pandas


def _listed(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    listed = [Path(each) for each in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not listed:
        raise InputError("The list of paths is empty. Give a recording, a log or a folder.")
    return listed


def _split(options: Mapping[str, Any], *kinds: Any) -> list[Any]:
    """One of each kind, made of the options that are its own."""
    names = [[field.name for field in dataclasses.fields(kind)] for kind in kinds]
    for name in options:
        require_choice("option", name, [each for own in names for each in own])
    given = {name: value for name, value in options.items() if value is not None}
    return [
        kind(**{name: given[name] for name in own if name in given})
        for kind, own in zip(kinds, names, strict=True)
    ]


def _frame(pandas: Any, rows: Iterable[Mapping[str, Any]], first: Sequence[str]) -> Any:
    """Recordings hold their variables as text, so a column of numbers is known by its form."""
    frame = pandas.DataFrame(list(rows))
    frame = frame.reindex(columns=list(dict.fromkeys([*first, *frame.columns])))
    for name in frame.columns:
        if name in _TEXT or pandas.api.types.is_numeric_dtype(column := frame[name]):
            continue
        frame[name] = column = column.mask(column.isna() | column.eq(""))
        with contextlib.suppress(TypeError):  # Its cells are lists, or are not all text.
            if all(map(_NUMBER.fullmatch, column.dropna().unique())):
                frame[name] = pandas.to_numeric(column)
    return frame
