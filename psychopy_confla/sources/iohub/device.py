"""Calls to ioHub's other process, with every failure as a TrackerError."""

import contextlib
from collections.abc import Iterator
from typing import Any

from psychopy_confla.errors import TrackerError
from psychopy_confla.sources.eyelink.protocol import literal

# As they are named in the path of a plugin's class.
_MODELS = ("eyelink", "tobii", "gazepoint", "neon", "pupil_core", "mouse")
_DUMMY = "enable_interface_without_connection"


class Device:
    """ioHub's tracker. For an EyeLink it is also the way to the Host."""

    def __init__(self, tracker: Any) -> None:
        from psychopy.iohub.client import ioHubConnection
        from psychopy.iohub.errors import ioHubError

        self._active, self._errors = ioHubConnection.getActiveConnection, (ioHubError, OSError)
        self._hub = self._active()
        self.tracker = tracker or (self._hub and self._hub.getDevice("tracker"))
        if not (self.tracker and self._hub):
            raise TrackerError(
                "ioHub has no eye tracker. Choose one under Experiment Settings, Eyetracking."
            )
        self.path: str = self.tracker.getIOHubDeviceClass(full=True)
        self.model = next((each for each in _MODELS if each in self.path.split(".")), "other")
        self.is_dummy = self.model == "eyelink" and bool(self.tracker.getConfiguration()[_DUMMY])
        # SR Research's plugin turns this setting on by itself if no tracker answers.
        if self.is_dummy and not self._dummy_was_chosen():
            raise TrackerError(
                "ioHub found no EyeLink, and would go on without gaze. Check the cable, that the "
                "Host application runs, and that this computer's address is 100.1.1.2."
            )

    def _dummy_was_chosen(self) -> bool:
        devices = self._hub.getHubServerConfig()["monitor_devices"]
        return any((settings or {}).get(_DUMMY) for each in devices for settings in each.values())

    @contextlib.contextmanager
    def answering(self) -> Iterator[None]:
        if self._active() is None:
            raise TrackerError("ioHub has been shut down.")
        try:
            yield
        except self._errors as error:
            raise TrackerError(f"ioHub reports: {error}") from error

    def events(self) -> list[Any]:
        with self.answering():
            return self._hub.getEvents() or []

    def time(self) -> float:
        with self.answering():
            return float(self._hub.getTime())

    def is_connected(self) -> bool:
        with self.answering():
            return bool(self.tracker.isConnected())

    def connect(self) -> None:
        with self.answering():
            self.tracker.setConnectionState(True)
        if not self.is_connected():
            raise TrackerError("ioHub cannot reach its tracker. Check the cable.")

    def is_recording(self) -> bool:
        with self.answering():
            return bool(self.tracker.isRecordingEnabled())

    def in_abort_menu(self) -> bool:
        """While an EyeLink's Host shows it, ``is_recording`` blocks."""
        with self.answering():
            mode = self.tracker.sendCommand("getTrackerMode", ()) if self.model == "eyelink" else ""
        return "USER_MENU" in str(mode)

    def record(self) -> bool:
        """The plugins differ in what they return, so the tracker is asked afterwards."""
        with self.answering():
            self.tracker.setRecordingState(True)
        return self.is_recording()

    def stop(self) -> None:
        with self.answering():
            self.tracker.setRecordingState(False)

    def message(self, text: str) -> None:
        """Tobii's and Pupil Labs' plugins take none, and GazePoint's fails on every one."""
        if self.model == "eyelink":
            with contextlib.suppress(TrackerError), self.answering():
                self.tracker.sendMessage(text)

    def note(self, text: str) -> None:
        """Write a message into ioHub's own HDF5 file."""
        with contextlib.suppress(TrackerError), self.answering():
            self._hub.sendMessageEvent(text)

    def command(self, text: str) -> None:
        with contextlib.suppress(TrackerError), self.answering():
            self.tracker.sendCommand(literal(text))

    def backdrop(self, picture: Any) -> bool:
        """ioHub passes no picture on."""
        return False
