"""Tobii's side of a calibration on our screens."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any


class TobiiCalibration:
    """A ``PointCalibration``. ``latest`` gives the newest sample as the library sent it."""

    def __init__(self, library: Any, tracker: Any, latest: Callable[[], Mapping[str, Any]]) -> None:
        self._library, self._tracker, self._latest = library, tracker, latest
        self._distance = 650.0

    def eye_positions(self) -> list[tuple[float, float, float]]:
        latest = self._latest()
        return [
            latest[f"{side}_gaze_origin_in_user_coordinate_system"]
            for side in ("left", "right")
            if latest.get(f"{side}_gaze_origin_validity")
        ]

    def eye_distance_mm(self) -> float:
        if eyes := self.eye_positions():
            self._distance = sum(eye[2] for eye in eyes) / len(eyes)
        return self._distance

    def screen_height_mm(self) -> float:
        return float(self._tracker.get_display_area().height)

    def calibrate(self, points: Iterable[tuple[float, float]]) -> bool:
        failure = self._library.CALIBRATION_STATUS_FAILURE
        calibration = self._library.ScreenBasedCalibration(self._tracker)
        calibration.enter_calibration_mode()
        try:
            for x, y in points:
                if calibration.collect_data(x, y) == failure:
                    calibration.collect_data(x, y)
            return bool(calibration.compute_and_apply().status != failure)
        finally:
            calibration.leave_calibration_mode()
