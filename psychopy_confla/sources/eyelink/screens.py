"""The EyeLink's own set-up, drift check and abort menu, drawn by SR Research's graphics package."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any
from unittest import mock

from psychopy_confla.errors import InputError, TrackerError, warn
from psychopy_confla.sources.eyelink.link import Host, import_pylink
from psychopy_confla.sources.eyelink.protocol import area_commands, was_calibrated
from psychopy_confla.sources.setup import SetupOptions, borrowed, is_open, show_notice

_ESCAPED = 27
_KEYS = "EyeLink set-up\n\nEnter: camera\nC: calibrate\nV: validate\nEscape: go on"
_ABORTED = "Please wait.\n\nThe experimenter chooses on the EyeLink's Host how to go on."


def set_up(host: Host, win: Any, options: SetupOptions) -> dict[str, Any]:
    """Camera set-up, calibration and validation. Dummy mode has none."""
    link, commands = host.link, _commands(options)
    if not link.isConnected():
        return {"calibrated": False, "problem": "The EyeLink's link is down."}
    host.go_offline()
    for command in commands:
        if reason := host.command(command):
            warn(f"The EyeLink's Host refuses {command!r} ({reason}).")
    with _graphics(link, win, options):
        if link.isConnected() < 0:
            return {"calibrated": False}
        # SR Research's screen stays blank until the first key.
        show_notice(win, _KEYS, options.colors(win)[0])
        try:
            link.doTrackerSetup()
            code, message = link.getCalibrationResult(), link.getCalibrationMessage()
        except RuntimeError as error:
            link.exitCalibration()
            problem = f"The EyeLink's set-up failed ({error}). Check its cable and Host."
            return {"calibrated": False, "problem": problem}
    said = {"tracker_message": message, "tracker_result": code}
    if was_calibrated(code, message):
        return {"calibrated": True, **said}
    problem = f"The EyeLink was not calibrated ({message or 'set-up was left without one'})."
    return {"calibrated": False, **said, "problem": problem}


def host_check(host: Host, win: Any, options: SetupOptions, x: float, y: float) -> dict[str, Any]:
    """Wait until the Host accepts a look at the target. Escape leads to set-up and back."""
    link, x, y = host.link, round(x), round(y)
    said: dict[str, Any] = {}
    with _graphics(link, win, options):
        try:
            while link.isConnected() > 0 and not link.breakPressed():
                if not _escaped_from_check(link, x, y):
                    said["tracker_message"] = link.getCalibrationMessage()
                    break
                said["went_to_setup"] = True
        except RuntimeError as error:
            # Not worth ending a session for: our own measurement follows.
            warn(f"The EyeLink's drift check failed ({error}).")
    return said


def abort_menu(host: Host, win: Any, options: SetupOptions) -> int:
    """Wait for the experimenter, who may also go to set-up, and return the trial's result."""
    with contextlib.ExitStack() as screens:
        if is_open(win):
            win.stashAutoDraw()
            screens.callback(win.retrieveAutoDraw)
            with contextlib.suppress(TrackerError):  # Only set-up needs the graphics package.
                screens.enter_context(_graphics(host.link, win, options))
            show_notice(win, _ABORTED, options.colors(win)[0])
        return host.wait_for_menu()


def _escaped_from_check(link: Any, x: float, y: float) -> bool:
    """pylink tells of Escape now by a code and now by an error."""
    try:
        return link.doDriftCorrect(x, y, 1, 1) == _ESCAPED
    except RuntimeError as error:
        if "escape" not in str(error).lower():
            raise
        return True


def _commands(options: SetupOptions) -> list[str]:
    if options.places:
        raise InputError("An EyeLink places its own points. Give their number, and an area.")
    kind = options.points if options.points == "H3" else f"HV{options.points}"
    return [f"calibration_type = {kind}"] * bool(options.points) + area_commands(options.area)


@contextlib.contextmanager
def _graphics(link: Any, win: Any, options: SetupOptions) -> Iterator[None]:
    from psychopy import logging

    pylink = import_pylink()
    with borrowed(win, options.colors(win)[1]), contextlib.ExitStack() as undo:
        # Importing SR Research's package silences the console.
        undo.callback(logging.console.setLevel, logging.console.level)
        if not (pylink.eyelink.customGraphics or pylink.eyelink.pylinkcg):
            display = _display(link, win, options)
            pylink.openGraphicsEx(display)
            undo.callback(pylink.closeGraphics)
            # After a failure, its instructions would stay on every later screen.
            undo.callback(display.clear_cal_display)
        yield


def _display(link: Any, win: Any, options: SetupOptions) -> Any:
    """A lab's own copy beside the study comes before the package, and may be years older."""
    try:
        from EyeLinkCoreGraphicsPsychoPy import EyeLinkCoreGraphicsPsychoPy as Graphics
    except ImportError as error:
        raise TrackerError(
            f"The EyeLink's screens cannot be loaded ({error}). Remove any old "
            "EyeLinkCoreGraphicsPsychoPy.py from the study's folder, and: "
            "pip install psychopy-eyelink-coregraphics"
        ) from error
    display = _with_sounds(Graphics, link, win) if options.sounds else None
    display = display or _silent(Graphics, link, win)
    settings: list[Any] = [
        ("setCalibrationColors", *options.colors(win)),
        ("setTargetSize", options.target_size),
    ]
    if win.useRetina:
        settings += [("fixMacRetinaDisplay",)]
    if options.picture:
        settings += [("setTargetType", "picture"), ("setPictureTarget", options.picture)]
    elif options.target == "animated":
        settings += [("setTargetType", "spiral")]
    for name, *values in settings:
        if hasattr(display, name):
            getattr(display, name)(*values)
        else:
            file = sys.modules[Graphics.__module__].__file__
            warn(f"{file} is too old to have {name}. Remove it to use the installed package.")
    return display


def _with_sounds(graphics: type, link: Any, win: Any) -> Any:
    try:
        return graphics(link, win)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # PsychoPy's error for a missing speaker is no Exception.
        warn(f"The EyeLink's screens are silent ({error}).")
        return None


def _silent(graphics: type, link: Any, win: Any) -> Any:
    """Older copies have no switch for sound, so they are given sounds that open no speaker."""
    module = sys.modules[graphics.__module__]
    with mock.patch.object(module, "Sound", create=True), mock.patch("psychopy.sound.Sound"):
        display = graphics(link, win)
    display.play_beep = lambda _: None
    return display
