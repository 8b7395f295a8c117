"""Borrows the experiment's window and keyboard, and gives them back as they were."""

import contextlib
from collections.abc import Iterator
from typing import Any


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
            # Clearing leaves keys that are still down, and Builder quits when Escape is released.
            # Without its code, a press is never matched with a release.
            for press in device.getKeys(waitRelease=False):
                press.code = None
            device.clearEvents()
    event.clearEvents("keyboard")
