"""Calibration and drift checks, for whichever source a LineTracker has."""

from typing import Any

from psychopy_confla.calibration.points import calibrate_on_points
from psychopy_confla.calibration.targets import TargetScreen
from psychopy_confla.clock import now
from psychopy_confla.core.assignment import DriftPrior
from psychopy_confla.errors import InputError
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Point, Screen

# How well one target tells the error over the text, as a share of the screen's height.
_CHECK_SD = 0.012


def calibrate(reader: LineTracker) -> dict[str, Any]:
    """Run the tracker's calibration, and forget the drift learnt so far. Returns what is logged."""
    _require_between_trials(reader)
    source = reader.source
    if tracker := source.point_calibration():
        result = calibrate_on_points(reader, tracker)
    else:
        result = {"calibrated": source.run_setup(), **source.setup_result()}
    source.drift_prior = None
    return _logged(reader, "calibration", result)


def check_drift(
    reader: LineTracker, pos: Point = (0, 0), *, on_tracker: bool = False
) -> dict[str, Any]:
    """Show a target at ``pos`` (window units), and start the next trial from the error there.

    Returns the error in pixels, rightwards and downwards: None where gaze never rested near it.
    ``on_tracker`` runs the EyeLink's own drift check on that target first.
    """
    _require_between_trials(reader)
    source, offset, said = reader.source, None, {}
    x, y = Screen(reader.win).from_window(*pos)
    if on_tracker:
        source.run_drift_check(x, y)
        said = source.setup_result()
    if source.follows_targets:
        targets = TargetScreen(reader.win)
        source.start_recording()
        try:
            offset = targets.measure(source, (x, y))
        finally:
            source.stop_recording()
        if offset:
            source.drift_prior = DriftPrior(offset[1], _CHECK_SD * targets.screen.height)
    across, down = offset or (None, None)
    result = {"x": x, "y": y, "error_x": across, "error_y": down, **said}
    return _logged(reader, "drift_check", result)


def _require_between_trials(reader: LineTracker) -> None:
    if reader.trial:
        raise InputError(f"A trial is running. Call {reader.name}.stop() first.")


def _logged(reader: LineTracker, kind: str, result: dict[str, Any]) -> dict[str, Any]:
    if reader.log:
        reader.log.note(kind, now(), **result)
    return result
