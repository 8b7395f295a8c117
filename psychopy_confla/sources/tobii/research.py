"""The adapter for tobii-research, 1.11 and later, which calls back on a thread of its own."""

import contextlib
import functools
from collections import deque
from typing import Any

from psychopy_confla.errors import TrackerError
from psychopy_confla.screen import Point
from psychopy_confla.sources.tobii.adapter import NOTIFICATIONS, refusal_means


class ResearchAdapter:
    """An ``Adapter``. ``tracker`` is one that the experiment holds."""

    def __init__(self, library: Any, tracker: Any = None) -> None:
        self.library, self.tracker = library, tracker
        self._gaze: deque[dict[str, Any]] = deque()
        self._notifications: deque[tuple[str, int]] = deque()
        self._subscriptions: list[tuple[str, Any]] = []
        self._recording = False

    def describe(self) -> str:
        return f"tobii-research {self.library.__version__}"

    def find(self) -> dict[str, str]:
        return {each.serial_number: each.address for each in self.library.find_all_eyetrackers()}

    def connect(self, address: str) -> None:
        tracker = self.library.EyeTracker(address)
        self.close()
        self.tracker = tracker

    def time(self) -> int:
        return self.library.get_system_time_stamp()

    @property
    def frequency(self) -> float:
        return self.tracker.get_gaze_output_frequency()

    @frequency.setter
    def frequency(self, frequency: float) -> None:
        self.tracker.set_gaze_output_frequency(frequency)

    def frequencies(self) -> list[float]:
        return list(self.tracker.get_all_gaze_output_frequencies())

    def screen_height_mm(self) -> float:
        return self.tracker.get_display_area().height

    def start(self) -> None:
        self._gaze.clear()
        if not self._subscriptions:
            self._subscribe()
        self._recording = True

    def stop(self) -> None:
        self._recording = False

    def close(self) -> None:
        self.stop()
        while self._subscriptions:
            # A lost link has no subscription left to end.
            with contextlib.suppress(TrackerError), refusal_means(""):
                self.tracker.unsubscribe_from(*self._subscriptions.pop())

    def take_gaze(self) -> list[dict[str, Any]]:
        return [self._gaze.popleft() for _ in range(len(self._gaze))]

    def take_notifications(self) -> list[tuple[str, int]]:
        return [self._notifications.popleft() for _ in range(len(self._notifications))]

    def enter_calibration(self) -> None:
        self._calibration = self.library.ScreenBasedCalibration(self.tracker)
        self._calibration.enter_calibration_mode()

    def leave_calibration(self) -> None:
        self._calibration.leave_calibration_mode()

    def discard(self, point: Point) -> None:
        self._calibration.discard_data(point[0], point[1])

    def collect(self, point: Point) -> bool:
        status = self._calibration.collect_data(point[0], point[1])
        return status != self.library.CALIBRATION_STATUS_FAILURE

    def compute(self) -> dict[Point, list[Point]]:
        return {
            point.position_on_display_area: [
                eye.position_on_display_area
                for sample in point.calibration_samples
                for eye in (sample.left_eye, sample.right_eye)
                if eye.validity == self.library.VALIDITY_VALID_AND_USED
            ]
            for point in self._calibration.compute_and_apply().calibration_points
        }

    def _subscribe(self) -> None:
        # The library calls these under its lock, so they only enqueue.
        wanted: list[tuple[str, Any]] = [(self.library.EYETRACKER_GAZE_DATA, self._keep_gaze)]
        for name, kind in NOTIFICATIONS.items():
            if stream := getattr(self.library, f"EYETRACKER_NOTIFICATION_{name.upper()}", None):
                wanted.append((stream, functools.partial(self._keep_notification, kind)))
        with contextlib.ExitStack() as unless_all_are_made:
            unless_all_are_made.callback(self.close)
            for stream, callback in wanted:
                self._subscriptions.append((stream, callback))
                self.tracker.subscribe_to(stream, callback, as_dictionary=True)
            unless_all_are_made.pop_all()

    def _keep_gaze(self, data: dict[str, Any]) -> None:
        if self._recording:
            self._gaze.append(data)

    def _keep_notification(self, kind: str, data: dict[str, Any]) -> None:
        self._notifications.append((kind, data["system_time_stamp"]))
