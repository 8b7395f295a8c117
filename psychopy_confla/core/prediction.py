"""Where a window should be: on the coming landing in a saccade, and still in a fixation.

A saccade is taken to have begun once gaze has gone 0.7 characters, and at its speed would within 12
ms pass what a microsaccade does: 2.6 characters forwards, or 4 backwards. An earlier start would
put the window in place sooner, but would also make it jump within fixations.

From then on, gaze is compared with moments of known saccades, by how far it has come and by its
steps over the last 22 ms. Each moment votes for the way that its saccade still had to go, and the
more alike it is, the more its vote counts. The window goes where most votes lie within 2.5
characters. A return sweep is measured from the start of the next line, since it lands a few letters
in.

At first, the known saccades are 130 made-up ones with the usual lengths, speeds and overshoots of
reading. Each of the reader's own is added and counts eight times as much, and the last hundred or
two are kept for the session. Arabadzhiyska et al. (2017) likewise learn a model for each viewer.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from psychopy_confla.core.aim import Aim
from psychopy_confla.core.detection import Noise, Phase, character_scale
from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.saccades import LAGS, MOMENT, Floats, Moments, Saccades

# Times lie between those of a tracker's samples, so that rounding decides nothing.
# Seconds: over which a step is measured, and how far a flight's samples reach back.
_SPAN, _HISTORY = 0.0037, 0.0302
# Prediction does not help with more seconds between samples, or a median step of more characters.
_SLOWEST, _NOISIEST = 0.0092, 0.4
_STEPS_TO_JUDGE = 32
# A saccade has begun once gaze has gone so many characters, in a step of so many median ones...
_GONE, _NOISY_TAKE_OFF = 0.7, 6.5
# ...and at its speed would within so many seconds pass what a microsaccade does, either way.
_LOOKING_AHEAD, _MICROSACCADE = 0.012, {1: 2.6, -1: 4.0}
# Characters. The window stays for a landing that is nearer, and for slow gaze that is.
_NOT_WORTH_MOVING, _NOT_WORTH_FOLLOWING = 1.2, 2.0
# Seconds after take-off: the detector has seen any real saccade, and none lasts longer.
_SEEN_BY, _LONGEST = 0.0122, 0.1302
# Seconds of fixation that tell where a saccade has landed.
_LEARNT_AFTER = 0.0802


@dataclass
class _Flight:
    """``way`` is the sign of its steps in x. ``moments`` index the samples to predict from."""

    way: int
    line: int
    launch: float
    times: list[float]
    xs: list[float]
    moments: list[int]
    #: The start of the next line, once this is taken for a return sweep.
    goal: float | None = None
    settling: bool = False
    landing: float | None = None

    @property
    def origin(self) -> float:
        return self.launch if self.goal is None else self.goal


class Predictor:
    """Goes ahead of an ``Aim``, and has the aim's place wherever it cannot do better.

    A landing is worked out only when ``place`` is asked for, and asking changes no later answer.
    """

    def __init__(self, layout: Layout, aim: Aim, saccades: Saccades) -> None:
        self.saccades = saccades
        self._layout, self._aim, self._character = layout, aim, character_scale(layout)
        self._recent: deque[Sample] = deque()
        self._step: deque[Sample] = deque()
        self._noise, self._noise_at, self._helps = Noise(), -math.inf, False
        self._rest = math.nan
        self._flight: _Flight | None = None
        #: The last flight, until the fixation after it has lasted long enough to learn from.
        self._landed: _Flight | None = None

    @property
    def predicting(self) -> bool:
        return self._flight is not None

    @property
    def place(self) -> tuple[int, float] | None:
        """The line, and x in pixels; None until a fixation has had a line."""
        if flight := self._flight:
            if flight.landing is None:
                flight.landing = self._predict(flight)
            return flight.line, flight.landing
        if (line := (aim := self._aim).line) is None:
            return None
        stays = aim.landed or (self._helps and self._is_near(line, aim.x, _NOT_WORTH_FOLLOWING))
        return line, self._rest if stays else aim.x

    def follow(self, sample: Sample, phase: Phase, fixation: Fixation | None) -> None:
        """Take the sample that the aim has just taken, and the latest fixation."""
        if self._recent and not 0 <= sample.time - self._recent[-1].time <= _SEEN_BY:
            self._recent.clear()
            self._step.clear()
            self.give_up()
        if not self._aim.sees:
            return
        self._remember(sample)
        if self._flight:
            self._fly(self._flight, sample, phase)
        elif fixation and self._helps:
            if self._landed and fixation.end - fixation.start >= _LEARNT_AFTER:
                self._learn(self._landed, fixation)
            if sample.time - fixation.end <= _SEEN_BY:
                self._watch_for_take_off(sample)

    def land(self, fixation: Fixation, line: int) -> None:
        """As the aim's ``land``, and just before it."""
        flight, goes_on = self._flight, fixation.start == self._aim.launch.start
        if flight and goes_on and line == self._aim.launch_line:
            return  # The detector has yet to see this saccade.
        self._rest, self._flight = self._aim.resting_place(self.place, fixation, line), None
        if not goes_on:
            self._landed = flight if flight and flight.line == line else None

    def give_up(self) -> None:
        """Gaze is lost, or has left the text."""
        self._flight = self._landed = None

    def _remember(self, sample: Sample) -> None:
        recent, step, noise = self._recent, self._step, self._noise
        recent.append(sample)
        step.append(sample)
        while sample.time - recent[0].time > _HISTORY:
            recent.popleft()
        while len(step) > 1 and sample.time - step[1].time >= _SPAN:
            step.popleft()
        if (seconds := sample.time - step[0].time) < _SPAN:
            self._helps = False
        elif not 0 <= sample.time - self._noise_at < _SPAN:
            self._noise_at = sample.time
            noise.add(abs(sample.x - step[0].x))
            steady = noise.count >= _STEPS_TO_JUDGE and noise.step <= _NOISIEST * self._character
            self._helps = steady and seconds <= _SLOWEST

    def _watch_for_take_off(self, sample: Sample) -> None:
        before = self._step[0]
        way = 1 if sample.x > before.x else -1
        if (gone := (sample.x - self._recent[0].x) * way) < _GONE * self._character:
            return
        step = abs(sample.x - before.x)
        ahead = gone + _LOOKING_AHEAD * step / (sample.time - before.time)
        if ahead < _MICROSACCADE[way * self._layout.forward] * self._character:
            return
        plain = step > max(_NOISY_TAKE_OFF * self._noise.step, abs(sample.y - before.y))
        if plain and (line := self._aim.line_ahead(sample)) is not None:
            times, xs = [e.time for e in self._recent], [e.x for e in self._recent]
            earlier = xs[: (len(xs) + 1) // 2]
            self._flight = _Flight(way, line, sum(earlier) / len(earlier), times, xs, [len(xs) - 1])

    def _fly(self, flight: _Flight, sample: Sample, phase: Phase) -> None:
        flown = sample.time - flight.times[flight.moments[0]]
        if flown > (_SEEN_BY if phase is Phase.FIXATING else _LONGEST):
            self._flight = None
            return
        flight.times.append(sample.time)
        flight.xs.append(sample.x)
        was_settling, flight.settling = flight.settling, phase is Phase.SETTLING
        if was_settling and flight.settling:
            return
        flight.moments.append(len(flight.xs) - 1)
        flight.landing = flight.goal = None
        if (line := self._aim.line_ahead(sample)) is not None:
            flight.line = line
        if flight.line != self._aim.launch_line and flight.way != self._layout.forward:
            row = self._layout.lines[flight.line]
            flight.goal = row.right if self._layout.rtl else row.left

    def _predict(self, flight: _Flight) -> float:
        course = self._courses(flight, flight.moments[-1:])[0]
        far = self._memory(flight).landing(course, flight.way * self._layout.forward)
        x = flight.origin + far * flight.way * self._character
        return self._rest if self._is_near(flight.line, x, _NOT_WORTH_MOVING) else x

    def _learn(self, flight: _Flight, fixation: Fixation) -> None:
        self._landed = None
        thinned = {
            (flight.times[at] - flight.times[0] + _SPAN) // MOMENT: at for at in flight.moments
        }
        courses = self._courses(flight, list(thinned.values()))
        far = (fixation.x - flight.origin) * flight.way / self._character
        self._memory(flight).add(courses, flight.way * self._layout.forward, far)

    def _is_near(self, line: int, x: float, characters: float) -> bool:
        return line == self._aim.launch_line and abs(x - self._rest) < characters * self._character

    def _memory(self, flight: _Flight) -> Moments:
        return self.saccades.along if flight.goal is None else self.saccades.sweeps

    def _courses(self, flight: _Flight, moments: list[int]) -> Floats:
        times = np.array(flight.times)
        places = np.interp(times[moments, None] - LAGS, times, flight.xs)
        return (places - flight.origin) * (flight.way / self._character)
