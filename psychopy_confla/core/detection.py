"""Finds fixations in gaze samples as they arrive, at 30 to 2000 Hz.

Samples are averaged down to at most about 250 a second. The eye is moving when its step from a
moment ago, or its distance from the fixation so far, exceeds a threshold that follows the noise.
Only sample times are used, so the result does not depend on how samples are grouped into frames.

Samples are averaged down to about 250 Hz. The eye is moving when its speed or its distance from the
fixation so far passes a threshold, set in characters and raised to follow the noise. It has landed
after 15 ms at rest (50 ms after a blink). The landing is then scored without changing the model, at
the place where the eye came to rest unless it has slid on since. It is scored again whenever its
mean has moved by 0.4 characters. The fixation enters the model when it ends, unless it lasted under
30 ms. Gaps of up to 75 ms are bridged.
"""

import bisect
import enum
import math
import statistics
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from psychopy_confla.core.events import Gap
from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout

# Seconds.
_BIN = 0.0035
_SMOOTH_BELOW = 0.006
_STEP_SPAN = 0.007
_SETTLE = 0.015
_SETTLE_AFTER_GAP = 0.05  # Gaze slides back for a while as the eyelid opens.
_SHORTEST_FIXATION = 0.03
_LONGEST_BRIDGE = 0.075
_LONGEST_BLINK = 0.5
_CLOCK_RESTART = 0.5
_NOISE_FROM = 0.12
_ONSET_REACH = 0.025

# Characters. A character is about a third of a degree.
_SLOWEST_SACCADE = 65.0  # A second.
_SACCADE_END = 150.0  # A second.
_SMALLEST_STEP = 1.0  # Caps the above at low rates, where a saccade fits between two samples.
_FIXATION_RADIUS = 1.6
_SAME_PLACE = 0.6
_RESCORE_AFTER = 0.4
_FORESEE_AFTER = 0.3
_FORESEEN_ACROSS, _FORESEEN_DOWN = 1.5, 0.3

# Multiples of the median step, which is noise since the eye mostly rests.
_NOISY_STEP = 3.2
_NOISY_RADIUS = 2.4
_NOISY_SAME_PLACE = 1.3
_STEPS = 256
_RENEW_EVERY = 32
# The median step of white noise that has a standard deviation of 1 along each axis.
_MEDIAN_STEP = 2 * math.sqrt(math.log(2))


class Phase(enum.Enum):
    """What the eye is doing, as far as the newest samples tell."""

    MOVING = enum.auto()
    SETTLING = enum.auto()
    FIXATING = enum.auto()


@dataclass(frozen=True, slots=True)
class Settled:
    """The fixation in progress, so far: at landing, and again whenever its mean has moved.

    ``foreseen`` is the same as it was ``coming`` a moment ago, unless it has moved on since.
    """

    fixation: Fixation
    landing: bool
    foreseen: Fixation


Finding = Settled | Fixation | Gap


class _Position(NamedTuple):
    """The mean of some samples, the last of them taken at ``time``."""

    x: float
    y: float
    time: float


class _Run:
    """Consecutive positions at rest.

    Smoothing shows both of their ends late: the eye rested from ``onset`` to ``offset``.
    """

    __slots__ = ("count", "end", "offset", "onset", "peak_velocity", "start", "x", "y")

    def __init__(self, x: float, y: float, time: float, peak_velocity: float | None) -> None:
        self.x, self.y, self.count = x, y, 1
        self.onset = self.start = self.offset = self.end = time
        self.peak_velocity = peak_velocity

    def add(self, x: float, y: float, time: float, count: int = 1) -> None:
        self.count += count
        self.x += (x - self.x) * count / self.count
        self.y += (y - self.y) * count / self.count
        self.end = time

    def distance(self, x: float, y: float) -> float:
        return math.hypot(x - self.x, y - self.y)

    def fixation(self) -> Fixation:
        return Fixation(self.x, self.y, self.onset, self.end, self.peak_velocity)


def character_scale(layout: Layout) -> float:
    """Pixels in a character, held below half a line so that a change of line is a saccade."""
    return min(layout.character_width, 0.4 * layout.pitch)


