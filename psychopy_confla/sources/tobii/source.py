"""Connects to a Tobii, and turns its stream into samples."""

import contextlib
import functools
import math
from collections import deque
from typing import Any

from psychopy_confla.clock import now, offset_from
from psychopy_confla.core.gaze import Notice, RawSample, Record
from psychopy_confla.errors import InputError, TrackerError
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.eyes import Eyes
from psychopy_confla.sources.tobii.calibration import TobiiCalibration
from psychopy_confla.sources.tobii.library import import_tobii, refusal_means

_NOTIFICATIONS = {
    "CONNECTION_LOST": "link_lost",
    "CONNECTION_RESTORED": "link_restored",
    "STREAM_BUFFER_OVERFLOW": "overflow",
}
_SILENT = "The Tobii does not answer ({}). Check its cable."
_DOWN = "The Tobii's link is down. Check its cable."


class TobiiSource(GazeSource):
    """The tracker with this ``serial`` or ``address``, or the only one present.

    An EyeTracker that the experiment holds may be given as ``connection``.
    """

    def __init__(
        self,
        win: Any,
        *,
        serial: str | None = None,
        address: str | None = None,
        frequency: float | None = None,
        eye: str = "both",
        connection: Any = None,
    ) -> None:
        self._eyes, self._screen = Eyes(eye), Screen(win, "pix")
        self.library = import_tobii()
        self.tracker = connection or self._connect(serial, address)
        self._owned = connection is None
        self._frequency = self._set_frequency(frequency)
        self._notices: list[Notice] = []
        self._queue: deque[Any] = deque()
        self._subscriptions: list[tuple[str, Any]] = []
        self._recording = self._down = False
        self._shift = 0.0
        self._latest: dict[str, Any] = {}

    def point_calibration(self) -> TobiiCalibration:
        return TobiiCalibration(self.library, self.tracker, lambda: self._latest)

    def describe(self) -> dict[str, Any]:
        about = {"model": self.tracker.model, "serial": self.tracker.serial_number}
        return {"source": "tobii", **about, "rate": self._frequency, "eye": self._eyes.eye}

    def reconnect(self) -> bool:
        """The library restores a link by itself where it can; otherwise it takes a new one."""
        if not (self._owned and self._down):
            return False
        try:
            tracker = self._connect(None, self.tracker.address)
            self.close()
            self.tracker = tracker
            self._set_frequency(self._frequency)
        except TrackerError as error:
            self._notices.append(Notice("reopening_failed", now(), str(error)))
            return False
        self._down = False
        self._notices.append(Notice("link_reopened", now()))
        return True

    def start_recording(self) -> None:
        self._queue.clear()
        self._queue.extend(self._notices)
        self._notices.clear()
        self._shift = offset_from(lambda: self.library.get_system_time_stamp() / 1e6)
        fault = _DOWN if self._down and self._subscriptions else None
        try:
            # Subscriptions last until ``close``: while the link is down, none could be made anew.
            if not self._subscriptions:
                self._subscribe()
        except TrackerError as error:
            self.close()
            fault = str(error)
        self._recording, self._down, self.tracker_fault = True, bool(fault), None
        if fault:
            self._queue.append(Notice("link_lost", now(), fault))
            self._report_fault(fault)

    def poll(self) -> list[Record]:
        items = [self._queue.popleft() for _ in range(len(self._queue))]
        return [item if isinstance(item, Notice) else self._sample(item) for item in items]

    def stop_recording(self) -> None:
        self._recording = False

    def close(self) -> None:
        self.stop_recording()
        while self._subscriptions:
            # A lost link has no subscription left to end.
            with contextlib.suppress(TrackerError), refusal_means(_SILENT):
                self.tracker.unsubscribe_from(*self._subscriptions.pop())

    def _subscribe(self) -> None:
        # The library calls these on its own thread, under its lock, so they only enqueue.
        wanted: list[tuple[str, Any]] = [(self.library.EYETRACKER_GAZE_DATA, self._enqueue)]
        for name, kind in _NOTIFICATIONS.items():
            stream = getattr(self.library, f"EYETRACKER_NOTIFICATION_{name}")
            wanted.append((stream, functools.partial(self._notify, kind)))
        for stream, callback in wanted:
            self._subscriptions.append((stream, callback))
            with refusal_means(_SILENT):
                self.tracker.subscribe_to(stream, callback, as_dictionary=True)

    def _set_frequency(self, frequency: float | None) -> float:
        with refusal_means("The Tobii's frequency cannot be read or set: {}"):
            if frequency not in (None, self.tracker.get_gaze_output_frequency()):
                offered = list(self.tracker.get_all_gaze_output_frequencies())
                if frequency not in offered:
                    raise InputError(f"This Tobii has no {frequency} Hz. Choose from {offered}.")
                self.tracker.set_gaze_output_frequency(frequency)
            return float(self.tracker.get_gaze_output_frequency())

    def _enqueue(self, item: dict[str, Any] | Notice) -> None:
        if self._recording:
            self._queue.append(item)

    def _notify(self, kind: str, _data: Any) -> None:
        if kind != "overflow":
            self._down = kind == "link_lost"
            self.tracker_fault = _DOWN if self._down else None
        self._enqueue(Notice(kind, now()))

    def _sample(self, data: dict[str, Any]) -> RawSample:
        self._latest = data
        x, y = self._eyes.gaze(_eye(data, "left"), _eye(data, "right"))
        time = data["system_time_stamp"] / 1e6 + self._shift
        return RawSample(x * self._screen.width, y * self._screen.height, time, data)

    def _connect(self, serial: str | None, address: str | None) -> Any:
        if address:
            with refusal_means(f"No Tobii answers at {address} ({{}}). See Eye Tracker Manager."):
                return self.library.EyeTracker(address)
        with refusal_means("The search for a Tobii failed: {}"):
            present = self.library.find_all_eyetrackers()
        found = [each for each in present if serial in (None, each.serial_number)]
        if len(found) == 1:
            return found[0]
        if not present:
            raise TrackerError("No Tobii was found. Check that Eye Tracker Manager lists it.")
        serials = ", ".join(each.serial_number for each in present)
        raise TrackerError(f"Choose a Tobii by giving one of these serial numbers: {serials}.")


def _eye(data: dict[str, Any], side: str) -> complex | None:
    x, y = data[f"{side}_gaze_point_on_display_area"]
    return complex(x, y) if data[f"{side}_gaze_point_validity"] and math.isfinite(x + y) else None
