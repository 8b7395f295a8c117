"""How readers move between lines, judged from horizontal movement and from their habits."""

from typing import NamedTuple

import numpy as np

from psychopy_confla.core.drift import links
from psychopy_confla.core.drift.links import AWAY, BY_ENTERED, BY_LEFT, ENTERED, LEFT, WINDOW
from psychopy_confla.core.drift.maths import Array, Maths, Number
from psychopy_confla.core.drift.page import PageShape, Window
from psychopy_confla.core.drift.settings import DriftSettings

#: No link is impossible, so that every hypothesis keeps an estimate.
LEAST_CHANCE = 1e-10
# Once the window has shifted this far, every move is a jump.
_FAR = WINDOW + 2
# A longer page makes no line less likely than one of this many.
_USUAL_LINES = 12
# A chance that is too slight to count.
_SLIGHT = 0.001
# Lines in each fixation by which the reader's place follows them down, and up.
_CATCHING_UP, _FORGETTING = 0.5, 0.02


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


class Transition(NamedTuple):
    """From ``launch`` in the window ``left`` to ``landing`` in the window ``entered``."""

    left: Window
    entered: Window
    #: The first line of each.
    first_left: Number
    first_entered: Number
    launch: Number
    landing: Number
    #: The corrected height of the landing.
    height: Number
    #: The chance that gaze was lost on the way, that it landed off the text, and far off it.
    lost: Number
    off_text: Number
    far_off: Number


class Chances(NamedTuple):
    """A value for each link."""

    #: The weight of reading that line, and of only glancing at it; the density off the text.
    reading: Array
    glancing: Array
    away: Array
    #: The share of ``reading`` that is out of the text's order.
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
    begins_first: Number = 0.0
    leaves: Number = 0.0
    stays_away: Number = 0.0


def _kinds_of_move(shift: int) -> _Mix:
    """Which links are moves of each kind, where the window shifts down this far."""
    from_away, to_away, moved = LEFT == AWAY, ENTERED == AWAY, shift + ENTERED - LEFT
    between, begins = ~from_away & ~to_away, from_away & ~to_away
    return _Mix(
        every=np.ones(len(links.KIND)),
        same=between & (moved == 0),
        below=between & (moved == 1),
        above=between & (moved == -1),
        skips=between & (moved == 2),
        other=between & (moved != 0),
        begins=begins,
        begins_first=begins & (ENTERED == 0),
        leaves=to_away & ~from_away,
        stays_away=to_away & from_away,
    )


_MOVES = np.array([_kinds_of_move(shift) for shift in range(-_FAR, _FAR + 1)], float)
# A glance keeps the reader's line, or where that has left the window, the slot away.
_KEEPS = _MOVES[:, _Mix._fields.index("same")].copy()
_KEEPS[:, ENTERED == AWAY] = 1 - _KEEPS.dot(links.BY_ORIGIN.T)


