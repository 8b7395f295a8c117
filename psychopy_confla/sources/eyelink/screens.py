"""The EyeLink's own set-up and drift check, drawn by SR Research's graphics package."""

import contextlib
from collections.abc import Iterator
from typing import Any

from psychopy_confla.errors import InputError, TrackerError, warn
from psychopy_confla.sources.eyelink.link import Host, import_pylink
from psychopy_confla.sources.eyelink.protocol import area_commands, was_calibrated
from psychopy_confla.sources.setup import SetupOptions, borrowed, show_notice

_ESCAPED = 27
_KEYS = "EyeLink set-up\n\nEnter: camera\nC: calibrate\nV: validate\nEscape: go on"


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
    return {"calibrated": was_calibrated(code, message), **said}


def host_check(host: Host, win: Any, options: SetupOptions, x: float, y: float) -> dict[str, Any]:
    """Wait until the Host accepts a look at the target. Escape leads to set-up and back."""
    link, x, y = host.link, round(x), round(y)
    said: dict[str, Any] = {}
    with _graphics(link, win, options):
        try:
            while link.isConnected() > 0:
                if link.doDriftCorrect(x, y, 1, 1) != _ESCAPED:
                    said["tracker_message"] = link.getCalibrationMessage()
                    break
                said["went_to_setup"] = True
        except RuntimeError as error:
            # Not worth ending a session for: our own measurement follows.
            warn(f"The EyeLink's drift check failed ({error}).")
    return said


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
    try:
        from EyeLinkCoreGraphicsPsychoPy import EyeLinkCoreGraphicsPsychoPy
    except ImportError as error:
        raise TrackerError("To calibrate: pip install psychopy-eyelink-coregraphics") from error
    display = EyeLinkCoreGraphicsPsychoPy(link, win, disableAudio=not options.sounds)
    if win.useRetina:
        display.fixMacRetinaDisplay()
    ink, paper = options.colors(win)
    display.setCalibrationColors(ink, paper)
    display.setTargetSize(options.target_size)
    if options.picture:
        display.setTargetType("picture")
        display.setPictureTarget(options.picture)
    elif options.target == "animated":
        display.setTargetType("spiral")
    return display
