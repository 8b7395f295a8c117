"""Calibration and validation for a tracker whose library draws nothing."""

import math
import statistics
from typing import Any

from psychopy_confla.calibration.targets import ARRIVAL, TargetScreen, line_pitch, logged
from psychopy_confla.errors import TrackerError
from psychopy_confla.runtime.session import Session
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Point
from psychopy_confla.sources.base import GazeSource, PointCalibration
from psychopy_confla.sources.setup import SetupOptions, borrowed

# From -1 to 1 across the calibrated area.
_CORNERS = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)]
_NINE = [(0.0, 0.0), *_CORNERS, (0.0, -1.0), (1.0, 0.0), (0.0, 1.0), (-1.0, 0.0)]
_LAYOUTS: dict[Any, list[Point]] = {
    "H3": [(0, 0), (-1, 0), (1, 0)],
    3: [(0, -1), (-1, 1), (1, 1)],
    5: _NINE[:5],
    9: _NINE,
    13: _NINE + [(x / 2, y / 2) for x, y in _CORNERS],
}
_VALIDATION = [(-0.625, -0.625), (0.625, -0.625), (0.625, 0.25), (-0.625, 0.25)]
_AREA = (0.8, 0.8)
# Millimetres: of head movement shown across the screen's height, the frame's half width and
# height, and the distances at which Tobii's screen-based trackers work best.
_VIEW, _FRAME, _NEAREST, _FARTHEST = 600.0, (90.0, 60.0), 550.0, 720.0


def calibrate_on_points(reader: LineTracker, tracker: PointCalibration) -> dict[str, Any]:
    """Repeat until the experimenter accepts, or gives up."""
    source, session = reader.source, Session.of(reader.source)
    options = session.setup_options
    with borrowed(reader.win, options.colors(reader.win)[1]):
        targets = TargetScreen(reader.win, options)
        while True:
            source.start_recording()
            session.link.poll_between_trials(reader.log)  # Logs a link that was just reopened.
            try:
                _position_head(targets, source, tracker)
                with tracker.calibrating():
                    result, accepted = _Round(reader, tracker, targets).run()
            except TrackerError as error:
                result, targets.extras = {"calibrated": False, "problem": str(error)}, []
                text = f"{error}\n\nR: try again     G: go on without calibrating"
                accepted = targets.ask(text, ("r", "g"), source.poll) == "g"
            finally:
                source.stop_recording()
            if accepted:
                return result
            logged(reader, "calibration_rejected", result)
            session.reconnect()


def _position_head(targets: TargetScreen, source: GazeSource, tracker: PointCalibration) -> None:
    """Show the eyes as in a mirror, in a frame, until space is pressed."""
    screen = targets.screen
    scale, middle = screen.height / _VIEW, (screen.width / 2, 0.4 * screen.height)
    corners = [(x * _FRAME[0], y * _FRAME[1]) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]

    def place(x: float, y: float) -> tuple[float, float]:
        return middle[0] + x * scale, middle[1] - y * scale

    targets.extras = [targets.line(*(place(*each) for each in [*corners, corners[0]]))]
    keys: list[str] = []
    while "space" not in keys:
        source.poll()
        eyes = tracker.eye_positions()
        advice = source.tracker_fault or _advice(eyes)
        text = f"{advice}\n\nBring both dots into the frame, then press space."
        keys = targets.show([place(x, y) for x, y, _ in eyes], text)
    targets.extras = []


def _advice(eyes: list[tuple[float, float, float]]) -> str:
    if not eyes:
        return "No eyes are seen."
    distance = statistics.fmean(z for _, _, z in eyes)
    move = "Move back." if distance < _NEAREST else "Come closer." if distance > _FARTHEST else ""
    seen = "Both eyes are seen" if len(eyes) == 2 else "One eye is seen"
    return f"{seen}, at {distance / 10:.0f} cm. {move or 'That distance is good.'}"