class Noise:
    """The median of the recent steps, which is noise since the eye mostly rests."""

    def __init__(self) -> None:
        self.step = 0.0
        self.count = 0
        self._recent: deque[float] = deque()
        # Kept in order, since sorting now and then would slow those frames down.
        self._ordered: list[float] = []
        self._medians: list[float] = []

    @property
    def overall(self) -> float | None:
        """The standard deviation along one axis, over all steps; None if there were too few."""
        return statistics.median(self._medians) / _MEDIAN_STEP if self._medians else None

    def add(self, step: float, *, trusted: bool = True) -> None:
        """A step that is not yet ``trusted`` is kept, but changes no estimate."""
        recent, ordered = self._recent, self._ordered
        recent.append(step)
        bisect.insort(ordered, step)
        if len(recent) > _STEPS:
            del ordered[bisect.bisect_left(ordered, recent.popleft())]
        self.count += 1
        due = self.count % _RENEW_EVERY == 0
        # Later the median is too steady to need each step.
        if trusted and (due or self.count < 2 * _RENEW_EVERY):
            self.step = ordered[(len(ordered) - 1) // 2]
            if due:
                self._medians.append(self.step)


class FixationDetector:
    """Push samples in; get landings, finished fixations and gaps out.

    ``character`` is the width of a character in pixels, to which all distances are scaled.
    """

    _sum_x: float
    _sum_y: float
    _count: int
    _last_bin: _Position

    def __init__(self, character: float) -> None:
        self._character = character
        self._interval, self._intervals = 1 / 30, 0
        self._last_time = -math.inf
        self._last_valid = math.nan
        self._lost_samples = 0
        self.noise, self._unsmoothed_noise = Noise(), Noise()
        self._open: _Run | None = None
        self._announced = (0.0, 0.0)
        #: So that scoring can begin early: the fixation that gaze has left, as it will be reported,
        #: and the one that is likely to be announced next.
        self.ending: Fixation | None = None
        self.coming: Fixation | None = None
        self._forget_motion(_SETTLE)

    @property
    def current(self) -> Fixation | None:
        """The latest fixation, until it is reported as finished."""
        return self._open.fixation() if self._open else None

    def push(self, sample: Sample) -> list[Finding]:
        """Take the next sample. One that is older than the last is dropped."""
        time = sample.time
        elapsed = time - self._last_time
        found: list[Finding] = []
        if 0 <= elapsed < _LONGEST_BLINK:
            self._intervals += 1
            weight = 0.1 if self._intervals > 10 else 1 / self._intervals
            most = 4 * self._interval + _BIN
            self._interval += weight * ((elapsed if elapsed < most else most) - self._interval)
        elif not math.isfinite(time) or -_CLOCK_RESTART < elapsed < 0:
            return found
        elif elapsed < 0:
            # The clock was reset, or one stamp lay far ahead; waiting for it would lose the trial.
            found = self.finish()
        self._last_time = time
        if math.isnan(self._last_valid):
            self._last_valid = time

        valid = math.isfinite(sample.x + sample.y)
        missing = time - self._last_valid
        if missing > _LONGEST_BRIDGE and missing > 2.6 * self._interval:
            self._close(found)
            self._forget_motion(_SETTLE_AFTER_GAP)
            if valid:
                found.append(self._gap(time))
        if not valid:
            self._lost_samples += 1
            return found
        self._last_valid, self._lost_samples = time, 0

        self._sum_x += sample.x
        self._sum_y += sample.y
        self._count += 1
        if time - self._last_bin.time >= _BIN:
            x, y = self._sum_x / self._count, self._sum_y / self._count
            self._sum_x = self._sum_y = 0.0
            self._count = 0
            self._advance(x, y, time, found)
            self.phase = self._phase()
        return found

    def finish(self) -> list[Finding]:
        """End the fixation or the gap in progress."""
        found: list[Finding] = []
        self._close(found)
        if self._last_time - self._last_valid > _LONGEST_BRIDGE:
            found.append(self._gap(self._last_time))
        self._last_valid, self._lost_samples = math.nan, 0
        self._forget_motion(_SETTLE)
        return found

    def _forget_motion(self, settle: float) -> None:
        self._settle = settle
        self._sum_x = self._sum_y = 0.0
        self._count = 0
        self._last_fast, self._heading = -math.inf, (0.0, 0.0)
        self._last_bin = _Position(0.0, 0.0, -math.inf)
        self._recent: deque[_Position] = deque()
        self._rest: _Run | None = None
        self.phase = Phase.MOVING
        self.coming = None
        self._peak_velocity: float | None = None

    def _phase(self) -> Phase:
        if self._rest is None or self._rest.count == 1:
            return Phase.MOVING
        return Phase.FIXATING if self._rest is self._open else Phase.SETTLING

    def _gap(self, end: float) -> Gap:
        duration = end - self._last_valid
        if self._lost_samples * self._interval < duration / 4:
            return Gap(self._last_valid, end, "no_data")
        return Gap(self._last_valid, end, "blink" if duration <= _LONGEST_BLINK else "lost")

    def _advance(self, x: float, y: float, time: float, found: list[Finding]) -> None:
        """Classify one averaged position."""
        previous, self._last_bin = self._last_bin, _Position(x, y, time)
        fast = time - previous.time < _SMOOTH_BELOW
        if fast:
            self._watch_speed(previous, self._last_bin)
            x, y = (x + previous.x) / 2, (y + previous.y) / 2
        moving = self._is_moving(_Position(x, y, time), fast)
        rest = self._rest
        radius = max(_FIXATION_RADIUS * self._character, _NOISY_RADIUS * self.noise.step)
        if rest is None or moving or rest.distance(x, y) > radius:
            # Every position in a saccade may turn out to be the first of the next fixation.
            self._rest = _Run(x, y, time, self._peak_velocity)
            self.ending = self.ending or self._finished()
            self._foresee_landing(previous, self._last_bin)
            if self._open and time - self._open.end > max(_LONGEST_BRIDGE, 3 * self._interval):
                self._close(found)
            return
        rest.add(x, y, time)
        rest.offset = previous.time if fast else time
        if rest is self._open:
            moved = rest.distance(*self._announced) / self._character
            if moved > _RESCORE_AFTER:
                self._announce(rest, False, found)
            elif moved > _FORESEE_AFTER:
                self.coming = self.coming or rest.fixation()
        elif time - rest.start >= self._settle:
            self._land(rest, found)
        else:
            self.coming = self.coming or rest.fixation()

    def _foresee_landing(self, previous: _Position, position: _Position) -> None:
        """Smoothing shows the end of a saccade late, so the newest step is asked."""
        step = math.hypot(position.x - previous.x, position.y - previous.y)
        slow = step < _SACCADE_END * self._character * (position.time - previous.time)
        if not (slow and self._last_fast > position.time - _ONSET_REACH):
            self.coming = None
        elif not self.coming:
            self.coming = Fixation(position.x, position.y, position.time, position.time)

    def _watch_speed(self, previous: _Position, position: _Position) -> None:
        """Note when a saccade last went on. A swing back belongs to it, a slow glide does not."""
        across, down = position.x - previous.x, position.y - previous.y
        step = math.hypot(across, down)
        self._unsmoothed_noise.add(step)
        if step <= _NOISY_STEP * self._unsmoothed_noise.step:
            return
        speed = step / (position.time - previous.time) / self._character
        middle = (previous.time + self._interval + position.time) / 2  # Of the averaged samples.
        if speed > _SACCADE_END:
            self._last_fast, self._heading = middle, (across, down)
        elif speed > _SLOWEST_SACCADE and across * self._heading[0] + down * self._heading[1] < 0:
            self._last_fast = middle

    def _is_moving(self, position: _Position, fast: bool) -> bool:
        recent = self._recent
        recent.append(position)
        if len(recent) == 1:
            return False
        while position.time - recent[1].time >= _STEP_SPAN:
            recent.popleft()
        step = math.hypot(position.x - recent[0].x, position.y - recent[0].y)
        span = position.time - recent[0].time
        # The first steps may all be saccade.
        watched = (self.noise.count + 1) * max(self._interval, _BIN)
        self.noise.add(step, trusted=watched >= _NOISE_FROM)
        least = min(_SLOWEST_SACCADE * span, _SMALLEST_STEP) * self._character
        if step <= least or step <= _NOISY_STEP * self.noise.step:
            return False
        if fast:  # Slower sampling misses a saccade's peak.
            self._peak_velocity = max(self._peak_velocity or 0.0, step / span)
        return True

    def _land(self, rest: _Run, found: list[Finding]) -> None:
        self._settle, self._peak_velocity = _SETTLE, None
        same_place = max(_SAME_PLACE * self._character, _NOISY_SAME_PLACE * self.noise.step)
        if self._open and self._open.distance(rest.x, rest.y) <= same_place:
            # Gaze came back: that was a spike of noise, not a saccade.
            self._open.add(rest.x, rest.y, rest.end, rest.count)
            self._open.offset = rest.offset
            self._rest, self.ending, self.coming = self._open, None, None
            return
        if abs(self._last_fast - rest.start) <= _ONSET_REACH:
            earliest = self._open.end + self._interval if self._open else -math.inf
            rest.onset = max(self._last_fast, earliest)
        self._close(found)
        self._open = rest
        self._announce(rest, True, found)

    def _announce(self, run: _Run, landing: bool, found: list[Finding]) -> None:
        self._announced = (run.x, run.y)
        fixation = run.fixation()
        foreseen, self.coming = self.coming or fixation, None
        across, down = abs(run.x - foreseen.x), abs(run.y - foreseen.y)
        holds = max(across / _FORESEEN_ACROSS, down / _FORESEEN_DOWN) <= self._character
        found.append(Settled(fixation, landing, foreseen if holds else fixation))

    def _finished(self) -> Fixation | None:
        if not ((run := self._open) and run.end - run.start >= _SHORTEST_FIXATION):
            return None
        return Fixation(run.x, run.y, run.onset, run.offset, run.peak_velocity)

    def _close(self, found: list[Finding]) -> None:
        if finished := self.ending or self._finished():
            found.append(finished)
        self._open = self.ending = None
