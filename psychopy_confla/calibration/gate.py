"""Decides what follows each attempt at a check."""

import gc
import warnings
from typing import Any

from psychopy_confla.calibration.check import GO_ON, RECALIBRATE, Check, Look
from psychopy_confla.calibration.running import logged, report_calibration, run_calibration
from psychopy_confla.errors import TrackerError
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Point

# With nobody asked, a check that cannot be passed must still end.
_MOST_RECALIBRATIONS = 2


class Gate:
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
        logged(self._reader, "recalibration_suggested", {"reason": doubt, "choice": choice})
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
        logged(self._reader, "drift_check_failed", details)
        return choice

    def _recalibrate(self) -> None:
        self._recalibrations += 1
        try:
            run_calibration(self._reader)
        except TrackerError as error:
            # A missing package must not end the study half way.
            report_calibration(self._reader, {"calibrated": False, "problem": str(error)})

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
