"""The adapter for TittaPy, which fills buffers of its own and is asked for their columns."""

import time
from collections.abc import Iterator
from typing import Any

from psychopy_confla.screen import Point
from psychopy_confla.sources.tobii.adapter import NOTIFICATIONS

# Each eye's fields as tobii-research names them, and as TittaPy does.
_EYE_FIELDS = {
    "gaze_point_on_display_area": "gaze_point_on_display_area",
    "gaze_point_in_user_coordinate_system": "gaze_point_in_user_coordinates",
    "gaze_point_validity": "gaze_point_valid",
    "pupil_diameter": "pupil_diameter",
    "pupil_validity": "pupil_valid",
    "gaze_origin_in_user_coordinate_system": "gaze_origin_in_user_coordinates",
    "gaze_origin_validity": "gaze_origin_valid",
}
_FIELDS = {name: name for name in ("device_time_stamp", "system_time_stamp")} | {
    f"{side}_{ours}": f"{side}_{theirs}"
    for side in ("left", "right")
    for ours, theirs in _EYE_FIELDS.items()
}
# Seconds for one step of a calibration.
_LONGEST_STEP = 30.0


class TittaAdapter:
    """An ``Adapter``. The buffers of a ``tracker`` that the experiment holds are only read."""

    def __init__(self, library: Any, tracker: Any = None) -> None:
        self.library, self.tracker, self._owned = library, tracker, tracker is None
        #: For each stream, the time from which its entries are new.
        self._since = dict.fromkeys(("gaze", "notification"), self.time())
        self._recording = False

    def describe(self) -> str:
        version = self.library.__version__.strip('"')
        return f"TittaPy {version}, SDK {self.library.get_SDK_version()}"

    def find(self) -> dict[str, str]:
        return {e["serial_number"]: e["address"] for e in self.library.find_all_eye_trackers()}

    def connect(self, address: str) -> None:
        # An EyeTracker subscribes as it is made, so the last one must have let go by then.
        self.library.get_eye_tracker_from_address(address)
        self.close()
        self.tracker = self.library.EyeTracker(address)

    def time(self) -> int:
        return self.library.get_system_timestamp()

    @property
    def frequency(self) -> float:
        return self.tracker.frequency

    @frequency.setter
    def frequency(self, frequency: float) -> None:
        self.tracker.frequency = frequency

    def frequencies(self) -> list[float]:
        return self.tracker.supported_frequencies

    def screen_height_mm(self) -> float:
        return self.tracker.display_area["height"]

    def start(self) -> None:
        self._since["gaze"] = self.time()
        if self._owned:
            self.tracker.clear("gaze")
        for stream in self._since:
            self.tracker.start(stream)
        self._recording = True

    def stop(self) -> None:
        self._recording = False

    def close(self) -> None:
        self.stop()
        for stream in self._since if self._owned and self.tracker else ():
            self.tracker.stop(stream, True)

    def take_gaze(self) -> list[dict[str, Any]]:
        if not self._recording:
            return []
        data = self._take("gaze")
        columns = {ours: _cells(data, name) for ours, name in _FIELDS.items()}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def take_notifications(self) -> list[tuple[str, int]]:
        data = self._take("notification")
        told = zip(data["notification_type"], data["system_time_stamp"].tolist(), strict=True)
        return [(NOTIFICATIONS[kind.name], at) for kind, at in told if kind.name in NOTIFICATIONS]

    def enter_calibration(self) -> None:
        if not self.tracker.enter_calibration_mode(False):
            raise RuntimeError("a calibration has already been started")
        try:
            self._outcome("enter")
        except RuntimeError:
            self.leave_calibration()  # Or TittaPy would take no further attempt.
            raise

    def leave_calibration(self) -> None:
        self.tracker.leave_calibration_mode()
        while self.tracker.calibration_retrieve_result():
            pass  # What is left would be taken for the next calibration's.

    def discard(self, point: Point) -> None:
        self.tracker.calibration_discard_data(point)
        self._outcome("discard_data")

    def collect(self, point: Point) -> bool:
        self.tracker.calibration_collect_data(point)
        return not self._outcome("collect_data", may_fail=True)["status"]

    def compute(self) -> dict[Point, list[Point]]:
        self.tracker.calibration_compute_and_apply()
        outcome = self._outcome("compute", may_fail=True)
        result = outcome.get("calibration_result")
        if outcome["status"] or not result or result["status"].name == "failure":
            return {}
        return {
            (each["position_on_display_area_x"], each["position_on_display_area_y"]): [*_used(each)]
            for each in result["points"]
        }

    def _take(self, stream: str) -> dict[str, Any]:
        if self._owned:
            return self.tracker.consume_N(stream)
        data = self.tracker.peek_time_range(stream, self._since[stream])
        if len(times := data["system_time_stamp"]):
            self._since[stream] = int(times[-1]) + 1
        return data

    def _outcome(self, action: str, may_fail: bool = False) -> dict[str, Any]:
        """TittaPy calibrates on a thread, and gives a refusal as a status instead of an error."""
        end = time.monotonic() + _LONGEST_STEP
        while time.monotonic() < end:
            if not (outcome := self.tracker.calibration_retrieve_result()):
                time.sleep(0.005)
            elif outcome["work_item"]["action"].name == action:
                said = outcome["status_string"]
                if outcome["status"] and not (may_fail and "OPERATION_FAILED" in said):
                    raise RuntimeError(said)
                return outcome
        raise RuntimeError("it does not answer")


def _cells(data: dict[str, Any], name: str) -> list[Any]:
    """One field of each sample. A point has a column for each axis, and a validity is 0 or 1."""
    if name in data:
        return (data[name].astype(int) if data[name].dtype == bool else data[name]).tolist()
    axes = [data[f"{name}_{axis}"].tolist() for axis in "xyz" if f"{name}_{axis}" in data]
    return list(zip(*axes, strict=True))


def _used(point: dict[str, Any]) -> Iterator[Point]:
    for side in ("left", "right"):
        places = _cells(point, f"samples_{side}_position_on_display_area")
        for place, validity in zip(places, point[f"samples_{side}_validity"], strict=True):
            if validity.name == "valid_and_used":
                yield place
