"""Which files of a folder are its recordings."""

from pathlib import Path

from psychopy_confla.analysis.corrections import COLUMNS
from psychopy_confla.errors import InputError
from psychopy_confla.files import layouts
from psychopy_confla.files.doubts import some, warn
from psychopy_confla.files.iohub import HDF5_ENDINGS
from psychopy_confla.files.tables import read_table
from psychopy_confla.log.format import FIXATIONS
from psychopy_confla.log.reading import log_prefix

_ASC = (".asc", ".asc.gz")
_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx")
# Those of assign, of measures, and of corrections.
_OUR_OUTPUTS = (("final_line", "final_confidence", "file"), ("word_index", "gaze_ms"), COLUMNS)


def recordings_in(path: Path, encoding: str | None = None) -> list[Path]:
    """A file itself, or a folder's recordings.

    Tables and HDF5 files beside a recording are mostly the same session again, or its conditions.
    """
    if not path.is_dir():
        return [path]
    files = sorted(each for each in path.iterdir() if each.is_file())

    def ending(*endings: str) -> list[Path]:
        return [each for each in files if each.name.lower().endswith(endings)]

    if ending(*_ASC) or any(map(log_prefix, ending(FIXATIONS))):
        if others := [each.name for each in ending(*HDF5_ENDINGS, ".tsv", ".xls")]:
            warn(f"{path} has ASC files or logs, so these were not read: {some(others)}.")
        return ending(*_ASC, ".json", FIXATIONS)
    found = ending(*HDF5_ENDINGS) or [
        each for each in ending(*_TABLES, ".json") if not _is_lines_or_output(each, encoding)
    ]
    if not found:
        raise InputError(f"{path} holds no recording or log. Check the folder, or name one file.")
    return found


def _is_lines_or_output(path: Path, encoding: str | None) -> bool:
    try:
        row = next(read_table(path, *layouts.FORMS, *_OUR_OUTPUTS, encoding=encoding), None)
    except (InputError, OSError):
        return False
    if row is None:
        return False
    # A table of fixations may also give the box of the word that each one is on.
    return bool(row.first_of("final_line", "corrected_line")) or not row.first_of("start", "time")
