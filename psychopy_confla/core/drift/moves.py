"""How readers move between lines, judged from horizontal movement and from their habits."""

from typing import NamedTuple

import numpy as np

from psychopy_confla.core.drift.links import AWAY, ENTERED, LEFT, SLOTS
from psychopy_confla.core.drift.maths import Array, Maths, Number
from psychopy_confla.core.drift.page import SWEEP, Extent, PageShape, Window
from psychopy_confla.core.drift.settings import DriftSettings

#: No link is impossible, so that every hypothesis keeps an estimate.
LEAST_CHANCE = 1e-10
# Weights of moves to another block or area: from the end of a block, and from within one.
_MOVING_ON, _BREAKING_OFF = 0.5, 0.01
# The share of those moves that go to any line of a block, rather than to its start.
_INTO_THE_MIDDLE = 0.1
# A longer page makes no line less likely than one of this many.
_USUAL_LINES = 12
# A chance that is too slight to count.
_SLIGHT = 0.001
# Lines in each fixation by which the reader's place follows them down, and up.
_CATCHING_UP, _FORGETTING = 0.5, 0.02
# How much each return sweep teaches of a habit of skipping lines.
_SKIP_LEARNING = 0.25


class Memory(NamedTuple):
    """What is remembered of the reader, whichever hypothesis is right."""

    #: The mean line when they last read, and how far they had got: a place to come back to.
    line: Number = 0.0
    home: Number = 0.0
    #: The chance that they were not reading.
    away: Number = 1.0
    #: The chance that they have reached the last line, and that they have yet to begin.
    ended: Number = 0.0
    waiting: Number = 1.0
    #: The recent share of moves out of the text's order.
    restless: Number = 0.0
    #: How many lines below their place they last glanced, on average.
    glanced: Number = 0.0
    #: If they were not reading, the chance that they looked at an area.
    in_area: Number = 0.0
    #: Near 1 where a check has measured the error, so that no guess at the first line is needed.
    checked: Number = 0.0
    #: The recent share of return sweeps that skipped a line.
    skipping: Number = 0.0


class Transition(NamedTuple):
    """From ``launch`` in the window ``left`` to ``landing`` in the window ``entered``."""

    left: Window
    entered: Window
    #: The index of each, and the block that is nearest to the landing.
    index_left: Number
    index_entered: Number
    block: Extent
    launch: Number
    landing: Number
    #: The corrected height of the landing.
    height: Number
    #: The chance that gaze was lost on the way, that it landed off the text, and far off it.
    lost: Number
    off_text: Number
    far_off: Number
    #: The size of noise beyond the ordinary.
    wobble: Number
    #: From 0 to 1: how plainly a skipped line could be told from the tracker's error.
    plain: Number


class Chances(NamedTuple):
    """A value for each link."""

    #: The weight of reading that line, and of only glancing at it; the density off the text.
    reading: Array
    glancing: Array
    away: Array
    #: The part of ``reading`` that is out of the text's order.
    free: Array
    #: 1 at the slot that keeps the reader's place during a glance.
    keeps: Array


class _Mix(NamedTuple):
    """A weight for each kind of move, which together give one to each link."""

    every: Number = 0.0
    same: Number = 0.0
    below: Number = 0.0
    above: Number = 0.0
    skips: Number = 0.0
    other: Number = 0.0
    begins: Number = 0.0
    across: Number = 0.0
    leaves: Number = 0.0
    stays_away: Number = 0.0


_BETWEEN, _TO_AWAY = (LEFT != AWAY) * (ENTERED != AWAY) * 1.0, (ENTERED == AWAY) * 1.0
_FROM_AWAY = (LEFT == AWAY) * 1.0
# The links of each kind, as far as that is the same between any two windows.
_ALWAYS = np.array(
    np.broadcast_arrays(
        *_Mix(
            every=1.0,
            other=_BETWEEN,
            begins=_FROM_AWAY * (1 - _TO_AWAY),
            leaves=_TO_AWAY * (1 - _FROM_AWAY),
            stays_away=_TO_AWAY * _FROM_AWAY,
        )
    )
)
# Moves by so many rows, and the kinds that each adds to or takes from.
_STEPS = np.array([0, 1, -1, 2])[:, None]
_STEP_KINDS = np.array([_Mix(same=1, other=-1), _Mix(below=1), _Mix(above=1), _Mix(skips=1)]).T
_ACROSS_KIND = np.array([_Mix(across=1)]).T


# The kinds of move that have a weight in each of the four tables, in the order in which
# ``_in_order`` and ``_out_of_order`` give those. Plain tuples are much quicker than named ones.
_WEIGHTED = (
    ("same", "above"),
    ("every", "leaves", "stays_away"),
    ("same", "other", "above", "below"),
    ("other", "above", "below"),
)
_INTO_MIXES = np.eye(len(_WEIGHTED) * len(_Mix._fields))[
    [
        len(_Mix._fields) * table + _Mix._fields.index(kind)
        for table, kinds in enumerate(_WEIGHTED)
        for kind in kinds
    ]
]


