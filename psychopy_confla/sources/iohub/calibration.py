"""Runs an ioHub plugin's calibration, and judges what it returns."""

from typing import Any

from psychopy_confla.errors import InputError, TrackerError, warn
from psychopy_confla.screen import Screen
from psychopy_confla.sources.eyelink.protocol import area_commands, was_calibrated
from psychopy_confla.sources.iohub.device import Device
from psychopy_confla.sources.setup import SetupOptions, borrowed

_LAYOUTS = {3: "THREE_POINTS", 5: "FIVE_POINTS", 9: "NINE_POINTS", 13: "THIRTEEN_POINTS"}
_OK = 200


def run(device: Device, win: Any, screen: Screen, options: SetupOptions) -> dict[str, Any]:
    """``screen`` has the units that ioHub was launched with."""
    from psychopy.hardware.eyetracker import EyetrackerCalibration

    if options.places or options.points == "H3":
        raise InputError("Through ioHub, a calibration has 3, 5, 9 or 13 points.")
    if device.model == "neon":
        return {"calibrated": False, "tracker_message": "A Neon has no calibration."}
    _pass_on_other_options(device, options)
    ink, paper = options.colors(win)
    with borrowed(win, paper):
        procedure = EyetrackerCalibration(
            win,
            device.tracker,
            _target(win, screen, options.target_size, ink, paper),
            units=screen.units,
            colorSpace=win.colorSpace,
            targetLayout=_LAYOUTS[options.points if isinstance(options.points, int) else 9],
            movementAnimation=options.target == "animated" and device.model != "eyelink",
            expandScale=1.5 if options.target == "animated" else 1,
        )
        try:
            with device.answering():
                procedure.run()
        except TrackerError as error:
            return {"calibrated": False, "problem": str(error)}
    return _judge(procedure.last)


def _pass_on_other_options(device: Device, options: SetupOptions) -> None:
    if device.model == "eyelink":
        for command in area_commands(options.area):
            device.command(command)
    elif options.area:
        warn("Through ioHub, this tracker calibrates the whole screen.")
    if options.picture:
        warn("Through ioHub, the calibration's target is a circle.")


def _target(win: Any, screen: Screen, size: float, ink: Any, paper: Any) -> Any:
    from psychopy.visual import TargetStim

    radius = screen.size_to_window(size / 2, size / 2)[1]
    target = TargetStim(
        win,
        radius=radius,
        innerRadius=radius / 4,
        fillColor=ink,
        borderColor=ink,
        innerFillColor=paper,
        innerBorderColor=paper,
        colorSpace=win.colorSpace,
        units=screen.units,
    )
    # ioHub rebuilds the target from its attributes, among which these are missing.
    target.innerFillColor = target.innerBorderColor = paper
    return target


def _judge(reply: Any) -> dict[str, Any]:
    """Each plugin answers in a form of its own."""
    if not isinstance(reply, dict):  # Pupil Core, and any plugin's error.
        worked, said = reply == _OK, f"code {reply}"
    elif "result" in reply:  # EyeLink
        said = reply.get("message") or ""
        worked = was_calibrated(reply["result"], said)
    elif "SUMMARY" in reply:  # GazePoint
        worked, said = float(reply["SUMMARY"].get("VALID_POINTS", 0)) > 0, str(reply["SUMMARY"])
    else:  # MouseGaze and Tobii
        said = str(reply.get("RESULT") or reply.get("status") or reply)
        worked = said.startswith(("CALIBRATION_OK", "calibration_status_success"))
    problem = {} if worked else {"problem": f"The tracker was not calibrated ({said})."}
    return {"calibrated": worked, "tracker_message": said, **problem}
