"""A guide to the head's position, for a tracker that reports where the eyes are."""

import statistics

from psychopy_confla.calibration.targets import TargetScreen
from psychopy_confla.sources.base import GazeSource, PointCalibration

# Millimetres: of head movement shown across the screen's height, the frame's half width and
# height, and the distances at which Tobii's screen-based trackers work best.
_VIEW, _FRAME, _NEAREST, _FARTHEST = 600.0, (90.0, 60.0), 550.0, 720.0


def position_head(targets: TargetScreen, source: GazeSource, tracker: PointCalibration) -> None:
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
