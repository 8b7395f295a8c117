"""Tracks the line and the tracker's vertical error together. The package has the equations.

Each hypothesis (see links.py) has a weight, and a Kalman filter's estimate of the error.
"""

import math
from typing import NamedTuple

import numpy as np

from psychopy_confla.core.drift import slips
from psychopy_confla.core.drift.error_field import PARTS, ErrorField, Estimates, Forecast
from psychopy_confla.core.drift.jitter import ORDINARY
from psychopy_confla.core.drift.links import (
    AWAY,
    ENTERED,
    FROM_ORIGIN,
    INTO_SLOT,
    KINDS,
    LEFT,
    ORIGIN,
    OVER_KINDS,
    SLIPPED,
    SLOTS,
)
from psychopy_confla.core.drift.maths import Array, Maths, Number
from psychopy_confla.core.drift.moves import LEAST_CHANCE, Chances, Memory, Moves, Transition
from psychopy_confla.core.drift.page import BLOCKS_APART, Extent, Gaze, PageShape, Window
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.core.in_parts import Parts, Work

# Seconds by which a pause between fixations exceeds the one before, where there was a blink, and
# where gaze was lost for longer. Slow trackers and filtered tables have long pauses throughout.
_BLINK, _LOSS = 0.09, 0.35
# In lines: the greatest scatter, and the error beyond which gaze is hardly reading at all.
_MOST_NOISE, _MOST_ERROR = 0.7, 3.5
# In lines beyond the text's reach: too far for a row that a wrong lock has pushed off the page.
_FURTHER = 0.35
# Gaze that is less likely than this to lie between an area's sides is not on it.
_SLIGHT = 1e-4
# How much of a fixation's height is put down to noise, for each unit of jitter.
_STEADYING = 3.0
# In lines: gaze that is this far within the text's reach is surely on it.
_WELL_WITHIN = 1.0
# In lines: the scatter up to which a skipped line is plain to see, and the error upwards from
# which a fall of a line is rather that error's end.
_PLAIN, _TOO_HIGH = 0.12, 0.4
# How far a check replaces the guess that reading begins on the first line; and in lines, the doubt
# at which it does half as much.
_TRUST, _VAGUE = 0.98, 0.5
# The share of the quick learning of the scatter that is left after each fixation.
_SETTLING = 0.95
# Gives each link the sum over those from the same hypothesis.
_WHOLE_ROW = np.ones((SLOTS, SLOTS))
_AWAY_SLOT = (np.arange(SLOTS) == AWAY) * 1.0
# Sums the links of one kind of tracker by the slot that they enter.
_INTO_OWN_SLOT = INTO_SLOT[: SLOTS * SLOTS].copy()
# The links from the slot away into the same, of each kind; and each hypothesis once for each part.
_STILL_AWAY = (LEFT == AWAY) * (ENTERED == AWAY) * 1.0
_BY_PART = np.indices((KINDS * SLOTS, PARTS))[0]
# Keeps a hypothesis that has no weight yet from dividing by zero.
_NEXT_TO_NOTHING = 1e-100


class Start(NamedTuple):
    """What is known before any gaze: the error, the ``doubt`` about it, and the scatter."""

    offset: Number
    doubt: Number
    measured: bool
    noise: Number


class Belief(NamedTuple):
    """All that is kept from one fixation to the next."""

    #: The index of the window, and each hypothesis's weight and estimate.
    window: Number
    weights: Array
    estimates: Estimates
    #: Where the fixation was: its place along the line, its corrected height, and the mean error;
    #: and the pause before it.
    along: Number
    height: Number
    error: Number
    pause: Number
    #: The variance of this reader's scatter, and how new to the filter they are, from 1 to 0.
    noise: Number
    novelty: Number
    memory: Memory


class Links(NamedTuple):
    """For each link: its weight, if the reader goes to the slot entered or only glances at it.

    Together they add up to ``evidence``: the density of this fixation, given those before it.
    """

    reading: Array
    glancing: Array
    evidence: Number
    #: ``reading`` without the links off the text, and the sum of its moves out of order.
    on_lines: Array
    free: Number
    #: How far gaze lay below what the link foretold, and the variance of that.
    residuals: Array
    variances: Array
    #: From 1 for no residual, towards 0.
    fit: Array
    #: Of the probability of the links off the text, the share that is for the nearest area.
    in_area: Number


