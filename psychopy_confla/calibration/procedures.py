"""Calibration and drift checks, for whichever source a LineTracker has."""

import dataclasses
from typing import Any

from psychopy_confla.calibration.check import Check
from psychopy_confla.calibration.gate import Gate
from psychopy_confla.calibration.lines import first_letter, line_pitch
from psychopy_confla.calibration.running import hidden, logged, run_calibration
from psychopy_confla.errors import InputError, require_choice, require_number
from psychopy_confla.runtime.page import read_page
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Point, Screen
from psychopy_confla.sources.setup import SetupOptions


def calibrate(reader: LineTracker, **options: Any) -> dict[str, Any]:
    """Run the tracker's calibration, and forget the drift learnt so far. Returns what is logged.

    The options are ``points``, ``area``, ``target``, ``target_size``, ``color``, ``background``
    and ``sounds``. Each holds for later calibrations too, until it is given again.
    """
    _require_between_trials(reader)
    source = reader.source
    for name in options:
        require_choice("calibration option", name, vars(SetupOptions()))
    chosen = dataclasses.replace(source.setup_options, **options)
    chosen.colors(reader.win)  # Refuses a wrong colour, also where nothing will be drawn.
    source.setup_options = chosen
    reader.recording.settle()
    return run_calibration(reader)


def check_drift(
    reader: LineTracker,
    pos: Point | str = (0, 0),
    *,
    on_tracker: bool = False,
    tolerance: float = 1.0,
    on_failure: str | None = None,
) -> dict[str, Any]:
    """Show a target until gaze rests within ``tolerance`` lines of it. Returns what is logged.

    ``pos`` is in the window's units, or "start" for the first letter of the text as it is now;
    recording then runs on, into ``reader.start()``. ``on_failure`` is "ask" (usual at "start"),
    "calibrate" or "continue" (usual elsewhere). ``on_tracker`` runs an EyeLink's own check first.
    """
    _require_between_trials(reader)
    leads_into_text = isinstance(pos, str)
    on_failure = on_failure or ("ask" if leads_into_text else "continue")
    require_choice("on_failure", on_failure, ("ask", "calibrate", "continue"))
    tolerance = require_number("The tolerance, in lines,", tolerance, above=0, most=10)
    if isinstance(pos, str):
        require_choice("target position", pos, ("start",))
        layout = read_page(reader.textbox, reader.observers)
        target, pitch = first_letter(layout), layout.pitch if layout.lines[1:] else None
    else:
        target, pitch = Screen(reader.win).from_window(*pos), None
    pitch = pitch or line_pitch(reader)
    gate = Gate(reader, target, Check(reader, target, pitch, tolerance), on_failure)
    try:
        with hidden(reader.textbox):
            result = gate.run(leads_into_text, on_tracker)
    finally:
        if not leads_into_text:
            reader.recording.stop()
    return logged(reader, "drift_check", result)


def _require_between_trials(reader: LineTracker) -> None:
    if reader.trial:
        raise InputError(f"A trial is running. Call {reader.name}.stop() first.")
