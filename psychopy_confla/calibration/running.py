"""Runs a calibration, asked for directly or from a check, and logs it."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from psychopy_confla.calibration.points import calibrate_on_points
from psychopy_confla.clock import now
from psychopy_confla.runtime.tracker import LineTracker


def run_calibration(reader: LineTracker) -> dict[str, Any]:
    source = reader.source
    with hidden(reader.textbox):
        if tracker := source.point_calibration():
            result = calibrate_on_points(reader, tracker)
        else:
            result = {"calibrated": source.run_setup(), **source.setup_result()}
    source.drift_prior = source.calibration_doubt = None
    return report_calibration(reader, result)


def report_calibration(reader: LineTracker, result: dict[str, Any]) -> dict[str, Any]:
    if "problem" in result:
        warnings.warn(result["problem"], stacklevel=4)
    return logged(reader, "calibration", result)


@contextlib.contextmanager
def hidden(textbox: Any) -> Iterator[None]:
    """A text that draws itself would be read before its trial."""
    with contextlib.ExitStack() as undo:
        if getattr(textbox, "autoDraw", False):
            textbox.autoDraw = False
            undo.callback(setattr, textbox, "autoDraw", True)
        yield


def logged(reader: LineTracker, kind: str, result: dict[str, Any]) -> dict[str, Any]:
    if reader.log:
        reader.log.note(kind, now(), **result)
    return result
