"""Records from a Tobii, and turns its stream into samples."""

import math
from typing import Any

from psychopy_confla.clock import now, offset_from
from psychopy_confla.core.gaze import Notice, RawSample, Record
from psychopy_confla.errors import InputError, TrackerError
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.eyes import Eyes
from psychopy_confla.sources.tobii.adapter import refusal_means
from psychopy_confla.sources.tobii.calibration import TobiiCalibration
from psychopy_confla.sources.tobii.library import adapter_for, open_tracker

_SILENT = "The Tobii does not answer ({}). Check its cable."
_DOWN = "The Tobii's link is down. Check its cable."


class TobiiSource(GazeSource):
    """A Tobii, through tobii-research or TittaPy.

    Args:
        serial: Its serial number. Give neither this nor ``address`` where only one is present.
        address: As Eye Tracker Manager shows it.
        frequency: In Hz. Left out, the tracker keeps its own.
        eye: "both", "left" or "right".
        connection: An ``EyeTracker`` of either library that your experiment holds. We end none of
            its subscriptions, and take nothing out of its buffers.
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
        self._owned = connection is None
        self._adapter = open_tracker(serial, address) if self._owned else adapter_for(connection)
        self.library = self._adapter.library
        # TittaPy asks the tracker each time, which fails once the link is down.
        with refusal_means(_SILENT):
            self._address = self.tracker.address
            self._about = {"model": self.tracker.model, "serial": self.tracker.serial_number}
        self._frequency = self._set_frequency(frequency)
        self._notices: list[Notice] = []
        self._down = self._subscribed = False
        self._shift = 0.0
        self._latest: dict[str, Any] = {}

    @property
    def tracker(self) -> Any:
        """The library's own EyeTracker."""
        return self._adapter.tracker

    def point_calibration(self) -> TobiiCalibration:
        return TobiiCalibration(self._adapter, lambda: self._latest)

    def describe(self) -> dict[str, Any]:
        how = {"rate": self._frequency, "eye": self._eyes.eye, "library": self._adapter.describe()}
        return {"source": "tobii", **self._about, **how}

    def reconnect(self) -> bool:
        """The library restores a link by itself where it can; otherwise it takes a new one."""
        self._take_notifications()
        if not (self._owned and self._down):
            return False
        try:
            with refusal_means(_SILENT):
                self._adapter.connect(self._address)
            self._set_frequency(self._frequency)
        except TrackerError as error:
            self._notices.append(Notice("reopening_failed", now(), str(error)))
            return False
        self._down = False
        self._notices.append(Notice("link_reopened", now()))
        return True

    def start_recording(self) -> None:
        self._take_notifications()
        self._shift = offset_from(lambda: self._adapter.time() / 1e6)
        fault = _DOWN if self._down and self._subscribed else None
        try:
            with refusal_means(_SILENT):
                self._adapter.start()
            self._subscribed = True
        except TrackerError as error:
            fault, self._subscribed = str(error), False
        self._down, self.tracker_fault = bool(fault), None
        if fault:
            self._notices.append(Notice("link_lost", now(), fault))
            self._report_fault(fault)

    def poll(self) -> list[Record]:
        earlier, self._notices = self._notices, []
        samples = [self._sample(each) for each in self._adapter.take_gaze()]
        return [*earlier, *samples, *self._take_notifications()]

    def stop_recording(self) -> None:
        self._adapter.stop()

    def close(self) -> None:
        self._adapter.close()

    def _set_frequency(self, frequency: float | None) -> float:
        with refusal_means("The Tobii's frequency cannot be read or set: {}"):
            if frequency is not None and frequency != self._adapter.frequency:
                if frequency not in (offered := self._adapter.frequencies()):
                    raise InputError(f"This Tobii has no {frequency} Hz. Choose from {offered}.")
                self._adapter.frequency = frequency
            return float(self._adapter.frequency)

    def _take_notifications(self) -> list[Notice]:
        notices = []
        for kind, time in self._adapter.take_notifications():
            if kind != "overflow":
                self._down = kind == "link_lost"
                self.tracker_fault = _DOWN if self._down else None
            notices.append(Notice(kind, time / 1e6 + self._shift))
        return notices

    def _sample(self, data: dict[str, Any]) -> RawSample:
        self._latest = data
        x, y = self._eyes.gaze(_eye(data, "left"), _eye(data, "right"))
        time = data["system_time_stamp"] / 1e6 + self._shift
        return RawSample(x * self._screen.width, y * self._screen.height, time, data)


def _eye(data: dict[str, Any], side: str) -> complex | None:
    x, y = data[f"{side}_gaze_point_on_display_area"]
    return complex(x, y) if data[f"{side}_gaze_point_validity"] and math.isfinite(x + y) else None
