"""Borrows the experiment's window and keyboard, and gives them back as they were."""

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from psychopy_confla.clock import now

# Seconds. ioHub can lose a key's release.
_LONGEST_HOLD = 5.0


def is_open(win: Any) -> bool:
    from psychopy import core

    return any(each() is win for each in core.openWindows)


def show_notice(win: Any, text: str, color: Any) -> None:
    from psychopy.visual import TextStim

    TextStim(win, text, units="pix", height=22, color=color, colorSpace=win.colorSpace).draw()
    win.flip()


@contextlib.contextmanager
def borrowed(win: Any, background: Any) -> Iterator[None]:
    """For set-up screens. No key that was pressed on them reaches the experiment."""
    with contextlib.ExitStack() as undo:
        undo.callback(forget_keys)
        undo.callback(win.clearBuffer)
        for name in ("units", "autoLog", "mouseVisible", "color"):
            undo.callback(setattr, win, name, getattr(win, name))
        win.color = background
        win.clearBuffer()
        yield


def forget_keys() -> None:
    from psychopy import event
    from psychopy.hardware import DeviceManager
    from psychopy.hardware.keyboard import KeyboardDevice

    for device in DeviceManager.devices.values():
        if isinstance(device, KeyboardDevice):
            for press in device.getKeys(waitRelease=False):
                _wait_out_escape(device, press)
                # Clearing leaves keys that are down. Without its code, no release finds this one.
                press.code = None
            device.clearEvents()
    event.clearEvents("keyboard")


def _wait_out_escape(device: Any, press: Any) -> None:
    """Builder quits at its release, and our screens would at its repeats."""
    end = now() + _LONGEST_HOLD
    while press.name == "escape" and press.duration is None and now() < end:
        time.sleep(0.01)
        device.dispatchMessages()
