"""Head positioning, calibration and validation for a tracker whose library draws nothing."""

import math
from collections.abc import Iterator
from typing import Any

from psychopy_confla.calibration.targets import ARRIVAL, TargetScreen
from psychopy_confla.clock import now
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Point
from psychopy_confla.sources.base import GazeSource, PointCalibration

_CALIBRATION = [(0.5, 0.5)] + [
    (x, y) for y in (0.1, 0.5, 0.9) for x in (0.1, 0.5, 0.9) if (x, y) != (0.5, 0.5)
]
_VALIDATION = [(0.25, 0.25), (0.75, 0.25), (0.75, 0.6), (0.25, 0.6)]
# Millimetres of head movement shown across the screen's height.
_HEAD_VIEW = 400.0


def calibrate_on_points(reader: LineTracker, tracker: PointCalibration) -> dict[str, Any]:
    """Repeat until the experimenter accepts."""
    targets, source = TargetScreen(reader.win), reader.source
    source.start_recording()
    try:
        while True:
            _position_head(targets, source, tracker)
            result: dict[str, Any] = {"calibrated": tracker.calibrate(_shown_points(targets))}
            result.update(_validate(targets, tracker, reader))
            if _accepted(targets, source, result):
                return result
            if reader.log:
                reader.log.note("calibration_rejected", now(), **result)
    finally:
        source.stop_recording()


def _position_head(targets: TargetScreen, source: GazeSource, tracker: PointCalibration) -> None:
    screen = targets.screen
    scale = screen.height / _HEAD_VIEW
    while True:
        source.poll()
        eyes, distance = tracker.eye_positions(), tracker.eye_distance_mm()
        dots = [(screen.width / 2 + x * scale, screen.height / 2 - y * scale) for x, y, _ in eyes]
        seen = f"Eyes seen: {len(eyes)}, at {distance / 10:.0f} cm." if eyes else "No eyes seen."
        if "space" in targets.show(dots, f"{seen}\nSit about 65 cm away, then press space."):
            return


def _shown_points(targets: TargetScreen) -> Iterator[Point]:
    for x, y in _CALIBRATION:
        targets.hold((x * targets.screen.width, y * targets.screen.height), 1.5 * ARRIVAL)
        yield x, y


def _validate(
    targets: TargetScreen, tracker: PointCalibration, reader: LineTracker
) -> dict[str, Any]:
    screen = targets.screen
    measured = [
        targets.measure(reader.source, (x * screen.width, y * screen.height))
        for x, y in _VALIDATION
    ]
    errors = [error for error in measured if error]
    result: dict[str, Any] = {"points_missed": len(measured) - len(errors)}
    if errors:
        pixels = sum(math.hypot(*error) for error in errors) / len(errors)
        millimetres = pixels * tracker.screen_height_mm() / screen.height
        result["error_degrees"] = math.degrees(math.atan2(millimetres, tracker.eye_distance_mm()))
        result["vertical_error"] = sum(abs(down) for _, down in errors) / len(errors)
        if pitch := _line_pitch(reader):
            result["error_lines"] = result["vertical_error"] / pitch
    return result


def _line_pitch(reader: LineTracker) -> float | None:
    if reader.layout:
        return reader.layout.pitch
    font = getattr(reader.textbox, "glFont", None)
    return float(font.height) if font else getattr(reader.textbox, "pitch", None)


def _accepted(targets: TargetScreen, source: GazeSource, result: dict[str, Any]) -> bool:
    parts = [] if result["calibrated"] else ["Calibration FAILED."]
    if "error_degrees" in result:
        parts.append(f"Error: {result['error_degrees']:.2f} degrees.")
    if "error_lines" in result:
        parts.append(f"Vertically: {result['error_lines']:.2f} lines.")
    parts.append(f"Points missed: {result['points_missed']}.\nSpace accepts; R calibrates again.")
    while True:
        source.poll()
        keys = targets.show([], " ".join(parts))
        if "space" in keys or "r" in keys:
            return "space" in keys
