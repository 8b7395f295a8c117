"""Tobii's side of a calibration on our screens."""

import contextlib
import math
import statistics
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from psychopy_confla.errors import TrackerError
from psychopy_confla.screen import Point
from psychopy_confla.sources.tobii.adapter import Adapter, refusal_means

_REFUSED = "The Tobii refuses to calibrate: {}"


class TobiiCalibration:
    """A ``PointCalibration``. ``latest`` gives the newest sample as the library sent it."""

    def __init__(self, adapter: Adapter, latest: Callable[[], Mapping[str, Any]]) -> None:
        self._adapter, self._latest = adapter, latest
        self._distance = 650.0
        self._collected: set[Point] = set()

    def eye_positions(self) -> list[tuple[float, float, float]]:
        """Each eye that is seen, in millimetres from the tracker."""
        latest = self._latest()
        seen = (side for side in ("left", "right") if latest.get(f"{side}_gaze_origin_validity"))
        return [latest[f"{side}_gaze_origin_in_user_coordinate_system"] for side in seen]

    def eye_distance_mm(self) -> float:
        if eyes := self.eye_positions():
            self._distance = sum(eye[2] for eye in eyes) / len(eyes)
        return self._distance

    def screen_height_mm(self) -> float:
        with refusal_means("The Tobii does not give its display area: {}"):
            return float(self._adapter.screen_height_mm())

    @contextlib.contextmanager
    def calibrating(self) -> Iterator[None]:
        with refusal_means(_REFUSED):
            self._adapter.enter_calibration()
        self._collected.clear()
        try:
            yield
        finally:
            # A failure here would hide the one that came first.
            with contextlib.suppress(TrackerError), refusal_means(_REFUSED):
                self._adapter.leave_calibration()

    def collect(self, point: Point) -> None:
        """The participant looks there now. Replaces what was collected there before."""
        with refusal_means(_REFUSED):
            if point in self._collected:
                self._adapter.discard(point)
            self._collected.add(point)
            if not self._adapter.collect(point):
                self._adapter.collect(point)

    def apply(self) -> dict[Point, Point]:
        """Use the points so far. Returns where gaze fell for each usable one: none on failure."""
        with refusal_means(_REFUSED):
            used_at = self._adapter.compute()
        gaze = {}
        for place, used in used_at.items():
            # Places come back in single precision.
            for ours in self._collected:
                if used and math.dist(ours, place) < 1e-3:
                    x, y = map(statistics.fmean, zip(*used, strict=True))
                    gaze[ours] = x, y
        return gaze
