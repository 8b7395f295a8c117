"""The check before a text: a look at one target, and what follows if it fails."""

import contextlib
import gc
import math
from dataclasses import replace
from typing import Any, NamedTuple

from psychopy_confla.calibration import calibrating, targets
from psychopy_confla.calibration.rest import RestingGaze
from psychopy_confla.calibration.targets import ARRIVAL, NEAR, TargetScreen, logged
from psychopy_confla.clock import now
from psychopy_confla.core.events import DriftPrior
from psychopy_confla.core.gaze import Record
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, TrackerError, require_choice, require_number, warn
from psychopy_confla.runtime.outcome import cannot_repeat
from psychopy_confla.runtime.page import Page
from psychopy_confla.runtime.session import Session
from psychopy_confla.runtime.tracker import LineTracker, require_between_trials
from psychopy_confla.screen import Point, Screen
from psychopy_confla.sources.setup import forget_keys

_RETRY, _RECALIBRATE, _GO_ON, _LATER = "retry", "recalibrate", "continue", "repeat"
# Not space or Enter, which a participant is used to pressing.
_KEYS = {"r": _RETRY, "c": _RECALIBRATE, "g": _GO_ON, "l": _LATER}
_OFFERS = {"r": "R: try again", "c": "C: recalibrate", "g": "G: go on", "l": "L: show it later"}
# How well one target tells the error over the text, as a share of the screen's height.
_CHECK_SD = 0.012
# With nobody asked, a check that cannot be passed must still end.
_MOST_RECALIBRATIONS = 2


def check_drift(
    reader: LineTracker,
    pos: Point | str = (0, 0),
    *,
    on_tracker: bool = False,
    tolerance: float = 1.0,
    on_failure: str | None = None,
) -> dict[str, Any]:
    """Show a target until gaze rests on it, and learn the drift there. Returns what is logged.

    After a failed check, and after a bad trial, ``on_failure`` says what follows:

    "ask"
        The screen says why, and waits for the experimenter.
    "calibrate"
        It recalibrates and tries again, at most twice, and then goes on.
    "repeat"
        The text is shown later, as far as the limit on repeats allows. After a bad trial, the
        suggestion to recalibrate is only printed.
    "continue"
        It prints a warning and goes on.

    Going on after a failure discards the drift known so far. If gaze did rest within 15 % of the
    screen's height of the target, the trial starts from that error, with wide doubt. The mouse is
    taken to be exact, so nothing is corrected for it. A replay is never checked: its ``passed`` is
    None.

    Args:
        reader: A LineTracker between trials.
        pos: The target's place in the window's units, or "start" for the first letter of the first
            text as it is now. Recording then runs on, into ``reader.start()``.
        on_tracker: Run an EyeLink's own check first.
        tolerance: How far from the target gaze may rest, in lines: at most 10.
        on_failure: "ask" (usual at "start"), "calibrate", "continue" (usual elsewhere), or at
            "start" also "repeat". A text that is put off until later has ``reader.aborted``.

    Example:
        >>> check_drift(reader, "start")["passed"]
        True
        >>> reader.start()
    """
    require_between_trials(reader)
    leads_into_text, pitch = isinstance(pos, str), None
    on_failure = on_failure or ("ask" if leads_into_text else "continue")
    require_choice("on_failure", on_failure, ("ask", "calibrate", "continue", _LATER))
    if on_failure == _LATER and not leads_into_text:
        raise InputError('Only a check at "start" can put its text off. Choose another on_failure.')
    tolerance = require_number("The tolerance, in lines,", tolerance, above=0, most=10)
    with contextlib.ExitStack() as undo:
        if isinstance(pos, str):
            require_choice("target position", pos, ("start",))
            page = Page(reader)
            undo.callback(page.close)
            target, pitch = _first_letter(page.layout), page.layout.pitch * (not page.layout.lone)
        else:
            target = Screen(reader.win).from_window(*pos)
            undo.callback(Session.of(reader.source).link.stop_recording)
        undo.enter_context(targets.hidden(reader))
        check = _Check(reader, target, pitch or targets.line_pitch(reader), tolerance, on_failure)
        result = check.run(leads_into_text, on_tracker)
    return logged(reader, "drift_check", result)


