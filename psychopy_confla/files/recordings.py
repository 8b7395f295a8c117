"""Reads the trials of a recording, whatever its format.

EyeLink ``.edf``
    Needs ``pip install eyelinkio``, which holds SR Research's own library. It is read as its ASC
    file would be, so all that is said of those holds.
EyeLink ``.asc``, ``.asc.gz``
    In gaze coordinates, not HREF, with events or samples or both.
Data Viewer fixation report
    With ``CURRENT_FIX_X``, ``_Y``, ``_START``, and ``_END`` or ``_DURATION``. Its own durations and
    blinks are used.
Data Viewer sample report
    With ``TIMESTAMP``, and ``RIGHT_GAZE_X`` and ``_Y``, or the left eye's.
Tobii Pro Lab data export
    With ``Recording timestamp``, ``Gaze point X`` and ``Y`` in the screen's pixels, and
    ``Presented Stimulus name``.
ioHub ``.hdf5``
    It does not store the window, so add, say, ``--units height --screen 1920x1080``. ``replay``
    assumes its own window.
Eyekit ``.json``
    Every fixation sequence in it. Discarded fixations keep their rows, and get no line.
Any table of fixations
    ``x``, ``y``, ``start``, and ``end`` or ``duration``; optionally ``participant``, ``trial`` and
    ``eye``. With durations alone, fixations are laid end to end. Rows that a column calls saccades
    or blinks are left out.
Any table of samples
    ``x``, ``y`` and ``time``, with the same optional columns. Gaze is lost where it is blank or
    ``NA``, or where both are 0, -1, -99, -999, -9999, -32768, 9999 or 32767.

Where a file has only samples, our detector finds the fixations. A unit of time in a heading, as in
``start [ms]``, is obeyed. Positions in millimetres or degrees are refused. Tables may be text or
``.xlsx``. Excel files need openpyxl and HDF5 files need PyTables, both of which come with PsychoPy.
Pro Lab's export and Data Viewer's reports have been tested on made-up files only, and HDF5 on files
that ioHub's own classes wrote from made-up gaze.

Without a unit, a table's times are in the first of seconds, milliseconds, microseconds and
nanoseconds in which the median fixation lasts at most 20 s, or samples are at most 0.2 s apart.
Given two eyes, the right one is used, or for Pro Lab and ioHub their midpoint.
"""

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
    """``samples`` asks for them even beside fixations."""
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
