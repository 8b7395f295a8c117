"""Runs a calibration, asked for directly or from a check, and logs it."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any

from psychopy_confla.calibration.points import calibrate_on_points
from psychopy_confla.calibration.targets import hidden, logged
from psychopy_confla.errors import require_choice, warn
from psychopy_confla.runtime.session import Session
from psychopy_confla.runtime.tracker import LineTracker, require_between_trials


def calibrate(reader: LineTracker, **options: Any) -> dict[str, Any]:
    """Run the tracker's calibration, and forget the drift learnt so far. Returns what is logged.

    Args:
        reader: A LineTracker between trials, whose source is calibrated.
        options: ``points`` (3, 5, 9 or 13), ``area`` (shares of the screen's width and height),
            ``target`` ("circle", "animated" or a picture's file), ``target_size`` (pixels),
            ``color``, ``background`` and ``sounds``. Each holds for later calibrations too.

    Example:
        >>> calibrate(reader, points=9)["calibrated"]  # A simulated reader needs none.
        False
    """
    require_between_trials(reader)
    session = Session.of(reader.source)
    for name in options:
        require_choice("calibration option", name, vars(session.setup_options))
    chosen = dataclasses.replace(session.setup_options, **options)
    chosen.colors(reader.win)  # Refuses a wrong colour, also where nothing will be drawn.
    session.setup_options = chosen
    session.clear_for_setup()
    return run_calibration(reader)


def run_calibration(reader: LineTracker) -> dict[str, Any]:
    source, session = reader.source, Session.of(reader.source)
    with hidden(reader):
        if tracker := source.point_calibration():
            result = calibrate_on_points(reader, tracker)
        else:
            result = {"calibrated": run_own_screens(session, source.run_setup)}
            result |= source.setup_result()
    session.drift_prior = session.calibration_doubt = None
    return report_calibration(reader, result)


def run_own_screens(session: Session, run: Callable[..., Any], *place: float) -> Any:
    """Call a source's method, with the session's options if it takes them."""
    if "options" in inspect.signature(run).parameters:
        return run(*place, options=session.setup_options)
    return run(*place)


def report_calibration(reader: LineTracker, result: dict[str, Any]) -> dict[str, Any]:
    if "problem" in result:
        warn(result["problem"])
    return logged(reader, "calibration", result)
