"""Gaze from the tracker that PsychoPy's ioHub runs."""

import math
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Sample
from psychopy_confla.errors import TrackerError
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import GazeSource

_MONOCULAR, _BINOCULAR, _GAZEPOINT = 51, 52, 60
_LOST = {"left": (20, 22), "right": (2, 22)}
# How quickly the usual distance between the two eyes' gaze is learnt, for each sample.
_LEARNING = 0.02


class IoHubSource(GazeSource):
    """``tracker`` is the experiment's ``eyetracker``.

    Events are read from ioHub's global buffer, which leaves the tracker's own to other components.
    """

    def __init__(self, win: Any, *, tracker: Any = None) -> None:
        from psychopy.iohub.client import ioHubConnection

        self._hub = ioHubConnection.getActiveConnection()
        self._tracker = tracker or (self._hub and self._hub.getDevice("tracker"))
        if not self._tracker:
            raise TrackerError(
                "ioHub has no eye tracker. Choose one under Experiment Settings, Eyetracking."
            )
        self._screen = Screen(win)
        self._started_here = False
        self._shift = self._since = 0.0
        self._half_apart = 0j

    def describe(self) -> dict[str, Any]:
        return {"source": "iohub", "tracker": self._tracker.getIOHubDeviceClass(full=True)}

    def start_recording(self) -> None:
        self._started_here = not self._tracker.isRecordingEnabled()
        if self._started_here:
            self._tracker.setRecordingState(True)
        self._hub.getEvents()
        # Builder sets ioHub's clock to its globalClock, which is not ours.
        before, hub_time, after = min(
            ((now(), self._hub.getTime(), now()) for _ in range(5)), key=lambda t: t[2] - t[0]
        )
        self._shift, self._since = (before + after) / 2 - hub_time, hub_time

    def stop_recording(self) -> None:
        if self._started_here:
            self._started_here = False
            self._tracker.setRecordingState(False)

    def poll(self) -> list[Sample]:
        return [
            Sample(*self._position(event), event.time + self._shift)
            for event in self._hub.getEvents() or ()
            if event.type in (_MONOCULAR, _BINOCULAR, _GAZEPOINT) and event.time >= self._since
        ]

    def _position(self, event: Any) -> tuple[float, float]:
        """Lost samples come as (0, 0), so only the status tells them from gaze."""
        if event.type == _MONOCULAR:
            gaze = None if event.status else complex(event.gaze_x, event.gaze_y)
        else:
            gaze = self._between(_eye(event, "left"), _eye(event, "right"))
        if gaze is None:
            return math.nan, math.nan
        return self._screen.from_window(gaze.real, gaze.imag)

    def _between(self, left: complex | None, right: complex | None) -> complex | None:
        """The eyes' midpoint, which does not jump when one of them drops out."""
        if left is None:
            return None if right is None else right - self._half_apart
        if right is None:
            return left + self._half_apart
        self._half_apart += _LEARNING * ((right - left) / 2 - self._half_apart)
        return (left + right) / 2


def _eye(event: Any, side: str) -> complex | None:
    x, y = getattr(event, f"{side}_gaze_x"), getattr(event, f"{side}_gaze_y")
    return None if event.status in _LOST[side] or not math.isfinite(x + y) else complex(x, y)
