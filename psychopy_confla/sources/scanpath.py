"""Made-up eye movements: a reader's fixations, and the samples a tracker would give for them."""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from psychopy_confla.core.areas import END_MARK
from psychopy_confla.core.detection import character_scale
from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout, Line

# No saccade lasts this long; a longer pause between two fixations is rendered as a blink.
_LONGEST_SACCADE = 0.1
_LOOK_AT_AREA = 0.25  # Seconds.
# A reader who struggles: the line that is skipped, the fixations on the next one meanwhile, the
# letters of a hard word, where in it each look falls, and the seconds of each.
_SKIPPED, _READ_AHEAD, _LONG_WORD, _LOOKS_ABOUT, _SLOW_LOOK = (
    2,
    5,
    9,
    (0.2, 0.6, -0.4, 0.3, 0.8, 0.4),
    0.5,
)
# A fixation's line, x, y and duration.
_Place = tuple[int | None, float, float, float]
#: A look at a neighbouring line falls short: the mean and the spread of its height, in lines.
STEP_HEIGHT = (0.9, 0.234)


@dataclass(frozen=True, slots=True)
class Look:
    """A fixation where it truly was, and the line that was being read, if any."""

    fixation: Fixation
    line: int | None


@dataclass(frozen=True, slots=True)
class Habits:
    """The chance of a regression or a blink at each fixation, and of the others at each line."""

    regressions: float = 0.12
    rereading: float = 0.05
    undersweeps: float = 0.4
    blinks: float = 0.03


def step_across(chance: random.Random) -> float:
    """How far sideways a look at another line goes, in line widths. Most are nearly vertical."""
    return chance.gauss(0, 0.05) if chance.random() < 0.65 else chance.uniform(-0.3, 0.3)


def read_page(
    layout: Layout, *, seed: int = 0, habits: Habits | None = None, struggles: bool = False
) -> list[Look]:
    """The fixations of someone who reads the page once, from time 0."""
    habits = habits or Habits()
    chance = random.Random(seed)
    looks: list[Look] = []
    time = 0.0
    places = _places(layout, habits, chance)
    for line, x, y, duration in _struggling(layout, list(places)) if struggles else places:
        y += chance.gauss(0, 0.05 * layout.pitch)
        if looks:
            last = looks[-1].fixation
            if line is not None and line + 1 == looks[-1].line:
                y = last.y + chance.gauss(*STEP_HEIGHT) * (y - last.y)
            characters = math.hypot(x - last.x, y - last.y) / layout.character_width
            blink = chance.random() < habits.blinks
            # The main sequence: 21 ms, and 2.2 ms more for each degree of three characters.
            time += chance.uniform(0.15, 0.3) if blink else min(0.021 + 0.0007 * characters, 0.08)
        looks.append(Look(Fixation(x, y, time, time + duration), line))
        time += duration
    return looks


def _places(layout: Layout, habits: Habits, chance: random.Random) -> Iterator[_Place]:
    """The other areas get a look each, halfway through the lines. An end mark comes last."""
    character = character_scale(layout)
    marks = [area for area in layout.areas if area.name == END_MARK]

    def place(line: int, along: float, typical: float = 0.21) -> _Place:
        duration = max(0.08, chance.lognormvariate(math.log(typical), 0.28))
        row = layout.lines[line]
        return line, _x_along(row, along, layout.rtl), row.centre, duration

    for index, line in enumerate(layout.lines):
        for area in layout.areas if index == len(layout) // 2 else ():
            for share in () if area in marks else (0.3, 0.5, 0.7):
                x, y = area.left + share * (area.right - area.left), (area.top + area.bottom) / 2
                yield None, x, y, _LOOK_AT_AREA
        along = min(chance.uniform(2, 5) * character, line.width / 2)
        if index and line.width > 25 * character and chance.random() < habits.undersweeps:
            yield place(index, along + chance.uniform(4, 8) * character, typical=0.13)
        reread_at = math.inf
        if index > layout.block_of[index].lines.start and chance.random() < habits.rereading:
            reread_at = chance.uniform(0.2, 0.8) * line.width
        last = max(line.width - chance.uniform(2, 4) * character, along)
        while along < last - 2 * character:
            yield place(index, along)
            if along > 8 * character and chance.random() < habits.regressions:
                yield place(index, along - chance.uniform(3, 8) * character)
            if along >= reread_at:
                reread_at = math.inf
                earlier = max(along + step_across(chance) * layout.width, 0.0)
                for step in range(chance.randint(1, 3)):
                    yield place(index - 1, earlier + 7 * step * character)
            along += max(3.0, chance.gauss(7.5, 2.0)) * character
        yield place(index, last)
    for mark in marks:
        yield None, (mark.left + mark.right) / 2, (mark.top + mark.bottom) / 2, _LOOK_AT_AREA


def _struggling(layout: Layout, places: list[_Place]) -> Iterator[_Place]:
    """The third line is skipped at first, and each long word takes a while."""
    ahead, struggled = [each for each in places if each[0] == _SKIPPED + 1][:_READ_AHEAD], set()
    for line, x, y, duration in places:
        while line == _SKIPPED and ahead:
            yield (*ahead.pop(0)[:3], _SLOW_LOOK)
        yield line, x, y, duration
        index = None if line is None else layout.word_at(line, x)
        if index is None or index in struggled or len(layout.words[index].text) < _LONG_WORD:
            continue
        struggled.add(index)
        word = layout.words[index]
        for share in _LOOKS_ABOUT:
            along = share * (word.right - word.left)
            yield line, word.right - along if layout.rtl else word.left + along, y, _SLOW_LOOK


def _x_along(line: Line, along: float, rtl: bool) -> float:
    along = min(along, line.width)
    return line.right - along if rtl else line.left + along


def samples_from_fixations(
    fixations: Iterable[Fixation], *, rate: float, noise: float = 0.0, seed: int = 0
) -> Iterator[Sample]:
    """Samples at ``rate`` Hz, with saccades or blinks between the fixations.

    ``noise`` is the standard deviation of each sample, in pixels.
    """
    chance = random.Random(seed)
    previous: Fixation | None = None
    origin, tick = 0.0, 0
    for fixation in fixations:
        if previous is None:
            previous, origin = fixation, fixation.start
        while (time := origin + tick / rate) <= fixation.end:
            x, y = _position(previous, fixation, time)
            yield Sample(x + chance.gauss(0, noise), y + chance.gauss(0, noise), time)
            tick += 1
        previous = fixation


def _position(previous: Fixation, fixation: Fixation, time: float) -> tuple[float, float]:
    if time >= fixation.start:
        return fixation.x, fixation.y
    pause = fixation.start - previous.end
    if pause > _LONGEST_SACCADE:
        return math.nan, math.nan
    done = (1 - math.cos(math.pi * (time - previous.end) / pause)) / 2
    across, down = fixation.x - previous.x, fixation.y - previous.y
    return previous.x + done * across, previous.y + done * down