class _Round:
    """All the points once, and then single ones for as long as the experimenter wants."""

    def __init__(
        self, reader: LineTracker, tracker: PointCalibration, targets: TargetScreen
    ) -> None:
        self._reader, self._tracker, self._targets = reader, tracker, targets
        options = targets.options
        given = [(float(x), float(y)) for x, y in options.places or ()]
        self._points = given or _within_area(_LAYOUTS[options.points or 9], options)

    def run(self) -> tuple[dict[str, Any], bool]:
        """The result, and whether it was accepted."""
        wanted, redone = self._points, 0
        while True:
            for point in wanted:
                self._targets.hold(self._pixels(point), 1.5 * ARRIVAL)
                self._tracker.collect(point)
            gaze = self._tracker.apply()
            result = {"calibrated": bool(gaze), **self._validate(), "points_redone": redone}
            key, chosen = self._review(gaze, result)
            if key != "return":
                return result, key == "space"
            wanted, redone = [chosen], redone + 1

    def _validate(self) -> dict[str, Any]:
        targets, tracker = self._targets, self._tracker
        places = map(self._pixels, _within_area(_VALIDATION, targets.options))
        errors = [error for at in places if (error := targets.measure(self._reader.source, at))]
        result: dict[str, Any] = {"points_missed": len(_VALIDATION) - len(errors)}
        if errors:
            pixels = sum(math.hypot(*error) for error in errors) / len(errors)
            size = pixels * tracker.screen_height_mm() / targets.screen.height
            result["error_degrees"] = math.degrees(math.atan2(size, tracker.eye_distance_mm()))
            result["vertical_error"] = sum(abs(down) for _, down in errors) / len(errors)
            if pitch := line_pitch(self._reader):
                result["error_lines"] = result["vertical_error"] / pitch
        return result

    def _review(self, gaze: dict[Point, Point], result: dict[str, Any]) -> tuple[str, Point]:
        """Show each point with a line to where gaze fell. The worst is chosen at first."""
        targets, points = self._targets, self._points
        places = [self._pixels(point) for point in points]
        marks, errors = [], []
        for point, (x, y) in zip(points, places, strict=True):
            fell = self._pixels(gaze[point]) if point in gaze else None
            errors.append(math.dist(fell, (x, y)) if fell else math.inf)
            marks.append(targets.line((x, y), fell) if fell else targets.label("none", (x, y + 36)))
        chosen, key = errors.index(max(errors)), ""
        while key not in ("space", "r", "return"):
            chosen = (chosen + {"left": -1, "right": 1}.get(key, 0)) % len(points)
            x, y = places[chosen]
            frame = [(x + 22 * across, y + 22 * down) for across, down in [*_CORNERS, _CORNERS[0]]]
            targets.extras = [*marks, targets.line(*frame)]
            keys = ("space", "r", "return", "left", "right")
            key = targets.ask(_summary(result), keys, self._reader.source.poll, places)
        targets.extras = []
        return key, points[chosen]

    def _pixels(self, point: Point) -> Point:
        return point[0] * self._targets.screen.width, point[1] * self._targets.screen.height


def _within_area(points: list[Point], options: SetupOptions) -> list[Point]:
    width, height = options.area or _AREA
    return [(0.5 + x * width / 2, 0.5 + y * height / 2) for x, y in points]


def _summary(result: dict[str, Any]) -> str:
    parts = [] if result["calibrated"] else ["Calibration FAILED."]
    if "error_degrees" in result:
        parts.append(f"Error: {result['error_degrees']:.2f} degrees.")
    if "error_lines" in result:
        parts.append(f"Vertically: {result['error_lines']:.2f} lines.")
    return (
        f"{' '.join(parts)} Validation points missed: {result['points_missed']}.\n"
        "Space: accept     R: calibrate again\nEnter: redo the framed point (arrows choose another)"
    )
