"""Connects to an EyeLink Host, and writes to its EDF files."""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any
from unittest import mock

import numpy as np

from psychopy_confla.errors import TrackerError
from psychopy_confla.screen import Screen
from psychopy_confla.sources.eyelink import protocol

_RECORDING_ATTEMPTS = 3
# Seconds for the Host to finish writing before its file is closed.
_SETTLING = 0.5
# While connecting, pylink calls these with values of its own.
_PARSER_SETTERS = (
    "setRecordingParseType",
    "setSaccadeVelocityThreshold",
    "setAccelerationThreshold",
    "setMotionThreshold",
    "setPursuitFixup",
)


def import_pylink() -> Any:
    try:
        import pylink
    except ImportError as error:
        raise TrackerError(
            f"SR Research's library cannot be loaded ({error}): pip install sr-research-pylink"
        ) from error
    if not hasattr(pylink, "EyeLink"):
        raise TrackerError(
            "The installed 'pylink' is an unrelated package. Run: "
            "pip uninstall pylink pylink-square, then pip install sr-research-pylink"
        )
    if hasattr(pylink, "enableUTF8EyeLinkMessages"):  # On Windows.
        pylink.enableUTF8EyeLinkMessages()
    return pylink


class Host:
    """The way to a Host through a pylink ``connection``; "current" is whichever is open."""

    def __init__(self, connection: Any) -> None:
        self._pylink, self._connection = import_pylink(), connection

    @property
    def link(self) -> Any:
        link = self._pylink.getEYELINK() if isinstance(self._connection, str) else self._connection
        if link is None:
            raise TrackerError("No EyeLink connection is open. Connect earlier in the experiment.")
        return link

    def message(self, text: str) -> None:
        # On a closed link, pylink would try the network.
        if self.link.isConnected():
            with contextlib.suppress(RuntimeError):
                self.link.sendMessage(text)

    def command(self, text: str) -> str | None:
        """Returns why it failed, if it did."""
        if not self.link.isConnected():
            return "the link is down"
        return _refusal(lambda: self.link.sendCommand(protocol.literal(text)))

    def backdrop(self, picture: Any) -> bool:
        """Show a picture behind the Host's gaze cursor, and say whether that worked."""
        if self.link.isConnected() <= 0:
            return False
        pixels = np.asarray(picture) @ np.array([1 << 16, 1 << 8, 1])  # As 0xRRGGBB.
        (width, height), contrast = picture.size, self._pylink.BX_MAXCONTRAST
        try:
            rows = pixels.tolist()
            self.link.bitmapBackdrop(width, height, rows, 0, 0, width, height, 0, 0, contrast)
        except RuntimeError:
            return False
        return True

    def go_offline(self) -> None:
        if self.link.isConnected():
            with contextlib.suppress(RuntimeError):
                self.link.setOfflineMode()

    def recording_state(self) -> int | None:
        """0 while recording, None while the abort menu is open, and else the trial's result."""
        # With the menu open, isRecording would block until a choice is made.
        if self.link.getCurrentMode() & self._pylink.IN_USER_MENU:
            return None
        return self._trial_result(self.link.isRecording)

    def wait_for_menu(self) -> int:
        """The trial's result, once a choice has been made in the abort menu."""
        return self._trial_result(self.link.getRecordingStatus) or protocol.TRIAL_ERROR

    def record(self) -> str | None:
        """Returns why recording did not start, if it did not."""
        for _ in range(_RECORDING_ATTEMPTS):
            self.go_offline()
            if not (reason := _refusal(lambda: self.link.startRecording(1, 1, 1, 1))):
                break
        return reason

    def _trial_result(self, ask: Callable[[], int]) -> int:
        try:
            result = ask()
        except RuntimeError:
            return protocol.TRIAL_ERROR
        # A lost link gives the menu's code for End too, but must not end the study.
        return result if self.link.isConnected() else protocol.TRIAL_ERROR


class OwnHost(Host):
    """A connection that we open, reopen and close. ``address`` None is pylink's dummy mode."""

    def __init__(self, address: str | None) -> None:
        super().__init__(None)
        self.address = address
        self.connect()

    def connect(self) -> None:
        """The Host keeps the lab's parser settings."""
        # A process has one link: closing the old one afterwards would close the new.
        self.close()
        pylink = self._pylink
        skipped: dict[str, Any] = dict.fromkeys(_PARSER_SETTERS, lambda *_: None)
        try:
            with mock.patch.multiple(pylink.eyelink.EyeLink, **skipped):
                self._connection = pylink.EyeLink(self.address)
        except RuntimeError as error:
            raise TrackerError(
                f"No EyeLink answers at {self.address} ({error}). Check the cable, that the Host "
                "application runs, and that this computer's address is 100.1.1.2."
            ) from error

    def open_file(self, edf: str, screen: Screen, commands: Sequence[str]) -> None:
        """This empties any file of that name on the Host."""
        if reason := _refusal(lambda: self.link.openDataFile(edf)):
            self.close()
            raise TrackerError(
                f"The EyeLink's Host cannot open the file {edf} ({reason}). "
                "Check that its disk has room, or choose another EDF name."
            )
        self.go_offline()
        corners = protocol.corners(screen)
        for command in (f"screen_pixel_coords = {corners}", *commands):
            if reason := self.command(command):
                self.close()
                raise TrackerError(
                    f"The EyeLink's Host refuses the command {command!r} ({reason}). "
                    "Check its spelling, and that this model offers it."
                )
        self.message(f"DISPLAY_COORDS {corners}")

    def close_file(self) -> None:
        if not self.link.isConnected():
            with contextlib.suppress(TrackerError):
                self.connect()
        if self.link.isConnected():
            self.go_offline()
            self.command("clear_screen 0")
            time.sleep(_SETTLING)
            # Whether the file can be had shows when it is fetched.
            with contextlib.suppress(RuntimeError):
                self.link.closeDataFile()

    def receive(self, edf: str) -> None:
        """Copy a file of the Host's into the working folder."""
        if not self.link.isConnected():
            raise TrackerError("the link is down")
        if (size := self.link.receiveDataFile(edf, edf)) <= 0:
            raise TrackerError(f"code {size}")

    def close(self) -> None:
        if self._connection is not None and self.link.isConnected():
            with contextlib.suppress(RuntimeError):
                self.link.close()


def _refusal(call: Callable[[], Any]) -> str | None:
    """Why a call to pylink failed, which it tells now by an error and now by a code."""
    try:
        return f"code {code}" if (code := call()) else None
    except RuntimeError as error:
        return str(error)
