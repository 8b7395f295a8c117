"""The EyeLink's own set-up and drift check, drawn by SR Research's graphics package."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from psychopy_confla.errors import TrackerError
from psychopy_confla.sources.eyelink.link import import_library

_ESCAPED = 27
_KEYS = "EyeLink set-up\n\nEnter: camera\nC: calibrate\nV: validate\nEscape: go on"


def set_up(link: Any, win: Any) -> bool:
    """Camera set-up, calibration and validation. Dummy mode has none."""
    with _graphics(link, win):
        if link.isConnected() <= 0:
            return False
        _show_keys(win)
        try:
            link.doTrackerSetup()
        except RuntimeError as error:
            raise TrackerError(
                f"The EyeLink's set-up failed ({error}). Check its cable and Host."
            ) from error
    return True


def check_drift(link: Any, win: Any, x: float, y: float) -> bool:
    """Wait until the Host accepts a look at the target; say whether Escape led to set-up."""
    escaped, x, y = False, round(x), round(y)
    with _graphics(link, win):
        try:
            while link.isConnected() > 0 and link.doDriftCorrect(x, y, 1, 1) == _ESCAPED:
                escaped = True
        except RuntimeError as error:
            # Not worth ending a session for: our own measurement follows.
            warnings.warn(f"The EyeLink's drift check failed ({error}).", stacklevel=4)
    return escaped


@contextlib.contextmanager
def _graphics(link: Any, win: Any) -> Iterator[None]:
    from psychopy import event, logging

    pylink = import_library()
    with contextlib.ExitStack() as undo:
        # SR Research's package changes all of these, and leaves them changed.
        undo.callback(logging.console.setLevel, logging.console.level)
        for name in ("units", "autoLog", "mouseVisible"):
            undo.callback(setattr, win, name, getattr(win, name))
        # An Escape that left these screens must not also end the experiment.
        undo.callback(event.clearEvents, "keyboard")
        undo.callback(_clear_keyboard)
        if not (pylink.eyelink.customGraphics or pylink.eyelink.pylinkcg):
            pylink.openGraphicsEx(_display(link, win))
            undo.callback(pylink.closeGraphics)
        yield


def _show_keys(win: Any) -> None:
    """SR Research's screen stays blank until the first key."""
    from psychopy.visual import TextStim

    TextStim(win, _KEYS, units="pix", height=22, color=_ink(win)).draw()
    win.flip()


def _ink(win: Any) -> str:
    from psychopy.colors import Color

    return "white" if Color(win.color, win.colorSpace).rgb1.mean() < 0.4 else "black"


def _display(link: Any, win: Any) -> Any:
    try:
        from EyeLinkCoreGraphicsPsychoPy import EyeLinkCoreGraphicsPsychoPy
    except ImportError as error:
        raise TrackerError("To calibrate: pip install psychopy-eyelink-coregraphics") from error
    display = EyeLinkCoreGraphicsPsychoPy(link, win)
    if win.useRetina:
        display.fixMacRetinaDisplay()
    display.setCalibrationColors(_ink(win), win.color)
    return display


def _clear_keyboard() -> None:
    from psychopy.hardware.keyboard import Keyboard

    Keyboard().clearEvents()