class Step(NamedTuple):
    """What answers for one fixation are made from, at once or in the light of later ones."""

    window: Number
    #: The chance that gaze is on each slot's line, and lastly that it is off the text.
    slots: Array
    #: If it is off the text, the chance that it is on the nearest area.
    in_area: Number
    #: For each slot, the error if the reader's place is there, and the chance of that.
    errors: Array
    places: Array
    weights: Array
    reading: Array
    glancing: Array
    keeps: Array
    evidence: Number
    #: The chance of a slip before this fixation, and the weights that the links then began from.
    slip: Number
    before: Array


class LineFilter:
    def __init__(self, maths: Maths, settings: DriftSettings, page: PageShape) -> None:
        self._maths, self._settings, self._page = maths, settings, page
        self._windows = maths.rows(Window, page.windows)
        self._extents = maths.rows(Extent, page.extents)
        # Close to the constant of Student's t.
        self._peak = (math.tau * (1 + 0.53 / settings.tails)) ** -0.5
        self._tally = maths.cached(self._tally_of)
        self._field = ErrorField(maths, settings, page)
        self._moves = Moves(maths, settings, page)
        unsteady = maths.arrays.array(settings.unsteady_shares)
        unsteady = (1 - settings.steady) * unsteady / unsteady.sum()
        self._shares = maths.arrays.array([settings.steady, *unsteady, 0.0]) + LEAST_CHANCE
        # The chance of each kind of tracker, in rows, given the kind a fixation ago.
        change = (settings.recovery + LEAST_CHANCE) * (1 - SLIPPED) + slips.SETTLING * SLIPPED
        self._switch = (1 - change) * np.eye(KINDS) + change * self._shares[:, None]

    def start(self, known: Start) -> Belief:
        """Before any gaze, nobody is reading."""
        # Half way to a reader's earlier scatter, since it differs from page to page. More than the
        # ordinary is jitter.
        noise = self._settings.noise * self._maths.clip(known.noise, 0.0, ORDINARY)
        return Belief(
            window=0,
            weights=(self._shares[:, None] * _AWAY_SLOT).ravel(),
            estimates=self._field.at_start(known.offset, known.doubt, known.measured),
            along=0.0,
            height=0.0,
            error=known.offset,
            pause=0.0,
            noise=noise,
            novelty=1.0,
            memory=Memory(checked=known.measured * _TRUST / (1 + (known.doubt / _VAGUE) ** 4)),
        )

    def advance(self, last: Belief, gaze: Gaze) -> tuple[Belief, Step]:
        """Take in one fixation."""
        step, believing = Work(self.scoring, last, gaze).finish()
        return believing.finish(), step

    def scoring(self, last: Belief, gaze: Gaze) -> Parts[tuple[Step, Work[Belief]]]:
        """What a fixation is answered from, and the further work of learning from it."""
        maths, move = self._maths, self._locate(last, gaze)
        slip, before, estimates = maths.choose(
            slips.is_jump(gaze.sunk, last.noise + gaze.jitter) == 0,
            (0.0, last.weights, last.estimates),
            lambda: self._slip(last, gaze, move),
        )
        yield
        # Predict. A look aside leaves the error as it was at the place to which gaze will return.
        along = move.landing + gaze.aside * (last.along - move.landing)
        height = move.height + gaze.aside * (last.height - move.height)
        saccade = along - last.along, height - last.height, move.lost
        predicted = self._field.predict(estimates, saccade, last.noise, before)
        heights = maths.choose(
            gaze.in_area < _SLIGHT, move.entered.height, lambda: self._with_area(move, gaze)
        )
        forecast = self._field.forecast(
            predicted, move.landing, move.block.column, move.height, heights
        )
        yield
        # Weigh.
        chances = self._moves.chances(move, last.memory)
        links, slots = yield from self._weigh(last, before, gaze, move, forecast, chances)
        # A glance leaves the reader's place, and the estimate, as they were.
        glances = links.glancing.reshape(-1, SLOTS).dot(_WHOLE_ROW).ravel()
        flows = links.reading + glances * chances.keeps
        precisions = links.on_lines / links.variances
        pulls = precisions * links.residuals
        weights = self._switch.dot(flows.reshape(KINDS, -1).dot(_INTO_OWN_SLOT)).ravel()
        places = flows.dot(INTO_SLOT)
        errors = self._field.corrected_here(predicted, forecast, flows, pulls).dot(INTO_SLOT)
        shares = errors / places, places / links.evidence, weights / links.evidence
        kept = links.reading, links.glancing, chances.keeps, links.evidence, slip, before
        step = Step(move.index_entered, slots, links.in_area, *shares, *kept)

        def believing() -> Parts[Belief]:
            # Correct, and merge. A little of each kind changes its kind.
            sums = self._field.correct(predicted, forecast, flows, precisions, pulls)
            yield
            means = self._switch.dot(sums.means.reshape(KINDS, -1)).reshape(len(weights), -1)
            merged = Estimates(means / weights[_BY_PART], sums.covariances)
            where = along, height, maths.number(step.places.dot(step.errors)), gaze.pause
            noise, novelty = self._noise_after(last, links), last.novelty * _SETTLING
            memory = self._memory_after(last.memory, move, links.free, flows, step)
            return Belief(step.window, step.weights, merged, *where, noise, novelty, memory)

        return step, Work(believing)

    def at_end(self, step: Step) -> Array:
        """The hindsight on a trial's last step: most readers stop on a last line or an area."""
        last = self._windows(step.window).last + step.in_area * _AWAY_SLOT
        return (1 + self._settings.ends_on_last * last).dot(OVER_KINDS.T)

    def look_back(self, step: Step, hindsight: Array) -> tuple[Step, Array]:
        """The step with its ``slots`` and ``places`` in hindsight, and the hindsight on the last.

        ``hindsight`` is the factor by which all later gaze changes each hypothesis's weight.
        """
        gain = self._switch.T.dot(hindsight.reshape(KINDS, SLOTS)).dot(_INTO_OWN_SLOT.T).ravel()
        kept = (gain * step.keeps).reshape(-1, SLOTS).dot(_WHOLE_ROW).ravel()
        links = step.reading * gain + step.glancing * kept
        links, places = links / links.sum(), (step.weights * hindsight).dot(OVER_KINDS)
        earlier = links.dot(FROM_ORIGIN) / (step.before + _NEXT_TO_NOTHING)
        smoothed = step._replace(slots=links.dot(INTO_SLOT), places=places / places.sum())
        return smoothed, slips.before_slip(earlier, step.slip)

    def _slip(self, last: Belief, gaze: Gaze, move: Transition) -> tuple[Number, Array, Estimates]:
        """The chance that a jump of gaze was a slip, and the weights and estimates with that."""
        reading = (1 - last.memory.waiting) * (1 - gaze.aside)
        chance = self._settings.slip_chance * reading * slips.likeness(gaze.sunk, move.lost)
        chance = self._maths.clip(chance, 0.0, 0.5)
        return chance, *slips.slipped(last.weights + _NEXT_TO_NOTHING, last.estimates, chance)

    def _locate(self, last: Belief, gaze: Gaze) -> Transition:
        maths, page, block = self._maths, self._page, self._extents(gaze.block)
        # Noisy gaze is steadied, or the true line would often lie outside the window.
        rise = (gaze.height - last.error - last.height) / (1 + _STEADYING * gaze.jitter)
        height, wobble = maths.clip(last.height + rise, block.top, block.bottom), gaze.jitter**0.5
        window = maths.bisect(page.borders, height + BLOCKS_APART * gaze.block)
        windows = self._windows(last.window), self._windows(window), last.window, window
        landing = maths.clip(gaze.along, -0.1, page.width + 0.1)
        lost = maths.logistic(20 * (gaze.pause - last.pause - _LOSS))
        plain = maths.clip(_PLAIN**2 / (last.noise + gaze.jitter), 0.0, 1.0)
        plain = plain**self._settings.sure_of_top * maths.logistic(25 * (last.error + _TOO_HIGH))
        doubts = lost, *self._off_text(gaze, block, last.error, wobble), wobble, plain
        return Transition(*windows, block, last.along, landing, height, *doubts)

    def _off_text(
        self, gaze: Gaze, block: Extent, error: Number, wobble: Number
    ) -> tuple[Number, Number]:
        """The chances that gaze is off the text, and that it is far above or below it.

        Off the text is beside it, or above or below it both as given and as corrected.
        """
        logistic, half_width = self._maths.logistic, block.width / 2
        half = (block.bottom - block.top) / 2
        below, along = gaze.height - block.top - half, gaze.along - block.start - half_width
        past_edge = abs(below) - half - 2 * wobble - 0.5
        past_side = (abs(along) - half_width) / self._page.saccade - 1.5 - wobble

        def chances() -> tuple[Number, Number]:
            past_reach = abs(below - error) - half - 2 * wobble - self._settings.text_reach
            outside, beside = logistic(8 * past_edge), logistic(8 * past_side)
            beyond = outside * logistic(8 * past_reach)
            far_off = outside * logistic(16 * (past_reach - _FURTHER))
            return beyond + beside - beyond * beside, far_off

        within = (past_edge < -_WELL_WITHIN) & (past_side < -_WELL_WITHIN)
        return self._maths.choose(within, (0.0, 0.0), chances)

    def _with_area(self, move: Transition, gaze: Gaze) -> Array:
        """The slots' heights, where that of the slot away is the nearest area's."""
        own = self._maths.clip(gaze.height, gaze.area_top, gaze.area_bottom)
        return move.entered.height + _AWAY_SLOT * (own - move.entered.height)

    def _weigh(
        self,
        last: Belief,
        weights: Array,
        gaze: Gaze,
        move: Transition,
        forecast: Forecast,
        chances: Chances,
    ) -> Parts[tuple[Links, Array]]:
        """Bayes' rule, with residuals that follow Student's t. Also gives the slots' chances."""
        settings, maths, tails = self._settings, self._maths, self._settings.tails
        peak = self._peak
        residuals = gaze.height - forecast.heights
        blink = maths.logistic(40 * (gaze.pause - last.pause - _BLINK))
        scatter = last.noise + gaze.jitter + blink * settings.blink_noise**2
        variances = forecast.variances + scatter
        squares = residuals * residuals
        fit = variances / (variances + squares / tails)
        density = maths.arrays.sqrt(fit ** (tails + 1) / variances)
        yield
        plausible = 1 / (1 + ((gaze.height - move.height) / (_MOST_ERROR + 2 * move.wobble)) ** 8)
        within = self._moves.within(move, gaze.along)
        before = weights[ORIGIN]
        density = density * before * (peak * plausible * within)[ENTERED]
        on_lines, away = density * chances.reading, before * chances.away

        def with_area() -> tuple[Array, Number]:
            """Gaze anywhere in an area fits it as well as gaze on a line can fit that."""
            truly = residuals + forecast.lines[ENTERED]
            missed = truly - maths.arrays.clip(truly, gaze.area_top, gaze.area_bottom)
            inside = (variances / (variances + missed * missed / tails)) ** ((tails + 1) / 2)
            looks = inside * self._moves.into_area(move) * (peak * gaze.in_area / last.noise**0.5)
            share = before.dot(looks) / (before.dot(looks) + away.dot(_AWAY_SLOT[ENTERED]))
            return away + before * looks, maths.number(share)

        away, in_area = maths.choose(gaze.in_area < _SLIGHT, (away, 0.0), with_area)
        reading, glancing = on_lines + away, density * chances.glancing
        slots = (reading + glancing).dot(INTO_SLOT)
        evidence, free = sum(maths.numbers(slots)), maths.number(density.dot(chances.free))
        # An outlier counts as a noisier measurement.
        variances = variances + settings.robustness * squares
        links = Links(
            reading, glancing, evidence, on_lines, free, residuals, variances, fit, in_area
        )
        return links, slots / evidence

    def _noise_after(self, last: Belief, links: Links) -> Number:
        """The scatter is steered until residuals are as surprising as usual."""
        settings, maths = self._settings, self._maths
        usual = 1 - settings.usual_surprise / (settings.tails + 1)
        excess = maths.number(links.on_lines.dot(usual - links.fit)) / links.evidence
        rate = settings.learning * (1 + settings.early_learning * last.novelty)
        noise = last.noise * maths.exp(rate * (settings.tails + 1) * excess)
        return maths.clip(noise, settings.least_noise**2, _MOST_NOISE**2)

    def _memory_after(
        self, was: Memory, move: Transition, free: Number, flows: Array, step: Step
    ) -> Memory:
        numbers, tally = self._maths.numbers, self._tally(step.window)
        line, on_line, away = numbers(tally.dot(step.places))
        line = line / (on_line + LEAST_CHANCE)
        looked_at, on_any, _ = numbers(tally.dot(step.slots))
        glanced = on_line * (looked_at / (on_any + LEAST_CHANCE) - line)
        waiting = self._maths.choose(
            was.waiting < LEAST_CHANCE,
            0.0,
            lambda: was.waiting * flows.dot(_STILL_AWAY) / step.evidence / away,
        )
        now = line, on_line, away, self._maths.number(waiting), free / step.evidence, glanced
        return self._moves.learn(was, move, *now, step.in_area)

    def _tally_of(self, index: Number) -> Array:
        """Sums a window's slots by their line, by whether they have one, and by being away."""
        window = self._windows(index)
        return self._maths.arrays.array((window.line, window.is_line, _AWAY_SLOT))
