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

    The result has ``calibrated``, which is false unless the tracker reported success. Each option
    also holds for later calibrations, and the target's look for checks too.

    ``points``
        3, 5, 9 or 13. Left out, an EyeLink keeps its own and the others have 9. An EyeLink and a
        Tobii also take "H3", for one row, and a Tobii a list of (x, y) as shares of the screen.
    ``area``
        The shares of the screen's width and height that the points cover, such as ``(0.8, 0.6)``.
        Through ioHub, only an EyeLink has it.
    ``target``
        "circle", "animated", or except through ioHub a picture's file.
    ``target_size``
        Its diameter in pixels, 24 by default. An EyeLink's picture keeps its own.
    ``color``, ``background``
        By default, black or white on the window's colour. A background of other brightness than the
        text's changes the pupil, and with it the calibration.
    ``sounds``
        False turns the direct EyeLink source's beeps off.

    Args:
        reader: A LineTracker between trials, whose source is calibrated.
        options: Any of the above.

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
