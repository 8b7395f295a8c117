"""Where the eye has been seen: at the newest sample in a saccade, and still in a fixation."""

import math

from psychopy_confla.core.areas import overlap
from psychopy_confla.core.detection import Noise, Phase, character_scale
from psychopy_confla.core.events import Move
from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout

# Characters.
_TAKE_OFF = 1.6
_WORTH_CORRECTING = 1.8
_SHORTEST_SWEEP = 8.0
# Multiples of the median step between samples.
_NOISY_TAKE_OFF = 2.0
# Seconds. After a loss that was long enough for a blink, gaze slides about as the eyelid opens.
_SHORTEST_BLINK = 0.025
_AFTER_BLINK = 0.03
# Shares of a line's width. Going back by the first is a sweep only if gaze also sinks.
_SWEEP_FROM = 1 / 3
_PLAIN_SWEEP = 0.7
# A sweep of the whole width sinks by at least this share of the way to the next line.
_LEAST_DESCENT = 0.3
# A flight is taken to lead to the next column once this share of the way is left.
_NEARLY_THERE = 0.35
# A tracker's error may tilt a level saccade by this much.
_TILT = 0.05


class Aim:
    """``line`` is None until a fixation has had one.

    Only a landing says for sure which line the eye is on. In flight, it is taken to stay on its
    line or to sweep to the next; any other saccade, and a blink, is waited out.
    """

    def __init__(self, layout: Layout) -> None:
        self.line: int | None = None
        self.x = math.nan
        #: False from a saccade's start until the next fixation has been scored.
        self.landed = True
        #: Whether the newest sample can be believed.
        self.sees = False
        self.noise = Noise()
        self._layout, self._character = layout, character_scale(layout)
        # The latest fixation, and where the aim rested during it.
        self.launch, self.launch_line, self._launch_x = Fixation(0, 0, 0, 0), 0, math.nan
        self._previous: Sample | None = None
        # None for the last line.
        self._next_is_under = [*(self._is_under(n + 1, n) for n in range(len(layout) - 1)), None]
        self._lost, self._far_away, self._blind_until = False, False, -math.inf

    @property
    def place(self) -> tuple[int, float] | None:
        return None if self.line is None else (self.line, self.x)

    def follow(self, sample: Sample, phase: Phase) -> Move | None:
        """Take the next sample, with what the detector made of it."""
        self.sees = self._note(sample)
        if not self.sees or self.line is None or phase is Phase.SETTLING:
            return None
        if phase is Phase.FIXATING:
            if self.landed:
                return None
            # That was no saccade: the same fixation goes on.
            self.landed = True
            return self._move(self.launch_line, self._launch_x, sample.time)
        if self.landed and abs(sample.x - self.launch.x) < self._take_off():
            return None
        if (line := self.line_ahead(sample)) is None:
            return None
        self.landed = False
        return self._move(line, sample.x, sample.time)

    def land(self, fixation: Fixation, line: int, time: float) -> Move | None:
        """Take the fixation in progress, each time that it is given a line."""
        self._launch_x = self.resting_place(self.place, fixation, line)
        self.launch, self.launch_line = fixation, line
        self.landed, self._far_away = True, False
        return self._move(line, self._launch_x, time)

    def resting_place(self, now: tuple[int, float] | None, fixation: Fixation, line: int) -> float:
        """The x at which a display that is ``now`` at some place should stay for this fixation."""
        if now is None or now[0] != line:
            return fixation.x
        # A small correction would show as a flicker in the fixation's first moments.
        near = abs(fixation.x - now[1]) <= _WORTH_CORRECTING * self._character
        return now[1] if near or fixation.start == self.launch.start else fixation.x

    def leave_text(self, fixation: Fixation, time: float) -> Move | None:
        """Take a fixation away from the text: go back to the last place that was read."""
        self.launch, self.landed = fixation, True
        # From further than the next line, not even a level saccade runs along the aim's line.
        distance = abs(fixation.y - self._layout.centres[self.launch_line])
        self._far_away = distance > self._layout.pitch + self._layout.level
        return None if self.line is None else self._move(self.launch_line, self._launch_x, time)

    def _note(self, sample: Sample) -> bool:
        """Learn the noise, and say whether the sample can be believed."""
        if not math.isfinite(sample.x + sample.y + sample.time):
            self._lost = True
            return False
        previous, self._previous = self._previous, sample
        if previous is None or sample.time <= previous.time:
            self._blind_until = -math.inf
            return False
        if self._lost and sample.time - previous.time > _SHORTEST_BLINK:
            self._blind_until = sample.time + _AFTER_BLINK
        self._lost = False
        self.noise.add(math.hypot(sample.x - previous.x, sample.y - previous.y))
        return sample.time >= self._blind_until

    def line_ahead(self, sample: Sample) -> int | None:
        """The line that a saccade through this sample is heading for, if that can be told."""
        if self._far_away or self.line is None:
            return None
        layout, line = self._layout, self.launch_line
        back, descent = (self.launch.x - sample.x) * layout.forward, sample.y - self.launch.y
        if self._next_is_under[line] is False:
            if self._nears_start(line + 1, sample):
                return line + 1
        elif self._next_is_under[line] and back > _SHORTEST_SWEEP * self._character:
            share = back / layout.lines[line].width
            sunk = descent / (layout.lines[line + 1].centre - layout.lines[line].centre)
            least = -0.5 if share > _PLAIN_SWEEP else _LEAST_DESCENT * share
            if share > _SWEEP_FROM and least < sunk < 2:
                return line + 1
        slack = _NOISY_TAKE_OFF * self.noise.step + _TILT * abs(back)
        return line if abs(descent) < layout.level + slack else None

    def _take_off(self) -> float:
        return max(_TAKE_OFF * self._character, _NOISY_TAKE_OFF * self.noise.step)

    def _is_under(self, line: int, other: int) -> bool:
        """Whether an ordinary return sweep leads to it from the other, as none does to a column."""
        blocks, centres = self._layout.block_of, self._layout.centres
        stacked = overlap(blocks[line], blocks[other])[0] > 0 and centres[line] > centres[other]
        return blocks[line] is blocks[other] or bool(stacked)

    def _nears_start(self, line: int, sample: Sample) -> bool:
        row = self._layout.lines[line]
        start = row.right if self._layout.rtl else row.left, row.centre
        whole = math.dist((self.launch.x, self.launch.y), start)
        return math.dist((sample.x, sample.y), start) < _NEARLY_THERE * whole

    def _move(self, line: int, x: float, time: float) -> Move | None:
        if x == self.x and line == self.line:
            return None
        self.line, self.x = line, x
        return Move(line, x, time, not self.landed, not self.landed and line != self.launch_line)
