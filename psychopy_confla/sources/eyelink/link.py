"""Connects to an EyeLink Host, writes to its EDF file, and fetches that file."""

import contextlib
import re
import sys
import time
from pathlib import Path
from typing import Any
from unittest import mock

from psychopy_confla.errors import InputError, TrackerError
from psychopy_confla.files.naming import free_stem
from psychopy_confla.screen import Screen

_LONGEST_MESSAGE = 118
_BETWEEN_MESSAGES = 0.001
# While connecting, pylink calls these with values of its own.
_PARSER_SETTERS = (
    "setRecordingParseType",
    "setSaccadeVelocityThreshold",
    "setAccelerationThreshold",
    "setMotionThreshold",
    "setPursuitFixup",
)


def import_library() -> Any:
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
    return pylink


def edf_name(name: str) -> str:
    stem = re.sub(r"\.edf$", "", str(name), flags=re.IGNORECASE)
    if not re.fullmatch(r"[A-Za-z0-9_]{1,8}", stem):
        raise InputError(f"The EDF name {name!r} must be 1 to 8 letters, digits or underscores.")
    return f"{stem}.EDF"


def connect(address: str | None, edf: str, screen: Screen) -> Any:
    """``address`` None is pylink's dummy mode. The Host keeps the lab's parser settings."""
    pylink = import_library()
    skipped: dict[str, Any] = dict.fromkeys(_PARSER_SETTERS, lambda *_: None)
    try:
        with mock.patch.multiple(pylink.eyelink.EyeLink, **skipped):
            link = pylink.EyeLink(address)
        link.openDataFile(edf)
    except RuntimeError as error:
        raise TrackerError(
            f"No EyeLink answers at {address} ({error}). Check the cable, that the Host "
            "application runs, and that this computer's address is 100.1.1.2."
        ) from error
    corners = f"0 0 {round(screen.width) - 1} {round(screen.height) - 1}"
    link.setOfflineMode()
    link.sendCommand(f"screen_pixel_coords = {corners}")
    send(link, f"DISPLAY_COORDS {corners}")
    return link


def is_recording(link: Any) -> bool:
    return bool(link.isRecording() == 0)  # Anything else says why it is not.


def send(link: Any, text: str) -> None:
    """One line of limited length. A closed link is left alone: pylink would try the network."""
    if link.isConnected():
        line = " ".join(text.split()).encode()[:_LONGEST_MESSAGE]
        # A lost marker must not end the trial; the log has it too.
        with contextlib.suppress(RuntimeError):
            link.sendMessage(line.decode(errors="ignore"))


def send_all(link: Any, texts: list[str]) -> None:
    for text in texts:
        send(link, text)
        time.sleep(_BETWEEN_MESSAGES)  # The Host drops messages that come in a burst.


def fetch_and_close(link: Any, edf: str, folder: Path) -> None:
    path = free_stem(str(folder / Path(edf).stem), [".EDF"]) + ".EDF"
    state, fetched = link.isConnected(), False
    try:
        if state:
            link.setOfflineMode()
            link.closeDataFile()
            fetched = state < 0 or link.receiveDataFile(edf, path) > 0
    except RuntimeError as error:
        print(f"psychopy-confla: {error}", file=sys.stderr)
    finally:
        if not fetched:
            print(
                f"psychopy-confla: {edf} was not fetched. It is still on the Host PC: copy it "
                "from there before that name is used again.",
                file=sys.stderr,
            )
        link.close()