class _Kinds(NamedTuple):
    """Which links between two windows are moves of each kind, by name and as one array."""

    named: _Mix
    stacked: Array
    #: A glance keeps the reader's line, or where that has left the window, the slot away.
    keeps: Array
    in_one_block: Number


class Moves:
    def __init__(self, maths: Maths, settings: DriftSettings, page: PageShape) -> None:
        self._maths, self._settings, self._page = maths, settings, page
        self._windows = maths.rows(Window, page.windows)
        self._kinds = maths.cached(self._kinds_of_move)
        self._each_line = maths.clip(page.lines, 1, _USUAL_LINES) ** -0.5

    def chances(self, move: Transition, memory: Memory) -> Chances:
        settings, maths, page = self._settings, self._maths, self._page
        # In a single block, only the shift between two windows matters.
        left, entered = move.index_left, move.index_entered
        above = maths.clip(left, 0, entered) * (page.blocks == 1)
        kinds, stacked, keeps, in_one_block = self._kinds(left - above, entered - above)
        ahead = move.landing - move.launch
        # A long saccade forwards may undo a return sweep.
        undone = ahead - page.saccade - settings.sweep_up_width * move.block.width
        undone = maths.logistic(12 * undone)
        at_top = memory.waiting * settings.first_line * (1 - memory.checked)
        weights = self._in_order(move, memory, undone, at_top) + self._out_of_order(
            ahead, move, memory
        )
        tables = maths.arrays.array(weights).dot(_INTO_MIXES).reshape(4, -1).dot(stacked)
        ordered, away, free, glancing = tables[0], tables[1], tables[2], tables[3]
        ordered = maths.choose(
            (ahead > 0) & (page.brief_lines == 0),
            ordered,
            lambda: ordered + (1 - undone) * self._sweeps(move, kinds, memory),
        )
        ordered = maths.choose(in_one_block, ordered, lambda: ordered + self._onwards(move, kinds))
        reading = ordered + free

        def with_beginnings() -> tuple[Array, Array]:
            """Of those who were not reading, some begin a block. The rest go on where they look."""
            nearest = kinds.begins * self._nearness(move) * self._each_line
            # After a look at another part of the page, they may also go on where they were.
            back = maths.clip(memory.in_area + page.blocks - 1, 0.0, 1.0)
            back = back * (1 - memory.waiting) * _MOVING_ON
            starts = (at_top + back) * self._at_starts(move)
            begun = reading + kinds.begins * (starts + back * self._at_line(move, memory.line))
            begun = begun + (1 - at_top) * self._each_line * nearest
            return begun, glancing + settings.looking_about * nearest

        reading, glancing = maths.choose(
            memory.away < _SLIGHT, (reading, glancing), with_beginnings
        )
        return Chances(reading, glancing, away, free, keeps)

    def into_area(self, move: Transition) -> Array:
        """For each link, the weight of a look at an area without lines."""
        return _TO_AWAY * (_FROM_AWAY + (1 - _FROM_AWAY) * self._leaving(move))

    def within(self, move: Transition, landing: Number) -> Array:
        """Gaze beyond a line's ends counts against that line."""
        window, (start, end) = move.entered, self._page.spans[move.index_entered]

        def weights() -> Array:
            beyond = self._maths.arrays.maximum(abs(window.middle - landing) - window.half_width, 0)
            return window.real / (
                1 + (beyond / ((self._settings.margin + move.wobble / 2) * self._page.saccade)) ** 3
            )

        return self._maths.choose((start < landing) & (landing < end), window.real, weights)

    def learn(
        self,
        was: Memory,
        move: Transition,
        line: Number,
        on_line: Number,
        away: Number,
        waiting: Number,
        free: Number,
        glanced: Number,
        in_area: Number,
    ) -> Memory:
        """From the mean ``line``, and the chances of being on one and of a ``free`` move."""
        clip = self._maths.clip
        line = was.line + on_line * (line - was.line)
        home = was.home + clip(line - was.home, -_FORGETTING, _CATCHING_UP)
        ended = clip(2 * (home - self._page.lines + 1.5), was.ended, 1.0)
        restless = was.restless + self._settings.restless_learning * (free - was.restless)
        taught = _SKIP_LEARNING * (move.launch - move.landing > SWEEP) * (1 - was.away)
        skipping = was.skipping + taught * (clip(line - was.line - 1, 0.0, 1.0) - was.skipping)
        habits = restless, glanced, in_area, was.checked, skipping
        return Memory(line, home, away, ended, waiting, *habits)

    def _kinds_of_move(self, left: Number, entered: Number) -> _Kinds:
        """Between the windows that have these indices."""
        before, after = self._windows(left), self._windows(entered)
        steps = (after.order[ENTERED] - before.order[LEFT] == _STEPS) * _BETWEEN
        across = (after.block[ENTERED] != before.block[LEFT]) * _BETWEEN
        stacked = self._maths.arrays.dot(_STEP_KINDS, steps) + _ACROSS_KIND * across + _ALWAYS
        keeps = steps[0] + _TO_AWAY * (1 - steps[0].reshape(-1, SLOTS).sum(axis=1).repeat(SLOTS))
        return _Kinds(_Mix(*stacked), stacked, keeps, ~across.any())

    def _at_starts(self, move: Transition) -> Array:
        """For each link, whether it lands on the first words of a block."""
        window, reach = move.entered, self._settings.first_reach - move.landing
        near = 0.5 + 0.5 * self._maths.arrays.tanh(5 * (window.middle - window.half_width + reach))
        return (window.first * near)[ENTERED]

    def _at_line(self, move: Transition, line: Number) -> Array:
        """For each link, from 0 to 1: whether it lands on this mean line."""
        nearness = self._maths.arrays.maximum(1 - abs(move.entered.line - line), 0)
        return (move.entered.is_line * nearness)[ENTERED]

    def _leaving(self, move: Transition) -> Array:
        """For each link, the weight of leaving the block, which is most from its last words."""
        finished = move.left.last * (0.5 + 0.5 * self._at_end(move))
        return (_BREAKING_OFF + _MOVING_ON * finished)[LEFT]

    def _onwards(self, move: Transition, kinds: _Mix) -> Array:
        """Moves to another block. That to the row directly below is a return sweep already."""
        entering = self._at_starts(move) + _INTO_THE_MIDDLE * self._each_line
        return kinds.across * (1 - kinds.below) * self._leaving(move) * entering

    def _at_end(self, move: Transition) -> Array:
        """For each slot left, from -1 to 1: whether the launch was near the end of its line."""
        sharpness, reach = 2 / self._page.saccade / (1 + move.wobble), 2 * self._settings.line_end
        return self._maths.arrays.tanh(
            (reach + sharpness * move.launch) - sharpness * move.left.end
        )

    def _nearness(self, move: Transition) -> Array:
        """Where large errors are allowed for, only the nearest line can be meant by a look."""
        missed, strictness = move.entered.height - move.height, 4 * self._settings.sure_of_top
        return self._maths.arrays.exp(-strictness * missed * missed)[ENTERED]

    def _sweeps(self, move: Transition, kinds: _Mix, memory: Memory) -> Array:
        """The weight that goes from staying to a return sweep, which is less from mid-line."""
        settings, left, tanh = self._settings, move.left, self._maths.arrays.tanh
        softness, backwards = 2 * settings.sweep_softness, move.launch - move.landing
        back = 0.5 + 0.5 * tanh(backwards / softness / left.sweep - settings.sweep_width / softness)
        # From a line of a word or two, the length of a saccade says nothing.
        back = back + left.brief * (0.5 - back)
        late = (1 - settings.early_sweep) / 2
        swept = (back * ((1 - late) + late * self._at_end(move)))[LEFT]
        skip = settings.skip * move.plain + memory.skipping
        return swept * (kinds.below + skip * kinds.skips) - back[LEFT] * kinds.same

    def _in_order(
        self, move: Transition, memory: Memory, undone: Number, at_top: Number
    ) -> tuple[Number, ...]:
        """Moves in the text's order, other than return sweeps, and moves off the text."""
        settings, reach = self._settings, self._settings.first_reach + move.block.start
        near_start = self._maths.logistic(10 * (reach - move.landing))
        same, above = 1 + settings.same_line - undone, settings.sweep_up * undone
        # Before reading has begun, gaze above or below the first words may be a large error.
        staying = settings.staying_off_text * move.off_text * (1 - at_top * near_start)
        staying = staying + settings.staying_far_off * move.far_off * (1 - memory.waiting)
        leaves = settings.not_reading + settings.off_text * move.off_text
        return same, above, LEAST_CHANCE, leaves, settings.staying_away + staying

    def _out_of_order(self, ahead: Number, move: Transition, memory: Memory) -> tuple[Number, ...]:
        """Moves that last, and glances. Those to the next line are nearly vertical."""
        settings, roaming = self._settings, 1 + self._settings.after_end * memory.ended
        clip = self._maths.clip
        sideways = ahead / (settings.step_width * self._page.saccade)
        upright = settings.step_slanted + 1 / (1 + sideways * sideways)
        step = upright * (settings.step * roaming + settings.restless_step * memory.restless)
        # In noisy gaze, most of what looks like a glance is none.
        seen = 1 / (1 + 4 * move.wobble**2)
        glance = seen * upright * settings.glance
        jump = settings.jump * roaming + settings.jump_anywhere * (1 - settings.sure_of_top)
        jump = jump + settings.restless_jump * memory.restless**2
        jump = jump * (1 + settings.jump_with_size * abs(ahead)) * self._each_line
        homing = settings.homing * clip(memory.home - memory.line, 0.0, 1.0)
        far = settings.far_glance * self._each_line
        # A glance often lasts for another fixation, and may then turn into a move.
        up, down = clip(-memory.glanced, 0.0, 1.0), clip(memory.glanced, 0.0, 1.0)
        again, settles = seen * settings.glance_again, settings.glance_settles
        below = homing + settles * down
        glance_below = glance * settings.glance_down + again * down
        return jump, jump, step + settles * up, below, far, glance + again * up, glance_below
