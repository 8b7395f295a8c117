"""One look at the target before a text, and the experimenter's choices about it."""

import math
from dataclasses import dataclass, replace

from psychopy_confla.calibration.targets import ARRIVAL, NEAR, TargetScreen
from psychopy_confla.clock import now
from psychopy_confla.core.assignment import DriftPrior
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Point
from psychopy_confla.sources.window import forget_keys

RETRY, RECALIBRATE, GO_ON = "retry", "recalibrate", "continue"
_KEYS = {"r": RETRY, "c": RECALIBRATE, "g": GO_ON}
_OFFERS = {"r": "R: try again", "c": "C: recalibrate", "g": "G: go on"}
# How well one target tells the error over the text, as a share of the screen's height.
_CHECK_SD = 0.012


@dataclass(frozen=True)
class Look:
    """``error`` is where gaze last rested, from the target. ``interrupted`` means C was pressed."""

    error: Point | None = None
    passed: bool = False
    interrupted: bool = False


class Check:
    """``tolerance`` is in lines. Without a known ``pitch``, any gaze near the target passes."""

    def __init__(
        self, reader: LineTracker, target: Point, pitch: float | None, tolerance: float
    ) -> None:
        self._reader, self._target, self._pitch = reader, target, pitch
        self._tolerance = tolerance
        options = reader.source.setup_options
        if options.background is not None:
            # A check stays on the text's background: a change of brightness would move the pupil.
            options = replace(options, color=None, background=None)
        self._screen = TargetScreen(reader.win, options)
        self._near = NEAR * self._screen.screen.height

    def look(self) -> Look:
        """Returns on the frame on which gaze has rested within the tolerance."""
        source, poll = self._reader.source, self._reader.recording.poll_outside_trial
        reach = self._tolerance * self._pitch if self._pitch else self._near
        self._screen.show([self._target])  # Uses up keys from before the check.
        self._reader.recording.skip_earlier_gaze()
        source.show_target(*self._target)
        earliest, rested = now() + ARRIVAL, None
        for error, keys in self._screen.watch(poll, self._target):
            rested = error or rested
            if "c" in keys:
                return Look(rested, interrupted=True)
            if source.tracker_fault:
                return Look()
            if error and math.hypot(*error) <= reach and now() >= earliest:
                return Look(error, passed=True)
        return Look(rested)

    def lines(self, look: Look) -> float | None:
        return math.hypot(*look.error) / self._pitch if look.error and self._pitch else None

    def prior(self, look: Look) -> DriftPrior | None:
        """After a failure it is open whether the tracker was off, or the eye."""
        if not look.error or not (look.passed or math.hypot(*look.error) < self._near):
            return None
        down, sd = look.error[1], _CHECK_SD * self._screen.screen.height
        return DriftPrior(down, sd if look.passed else math.hypot(sd, down / 2))

    def problem(self, look: Look) -> str:
        if not look.error:
            unseen = "Gaze never came to rest. Check that the tracker sees the eyes."
            return self._reader.source.tracker_fault or unseen
        across, down = look.error
        ways = {"left of": -across, "right of": across, "above": -down, "below": down}
        way = " and ".join(name for name, far in ways.items() if 2 * far >= max(ways.values()))
        if (lines := self.lines(look)) is None:
            return f"Gaze rested {math.hypot(across, down):.0f} pixels {way} the target."
        return f"Gaze rested {lines:.1f} lines {way} the target. The limit is {self._tolerance:g}."

    def ask(self, text: str, keys: str = "rcg") -> str:
        """Not space or Enter, which a participant is used to pressing."""
        offers = "     ".join(_OFFERS[key] for key in keys)
        poll = self._reader.recording.poll_outside_trial
        key = self._screen.ask(f"{text}\n\n{offers}", list(keys), poll)
        forget_keys()
        return _KEYS[key]
