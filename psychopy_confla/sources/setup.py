"""What a lab chooses about calibration, and the window and keyboard that set-up screens borrow."""

import contextlib
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.errors import InputError, require_number
from psychopy_confla.screen import Point, Screen

POINT_COUNTS = (3, 5, 9, 13)
_DRAWN_TARGETS = ("circle", "animated")
# Seconds. ioHub can lose a key's release.
_LONGEST_HOLD = 5.0


@dataclass(frozen=True)
class SetupOptions:
    """The options of ``calibrate``. None leaves a choice to the tracker or the window."""

    #: How many points, "H3" for one row of three, or the places as shares of the screen.
    points: int | str | Sequence[Point] | None = None
    #: The shares of the screen's width and height that the points cover.
    area: Point | None = None
    #: "circle", "animated" or a picture's path.
    target: str | os.PathLike[str] = "circle"
    #: The target's diameter in pixels.
    target_size: float = 24.0
    color: Any = None
    background: Any = None
    sounds: bool = True

    def __post_init__(self) -> None:
        if self.places is None and self.points not in (None, "H3", *POINT_COUNTS):
            raise InputError(
                f"points must be 3, 5, 9, 13, 'H3' or a list of (x, y), not {self.points!r}."
            )
        for place in self.places or ():
            _require_shares("Each calibration point", place, least=0)
        if self.area is not None:
            _require_shares("The calibration area", self.area, least=0.2)
        if self.picture and not os.path.isfile(self.picture):
            raise InputError(
                f"The target must be circle, animated or a picture; there is no {self.picture}."
            )
        require_number("target_size", self.target_size, above=0)

    @property
    def places(self) -> Sequence[Point] | None:
        """The points, where they were given one by one."""
        return self.points if isinstance(self.points, list | tuple) and self.points else None

    @property
    def picture(self) -> str | None:
        return None if self.target in _DRAWN_TARGETS else str(self.target)

    def colors(self, win: Any) -> tuple[Any, Any]:
        """The target's and the background's colour, in the window's colour space."""
        from psychopy.colors import Color

        def parsed(value: Any) -> Any:
            with contextlib.suppress(ValueError, TypeError):
                if (color := Color(value, win.colorSpace)).valid:
                    return color
            raise InputError(f"{value!r} is not a colour. Give one such as 'black' or '#808080'.")

        paper = parsed(win.color if self.background is None else self.background)
        contrasting = "white" if paper.rgb1.mean() < 0.4 else "black"
        ink = parsed(contrasting if self.color is None else self.color)
        return getattr(ink, win.colorSpace), getattr(paper, win.colorSpace)


USUAL_SETUP = SetupOptions()


def _require_shares(what: str, pair: Any, least: float) -> None:
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise InputError(f"{what} is two shares of the screen, such as (0.8, 0.6), not {pair!r}.")
    for share in pair:
        require_number(f"{what}, as a share of the screen,", share, least=least, most=1)


def is_open(win: Any) -> bool:
    from psychopy import core

    return any(each() is win for each in core.openWindows)


def show_notice(win: Any, text: str, color: Any) -> None:
    from psychopy.visual import TextStim

    TextStim(win, text, units="pix", height=22, color=color, colorSpace=win.colorSpace).draw()
    win.flip()


def ask(win: Any, text: str, keys: str) -> str:
    """Show the experimenter a question until one of these keys is pressed. Escape quits."""
    from psychopy import core, event, visual

    look = {"color": USUAL_SETUP.colors(win)[0], "colorSpace": win.colorSpace}
    width = 0.8 * Screen(win, "pix").width
    question = visual.TextStim(win, text, units="pix", height=22, wrapWidth=width, **look)
    with contextlib.ExitStack() as undo:
        win.stashAutoDraw()
        undo.callback(win.retrieveAutoDraw)
        undo.callback(forget_keys)
        undo.callback(win.flip)
        event.clearEvents("keyboard")
        while not (pressed := event.getKeys([*keys, "escape"])):
            question.draw()
            win.flip()
    if pressed[0] == "escape":
        core.quit()
    return str(pressed[0])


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
