"""Connects to an EyeLink Host, writes to its EDF files, and fetches them."""

import contextlib
import operator
import re
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from psychopy_confla.errors import InputError, TrackerError
from psychopy_confla.files.output import free_stem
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


def edf_name(name: str) -> str:
    stem = re.sub(r"\.edf$", "", str(name), flags=re.IGNORECASE)
    if not re.fullmatch(r"[A-Za-z0-9_]{1,8}", stem):
        raise InputError(f"The EDF name {name!r} must be 1 to 8 letters, digits or underscores.")
    return f"{stem}.EDF"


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
        connected = self.link.isConnected()
        return _refusal(lambda: self.link.sendCommand(text)) if connected else "the link is down"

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

    def recording_state(self) -> int:
        """0 while recording; otherwise the trial's result, which says why not."""
        try:
            return int(self.link.isRecording())
        except RuntimeError:
            return protocol.TRIAL_ERROR

    def record(self) -> str | None:
        """Returns why recording did not start, if it did not."""
        for _ in range(_RECORDING_ATTEMPTS):
            self.go_offline()
            if not (reason := _refusal(lambda: self.link.startRecording(1, 1, 1, 1))):
                break
        return reason


class OwnHost(Host):
    """A connection that we open, reopen and close. ``address`` None is pylink's dummy mode."""

    def __init__(
        self, address: str | None, edf: str, screen: Screen, commands: Sequence[str]
    ) -> None:
        super().__init__(None)
        self._address, self._screen, self._commands = address, screen, commands
        #: The session's files on the Host, one for each time that the link was opened.
        self.files: list[str] = []
        self._handled = 0
        self._connect()
        self._open_file(edf)

    @property
    def has_unfetched_files(self) -> bool:
        return self._handled < len(self.files)

    def reopen(self) -> None:
        """Into a new file: opening the last one again would empty it."""
        self._connect()
        self._open_file(protocol.unused_edf_name(self.files))

    def close_file(self) -> None:
        if not self.link.isConnected():
            with contextlib.suppress(TrackerError):
                self._connect()
        if self.link.isConnected():
            self.go_offline()
            self.command("clear_screen 0")
            time.sleep(_SETTLING)
            # Whether the file can be had shows when it is fetched.
            with contextlib.suppress(RuntimeError):
                self.link.closeDataFile()

    def fetch_and_close(self, stem: Path) -> None:
        try:
            for part, edf in enumerate(self.files[self._handled :], self._handled + 1):
                wanted = f"{stem}_part{part}" if part > 1 else str(stem)
                if reason := self._fetch(edf, free_stem(wanted, [".EDF"]) + ".EDF"):
                    print(
                        f"psychopy-confla: {edf} was not fetched ({reason}). It is still on the "
                        "Host PC: copy it from there before that name is used again.",
                        file=sys.stderr,
                    )
        finally:
            self._handled = len(self.files)
            self._disconnect()

    def _fetch(self, edf: str, path: str) -> str | None:
        if (state := self.link.isConnected()) <= 0:
            return None if state else "the link is down"
        return _refusal(lambda: self.link.receiveDataFile(edf, path), worked=lambda size: size > 0)

    def _connect(self) -> None:
        """The Host keeps the lab's parser settings."""
        # A process has one link: closing the old one afterwards would close the new.
        self._disconnect()
        pylink = self._pylink
        skipped: dict[str, Any] = dict.fromkeys(_PARSER_SETTERS, lambda *_: None)
        try:
            with mock.patch.multiple(pylink.eyelink.EyeLink, **skipped):
                self._connection = pylink.EyeLink(self._address)
        except RuntimeError as error:
            raise TrackerError(
                f"No EyeLink answers at {self._address} ({error}). Check the cable, that the Host "
                "application runs, and that this computer's address is 100.1.1.2."
            ) from error

    def _disconnect(self) -> None:
        if self._connection is not None and self.link.isConnected():
            with contextlib.suppress(RuntimeError):
                self.link.close()

    def _open_file(self, edf: str) -> None:
        if reason := _refusal(lambda: self.link.openDataFile(edf)):
            self._disconnect()
            raise TrackerError(
                f"The EyeLink's Host cannot open the file {edf} ({reason}). "
                "Check that its disk has room, or choose another EDF name."
            )
        self.files.append(edf)
        self.go_offline()
        corners = protocol.corners(self._screen)
        for command in (f"screen_pixel_coords = {corners}", *self._commands):
            if reason := self.command(command):
                self._disconnect()
                raise TrackerError(
                    f"The EyeLink's Host refuses the command {command!r} ({reason}). "
                    "Check its spelling, and that this model offers it."
                )
        self.message(f"DISPLAY_COORDS {corners}")


def _refusal(call: Callable[[], Any], worked: Callable[[Any], bool] = operator.not_) -> str | None:
    """Why a call to pylink failed, which it tells now by an error and now by a code."""
    try:
        return None if worked(code := call()) else f"code {code}"
    except RuntimeError as error:
        return str(error)
