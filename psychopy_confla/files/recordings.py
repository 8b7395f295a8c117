"""Reads the trials of a recording, whatever its format."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from psychopy_confla.errors import InputError
from psychopy_confla.files.asc import is_asc, read_asc_trials
from psychopy_confla.files.checks import checked
from psychopy_confla.files.eyekit import read_eyekit_trials
from psychopy_confla.files.gaze_tables import read_table_trials
from psychopy_confla.files.iohub import HDF5_ENDINGS, read_iohub_trials
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.recorded import RecordedTrial


def read_trials(
    path: str | os.PathLike[str],
    *,
    eye: str | None = None,
    samples: bool = False,
    options: ReadOptions | None = None,
) -> Iterator[RecordedTrial]:
    """docs/files.md lists the formats. ``samples`` asks for them even beside fixations."""
    file, options = Path(path), options or ReadOptions()
    if not file.is_file():
        raise InputError(f"There is no recording {file.resolve()}. Check its name and folder.")
    if eye is not None:
        options = replace(options, eye=eye)
    ending = file.suffix.lower()
    if is_asc(file, options.encoding):
        trials = read_asc_trials(file, options, samples)
    elif ending == ".json":
        trials = read_eyekit_trials(file, options.encoding)
    elif ending in HDF5_ENDINGS:
        trials = read_iohub_trials(file, options)
    else:
        trials = (trial for trial, _ in read_table_trials(file, options))
    yield from checked(trials, file, options)
