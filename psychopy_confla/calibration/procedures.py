"""Calibration and drift checks, for whichever source a LineTracker has."""

import contextlib
import dataclasses
import gc
import warnings
from collections.abc import Iterator
from typing import Any

from psychopy_confla.calibration.check import GO_ON, RECALIBRATE, Check, Look
from psychopy_confla.calibration.lines import first_letter, line_pitch
from psychopy_confla.calibration.points import calibrate_on_points
from psychopy_confla.clock import now
from psychopy_confla.errors import InputError, TrackerError, require_choice, require_number
from psychopy_confla.runtime.page import read_page
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Point, Screen
from psychopy_confla.sources.setup import SetupOptions

# With nobody asked, a check that cannot be passed must still end.
_MOST_RECALIBRATIONS = 2


def calibrate(reader: LineTracker, **options: Any) -> dict[str, Any]:
    """Run the tracker's calibration, and forget the drift learnt so far. Returns what is logged.

    The options are ``points``, ``area``, ``target``, ``target_size``, ``color``, ``background``
    and ``sounds``. Each holds for later calibrations too, until it is given again.
    """
    _require_between_trials(reader)
    source = reader.source
    for name in options:
        require_choice("calibration option", name, vars(SetupOptions()))
    chosen = dataclasses.replace(source.setup_options, **options)
    chosen.colors(reader.win)  # Refuses a wrong colour, also where nothing will be drawn.
    source.setup_options = chosen
    reader.recording.settle()
    return _calibrate(reader)


def check_drift(
    reader: LineTracker,
    pos: Point | str = (0, 0),
    *,
    on_tracker: bool = False,
    tolerance: float = 1.0,
    on_failure: str | None = None,
) -> dict[str, Any]:
    """Show a target until gaze rests within ``tolerance`` lines of it. Returns what is logged.

    ``pos`` is in the window's units, or "start" for the first letter of the text as it is now;
    recording then runs on, into ``reader.start()``. ``on_failure`` is "ask" (usual at "start"),
    "calibrate" or "continue" (usual elsewhere). ``on_tracker`` runs an EyeLink's own check first.
    """
    _require_between_trials(reader)
    leads_into_text = isinstance(pos, str)
    on_failure = on_failure or ("ask" if leads_into_text else "continue")
    require_choice("on_failure", on_failure, ("ask", "calibrate", "continue"))
    tolerance = require_number("tolerance", tolerance, above=0)
    if isinstance(pos, str):
        require_choice("target position", pos, ("start",))
        layout = read_page(reader.textbox, reader.observers)
        target, pitch = first_letter(layout), layout.pitch if layout.lines[1:] else None
    else:
        target, pitch = Screen(reader.win).from_window(*pos), None
    pitch = pitch or line_pitch(reader)
    gate = _Gate(reader, target, Check(reader, target, pitch, tolerance), on_failure)
    try:
        with _hidden(reader.textbox):
            result = gate.run(leads_into_text, on_tracker)
    finally:
        if not leads_into_text:
            reader.recording.stop()
    return _logged(reader, "drift_check", result)


class _Gate:
    """Repeats a check until it is passed, or until it is decided to go on."""

    def __init__(self, reader: LineTracker, target: Point, check: Check, on_failure: str) -> None:
        self._reader, self._target, self._check = reader, target, check
        self._on_failure = on_failure
        self._attempts = self._recalibrations = 0

    def run(self, leads_into_text: bool, on_tracker: bool) -> dict[str, Any]:
        reader, source = self._reader, self._reader.source
        reader.recording.settle()
        said: dict[str, Any] = {}
        while True:
            if source.follows_targets:
                self._suggest_recalibrating()
            if leads_into_text:
                reader.prepare(record=False)
                gc.collect()  # Or it may come between the target and the text.
            if on_tracker:
                source.run_drift_check(*self._target)
                said = source.setup_result()
            reader.recording.start()
            if not source.follows_targets:
                return {**self._result(Look()), "passed": None, **said}
            self._attempts += 1
            look = self._check.look()
            choice = GO_ON if look.passed else self._after_failure(look)
            if choice == GO_ON:
                source.drift_prior = self._check.prior(look)
                return {**self._result(look), **said}
            reader.recording.stop()
            source.reconnect()
            if choice == RECALIBRATE:
                self._recalibrate()

    def _suggest_recalibrating(self) -> None:
        source = self._reader.source
        doubt, source.calibration_doubt = source.calibration_doubt, None
        if not doubt:
            return
        text, choice = f"{doubt} Recalibrating is suggested.", GO_ON
        if self._on_failure == "ask":
            choice = self._check.ask(text, "cg")
        elif self._on_failure == "calibrate":
            choice = RECALIBRATE
        else:
            warnings.warn(text, stacklevel=4)
        _logged(self._reader, "recalibration_suggested", {"reason": doubt, "choice": choice})
        if choice == RECALIBRATE:
            self._recalibrate()

    def _after_failure(self, look: Look) -> str:
        problem = "Recalibrating was asked for." if look.interrupted else self._check.problem(look)
        if look.interrupted:
            choice = RECALIBRATE
        elif self._on_failure == "ask":
            choice = self._check.ask(problem)
        elif self._on_failure == "calibrate" and self._recalibrations < _MOST_RECALIBRATIONS:
            choice = RECALIBRATE
        else:
            choice = GO_ON
            warnings.warn(f"The drift check failed. {problem}", stacklevel=4)
        details = {**self._result(look), "problem": problem, "choice": choice}
        _logged(self._reader, "drift_check_failed", details)
        return choice

    def _recalibrate(self) -> None:
        self._recalibrations += 1
        try:
            _calibrate(self._reader)
        except TrackerError as error:
            # A missing package must not end the study half way.
            _report(self._reader, {"calibrated": False, "problem": str(error)})

    def _result(self, look: Look) -> dict[str, Any]:
        (x, y), (across, down) = self._target, look.error or (None, None)
        return {
            "x": x,
            "y": y,
            "error_x": across,
            "error_y": down,
            "error_lines": self._check.lines(look),
            "passed": look.passed,
            "attempts": self._attempts,
            "recalibrations": self._recalibrations,
        }


def _calibrate(reader: LineTracker) -> dict[str, Any]:
    source = reader.source
    with _hidden(reader.textbox):
        if tracker := source.point_calibration():
            result = calibrate_on_points(reader, tracker)
        else:
            result = {"calibrated": source.run_setup(), **source.setup_result()}
    source.drift_prior = source.calibration_doubt = None
    return _report(reader, result)


def _report(reader: LineTracker, result: dict[str, Any]) -> dict[str, Any]:
    if "problem" in result:
        warnings.warn(result["problem"], stacklevel=4)
    return _logged(reader, "calibration", result)


@contextlib.contextmanager
def _hidden(textbox: Any) -> Iterator[None]:
    """A text that draws itself would be read before its trial."""
    with contextlib.ExitStack() as undo:
        if getattr(textbox, "autoDraw", False):
            textbox.autoDraw = False
            undo.callback(setattr, textbox, "autoDraw", True)
        yield


def _require_between_trials(reader: LineTracker) -> None:
    if reader.trial:
        raise InputError(f"A trial is running. Call {reader.name}.stop() first.")


def _logged(reader: LineTracker, kind: str, result: dict[str, Any]) -> dict[str, Any]:
    if reader.log:
        reader.log.note(kind, now(), **result)
    return result
