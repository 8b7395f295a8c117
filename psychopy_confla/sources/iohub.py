"""Gaze from the tracker that PsychoPy's ioHub runs."""

import math
from typing import Any

from psychopy_confla.clock import offset_from
from psychopy_confla.core.gaze import Sample
from psychopy_confla.errors import TrackerError
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.eyes import Eyes

_MONOCULAR, _BINOCULAR, _GAZEPOINT = 51, 52, 60
_LOST = {"left": (20, 22), "right": (2, 22)}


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
        self.exact = ".mouse." in self._tracker.getIOHubDeviceClass(full=True)
        self._screen = Screen(win)
        self._started_here = False
        self._shift = self._since = 0.0
        self._eyes = Eyes()

    def describe(self) -> dict[str, Any]:
        return {"source": "iohub", "tracker": self._tracker.getIOHubDeviceClass(full=True)}

    def run_setup(self) -> bool:
        self._tracker.runSetupProcedure()
        return True

    def start_recording(self) -> None:
        self._started_here = not self._tracker.isRecordingEnabled()
        if self._started_here:
            self._tracker.setRecordingState(True)
        self._hub.getEvents()
        # Builder sets ioHub's clock to its globalClock, which is not ours.
        self._shift, self._since = offset_from(self._hub.getTime), self._hub.getTime()

    def stop_recording(self) -> None:
        if self._started_here:
            self._started_here = False
            self._tracker.setRecordingState(False)

    def poll(self) -> list[Sample]:
        from psychopy.iohub.errors import ioHubError

        try:
            events = self._hub.getEvents()
        except ioHubError as error:
            raise TrackerError(f"ioHub reports: {error}") from error
        return [
            Sample(*self._position(event), event.time + self._shift)
            for event in events or ()
            if event.type in (_MONOCULAR, _BINOCULAR, _GAZEPOINT) and event.time >= self._since
        ]

    def _position(self, event: Any) -> tuple[float, float]:
        """Lost samples come as (0, 0), so only the status tells them from gaze."""
        if event.type == _MONOCULAR:
            gaze = (math.nan, math.nan) if event.status else (event.gaze_x, event.gaze_y)
        else:
            gaze = self._eyes.gaze(_eye(event, "left"), _eye(event, "right"))
        return self._screen.from_window(*gaze)


def _eye(event: Any, side: str) -> complex | None:
    x, y = getattr(event, f"{side}_gaze_x"), getattr(event, f"{side}_gaze_y")
    return None if event.status in _LOST[side] or not math.isfinite(x + y) else complex(x, y)