class _Attempt(NamedTuple):
    """``error`` is where gaze last rested, from the target. ``interrupted`` means C was pressed."""

    error: Point | None = None
    passed: bool = False
    interrupted: bool = False


class _Check:
    """Without a known ``pitch``, any gaze near the target passes."""

    def __init__(
        self, reader: LineTracker, at: Point, pitch: float | None, tolerance: float, on_failure: str
    ) -> None:
        self._reader, self._session, self._target = reader, Session.of(reader.source), at
        self._pitch, self._tolerance, self._on_failure = pitch, tolerance, on_failure
        self._attempts = self._recalibrations = 0
        options = self._session.setup_options
        if options.background is not None:
            # A check stays on the text's background: a change of brightness would move the pupil.
            options = replace(options, color=None, background=None)
        self._screen = TargetScreen(reader.win, options)
        self._near = NEAR * self._screen.screen.height
        self._reach = tolerance * pitch if pitch else self._near

    def run(self, leads_into_text: bool, on_tracker: bool) -> dict[str, Any]:
        """Try until the check is passed, or until it is decided to go on."""
        session, source, said = self._session, self._session.source, {}
        session.clear_for_setup()
        while True:
            if source.follows_targets:
                self._suggest_recalibrating()
            if leads_into_text:
                self._reader.prepare(record=False)
                gc.collect()  # Or it may come between the target and the text.
            if on_tracker:
                calibrating.run_own_screens(session, source.run_drift_check, *self._target)
                said = source.setup_result()
            session.link.start_recording()
            if not source.follows_targets:
                return {**self._result(_Attempt()), "passed": None, **said}
            self._attempts += 1
            attempt = self._attempt()
            choice = _GO_ON if attempt.passed else self._after_failure(attempt, leads_into_text)
            if choice == _LATER:
                self._reader.stop()
                self._reader.repeat("failed check", abort=True)
            if choice in (_GO_ON, _LATER):
                session.drift_prior = self._prior(attempt, leads_into_text)
                return {**self._result(attempt), **said}
            session.link.stop_recording()
            session.reconnect()
            if choice == _RECALIBRATE:
                self._recalibrate()

    def _attempt(self) -> _Attempt:
        """Returns on the frame on which gaze has rested within the tolerance."""
        source = self._session.source
        self._rest = RestingGaze(self._target, self._reach, self._screen.screen.height)
        self._screen.show([self._target])  # Uses up keys from before the check.
        self._session.link.skip_earlier_gaze(self._reader.log)
        source.show_target(*self._target)
        earliest, rested = now() + ARRIVAL, None
        for error, keys in self._screen.watch(self._poll, self._rest):
            rested = error or rested
            if "c" in keys:
                return _Attempt(rested, interrupted=True)
            if source.tracker_fault:
                return _Attempt()
            if error and math.hypot(*error) <= self._reach and now() >= earliest:
                return _Attempt(error, passed=True)
        return _Attempt(None if self._rest.is_fleeting else rested)

    def _suggest_recalibrating(self) -> None:
        doubt, self._session.calibration_doubt = self._session.calibration_doubt, None
        if not doubt:
            return
        text, choice = f"{doubt} Recalibrating is suggested.", _GO_ON
        if self._on_failure == "ask":
            choice = self._ask(text, "cg", "calibration")
        elif self._on_failure == "calibrate":
            choice = _RECALIBRATE
        else:
            warn(text)
        logged(self._reader, "recalibration_suggested", {"reason": doubt, "choice": choice})
        if choice == _RECALIBRATE:
            self._recalibrate()

    def _after_failure(self, attempt: _Attempt, leads_into_text: bool) -> str:
        problem, choice = self._problem(attempt), _GO_ON
        may_recalibrate = self._recalibrations < _MOST_RECALIBRATIONS
        showing = self._reader.course.current() if self._reader.course else None
        may_wait = leads_into_text and not cannot_repeat(self._reader, showing)
        if (session := self._session).source.was_aborted():
            # No trial has begun that could be repeated or skipped, so only End differs.
            chosen, choice = session.await_choice(), _RETRY
            session.obey(logged(self._reader, "aborted", {"choice": chosen})["choice"])
        elif attempt.interrupted or (self._on_failure == "calibrate" and may_recalibrate):
            choice = _RECALIBRATE
        elif self._on_failure == "ask":
            choice = self._ask(f"The check failed. {problem}", "rcg" + "l" * may_wait, "check")
        else:
            choice = _LATER if self._on_failure == _LATER and may_wait else _GO_ON
            warn(f"The drift check failed. {problem}")
        details = {**self._result(attempt), "problem": problem, "choice": choice}
        logged(self._reader, "drift_check_failed", details)
        return choice

    def _recalibrate(self) -> None:
        self._recalibrations += 1
        try:
            calibrating.run_calibration(self._reader)
        except TrackerError as error:
            # A missing package must not end the study half way.
            calibrating.report_calibration(
                self._reader, {"calibrated": False, "problem": str(error)}
            )

    def _prior(self, attempt: _Attempt, at_first_letter: bool) -> DriftPrior | None:
        """After a failure it is open whether the tracker was off, or the eye."""
        before = self._session.drift_prior
        noise = before.noise if before else None
        if not attempt.error or not (attempt.passed or math.hypot(*attempt.error) < self._near):
            return DriftPrior(0.0, 0.0, noise=noise) if noise else None
        down = attempt.error[1]
        sd = math.hypot(_CHECK_SD * self._screen.screen.height, self._rest.doubt)
        if attempt.passed:
            return DriftPrior(down, sd, measured=at_first_letter, noise=noise)
        return DriftPrior(down, math.hypot(sd, down / 2), noise=noise)

    def _problem(self, attempt: _Attempt) -> str:
        if attempt.interrupted:
            return "Recalibrating was asked for."
        if not attempt.error:
            return self._session.source.tracker_fault or self._rest.why_not()
        across, down = attempt.error
        ways = {"left of": -across, "right of": across, "above": -down, "below": down}
        way = " and ".join(name for name, far in ways.items() if 2 * far >= max(ways.values()))
        if (lines := self._result(attempt)["error_lines"]) is None:
            return f"Gaze rested {math.hypot(across, down):.0f} pixels {way} the target."
        return f"Gaze rested {lines:.1f} lines {way} the target. The limit is {self._tolerance:g}."

    def _result(self, attempt: _Attempt) -> dict[str, Any]:
        (x, y), error = self._target, attempt.error
        return {
            "x": x,
            "y": y,
            "error_x": error and error[0],
            "error_y": error and error[1],
            "error_lines": math.hypot(*error) / self._pitch if error and self._pitch else None,
            "passed": attempt.passed,
            "attempts": self._attempts,
            "recalibrations": self._recalibrations,
        }

    def _ask(self, text: str, keys: str, about: str) -> str:
        offers = "     ".join(_OFFERS[key] for key in keys)
        logged(self._reader, "asked", {"text": text, "about": about})
        key = self._screen.ask(f"{text}\n\n{offers}", list(keys), self._poll)
        forget_keys()
        return _KEYS[key]

    def _poll(self) -> list[Record]:
        return self._session.link.poll_between_trials(self._reader.log)


def _first_letter(layout: Layout) -> Point:
    """The middle of the letter that is read first."""
    line = layout.lines[0]
    if line.characters:
        return (line.characters[0].left + line.characters[0].right) / 2, line.centre
    half = layout.character_width / 2
    return line.right - half if layout.rtl else line.left + half, line.centre