class Moves:
    def __init__(self, maths: Maths, settings: DriftSettings, page: PageShape) -> None:
        self._maths, self._settings, self._page = maths, settings, page
        self._kinds, self._keeps = maths.rows(_Mix, _MOVES), maths.arrays.asarray(_KEEPS)
        self._stacked = maths.arrays.asarray(_MOVES)
        self._each_line = maths.clip(page.lines, 1, _USUAL_LINES) ** -0.5

    def chances(self, move: Transition, memory: Memory) -> Chances:
        settings, maths, page = self._settings, self._maths, self._page
        shift = maths.clip(move.first_entered - move.first_left, -_FAR, _FAR) + _FAR
        kinds, ahead = self._kinds(shift), move.landing - move.launch
        # A long saccade forwards may undo a return sweep.
        undone = maths.logistic(12 * (ahead - page.saccade - settings.sweep_up_width))
        at_top = memory.waiting * settings.first_line
        in_order, off_text = self._in_order(move, memory, undone, at_top)
        lasting, glances = self._out_of_order(ahead, move, memory)
        mixes = maths.arrays.array((*in_order, *off_text, *lasting, *glances)).reshape(4, -1)
        tables = mixes.dot(self._stacked[shift])
        ordered, away, free, glancing = tables[0], tables[1], tables[2], tables[3]
        ordered = maths.choose(
            (ahead > 0) & (page.brief_lines == 0),
            ordered,
            lambda: ordered + (1 - undone) * self._sweeps(move, kinds),
        )
        reading = ordered + free

        def with_beginnings() -> tuple[Array, Array]:
            """The rest of those who were not reading go on wherever they look."""
            nearest = kinds.begins * self._nearness(move) * self._each_line
            begun = reading + (1 - at_top) * self._each_line * nearest
            return begun, glancing + settings.looking_about * nearest

        reading, glancing = maths.choose(
            memory.away < _SLIGHT, (reading, glancing), with_beginnings
        )
        return Chances(reading, glancing, away, free / (reading + 1e-12), self._keeps[shift])

    def within(self, move: Transition, landing: Number) -> Array:
        """Gaze beyond a line's ends counts against that line."""
        window, (start, end) = move.entered, self._page.spans[move.first_entered]

        def weights() -> Array:
            beyond = self._maths.arrays.maximum(abs(window.middle - landing) - window.half_width, 0)
            return window.real / (1 + (beyond / (self._settings.margin * self._page.saccade)) ** 3)

        return self._maths.choose((start < landing) & (landing < end), window.real, weights)

    def learn(
        self,
        was: Memory,
        line: Number,
        reading: Number,
        free: Number,
        still_away: Number,
        glanced: Number,
    ) -> Memory:
        """From the mean ``line``, the chances of ``reading`` and of a ``free`` move, and the share
        of not reading that has gone on since the last fixation."""
        clip = self._maths.clip
        line = was.line + reading * (line - was.line)
        home = was.home + clip(line - was.home, -_FORGETTING, _CATCHING_UP)
        ended = clip(2 * (home - self._page.lines + 1.5), was.ended, 1.0)
        restless = was.restless + self._settings.restless_learning * (free - was.restless)
        return Memory(
            line, home, 1 - reading, ended, was.waiting * still_away, restless, reading * glanced
        )

    def _nearness(self, move: Transition) -> Array:
        """Where large errors are allowed for, only the nearest line can be meant by a look."""
        missed, strictness = move.entered.height - move.height, 4 * self._settings.sure_of_top
        return self._maths.arrays.exp(-strictness * missed * missed).dot(BY_ENTERED)

    def _sweeps(self, move: Transition, kinds: _Mix) -> Array:
        """The weight that goes from staying to a return sweep, which is less from mid-line."""
        settings, left, tanh = self._settings, move.left, self._maths.arrays.tanh
        softness, backwards = 2 * settings.sweep_softness, move.launch - move.landing
        back = 0.5 + 0.5 * tanh(backwards / softness / left.sweep - settings.sweep_width / softness)
        # From a line of a word or two, the length of a saccade says nothing.
        back = back + left.brief * (0.5 - back)
        sharpness, late = 2 / self._page.saccade, (1 - settings.early_sweep) / 2
        at_end = tanh((2 * settings.line_end + sharpness * move.launch) - sharpness * left.end)
        swept = (back * ((1 - late) + late * at_end)).dot(BY_LEFT)
        return swept * (kinds.below + settings.skip * kinds.skips) - back.dot(BY_LEFT) * kinds.same

    def _in_order(
        self, move: Transition, memory: Memory, undone: Number, at_top: Number
    ) -> tuple[_Mix, _Mix]:
        """Moves in the text's order, other than return sweeps, and moves off the text."""
        settings, reach = self._settings, self._settings.first_reach + self._page.start
        near_start = self._maths.logistic(10 * (reach - move.landing))
        begins = at_top * near_start * (move.first_entered == 0)
        same, above = 1 + settings.same_line - undone, settings.sweep_up * undone
        # Before reading has begun, gaze above or below the first words may be a large error.
        staying = settings.staying_off_text * move.off_text * (1 - at_top * near_start)
        staying = staying + settings.staying_far_off * move.far_off * (1 - memory.waiting)
        leaves = settings.not_reading + settings.off_text * move.off_text
        away = _Mix(every=LEAST_CHANCE, leaves=leaves, stays_away=settings.staying_away + staying)
        return _Mix(same=same, above=above, begins_first=begins), away

    def _out_of_order(self, ahead: Number, move: Transition, memory: Memory) -> tuple[_Mix, _Mix]:
        """Moves that last, and glances. Those to the next line are nearly vertical."""
        settings, roaming = self._settings, 1 + self._settings.after_end * memory.ended
        sideways = ahead / (settings.step_width * self._page.saccade)
        upright = settings.step_slanted + 1 / (1 + sideways * sideways)
        step = upright * (settings.step * roaming + settings.restless_step * memory.restless)
        glance = upright * settings.glance * (1 + settings.glance_after_end * memory.ended)
        jump = settings.jump * roaming + settings.jump_anywhere * (1 - settings.sure_of_top)
        jump = jump + settings.restless_jump * memory.restless**2
        jump = jump * (1 + settings.jump_with_size * abs(ahead))
        jump = (jump + settings.jump_after_loss * move.lost) * self._each_line
        homing = settings.homing * self._maths.clip(memory.home - memory.line, 0.0, 1.0)
        far = settings.far_glance * self._each_line
        # A glance often lasts for another fixation, and may then turn into a move.
        up, down = (self._maths.clip(sign * memory.glanced, 0.0, 1.0) for sign in (-1, 1))
        again, settles = settings.glance_again, settings.glance_settles
        below = step * settings.step_down + homing + settles * down
        lasting = _Mix(same=jump, other=jump, above=step + settles * up, below=below)
        below = glance * settings.glance_down + again * down
        return lasting, _Mix(other=far, above=glance + again * up, below=below)
