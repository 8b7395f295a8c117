"""Tracks the line and the tracker's vertical error together. See docs/equations.md.

Each hypothesis (see links.py) has a weight, and a Kalman filter's estimate of the error.
"""

import math
from typing import NamedTuple

import numpy as np

from psychopy_confla.core.drift.error_field import (
    ErrorField,
    Estimates,
    Evidence,
    Forecast,
    Saccade,
)
from psychopy_confla.core.drift.links import (
    AWAY,
    BY_ENTERED,
    BY_ORIGIN,
    ENTERED,
    INTO_HYPOTHESIS,
    INTO_SLOT,
    KINDS,
    LEFT,
    ONTO_LINE,
    OVER_KINDS,
    SLOTS,
)
from psychopy_confla.core.drift.maths import Array, Maths, Number
from psychopy_confla.core.drift.moves import LEAST_CHANCE, Chances, Memory, Moves, Transition
from psychopy_confla.core.drift.page import Gaze, PageShape, Window
from psychopy_confla.core.drift.settings import DriftSettings

# Seconds by which a pause between fixations exceeds the one before, where there was a blink, and
# where gaze was lost for longer. Slow trackers and filtered tables have long pauses throughout.
_BLINK, _LOSS = 0.09, 0.35
# In lines: the greatest scatter, and the error beyond which gaze is hardly reading at all.
_MOST_NOISE, _MOST_ERROR = 0.7, 3.5
# In lines beyond the text's reach: too far for a row that a wrong lock has pushed off the page.
_FURTHER = 0.35
# The share of the quick learning of the scatter that is left after each fixation.
_SETTLING = 0.95
# Gives each link the sum over those from the same hypothesis.
_WHOLE_ROW = np.ones((SLOTS, SLOTS))
_STILL_AWAY = (LEFT == AWAY) * (ENTERED == AWAY) * 1.0


class Belief(NamedTuple):
    """All that is kept from one fixation to the next."""

    #: The first line of the window, and each hypothesis's weight and estimate.
    first: Number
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
    """For each link: its probability, if the line entered is read or if it is only glanced at."""

    reading: Array
    glancing: Array
    #: How far gaze lay below what the link foretold, and the variance of that.
    residuals: Array
    variances: Array
    #: From 1 for no residual, towards 0.
    fit: Array


class Step(NamedTuple):
    """What answers for one fixation are made from, at once or in the light of later ones."""

    first: Number
    #: The chance that gaze is on each slot's line, and lastly that it is off the text.
    slots: Array
    #: For each slot, the error if the reader's place is there, and the chance of that.
    errors: Array
    places: Array
    weights: Array
    reading: Array
    glancing: Array
    keeps: Array


class LineFilter:
    def __init__(self, maths: Maths, settings: DriftSettings, page: PageShape) -> None:
        self._maths, self._settings, self._page = maths, settings, page
        self._windows = maths.rows(Window, page.windows)
        self._field = ErrorField(maths, settings, page.lines)
        self._moves = Moves(maths, settings, page)
        unsteady = maths.arrays.array(settings.unsteady_shares)
        unsteady = (1 - settings.steady) * unsteady / unsteady.sum()
        self._shares = maths.arrays.array([settings.steady, *unsteady]) + LEAST_CHANCE
        # The chance of each kind of tracker, in rows, given the kind a fixation ago.
        change = settings.recovery + LEAST_CHANCE
        self._switch = (1 - change) * np.eye(KINDS) + change * self._shares[:, None]

    def start(self, offset: Number, doubt: Number) -> Belief:
        """Before any gaze, nobody is reading. ``offset`` is known beforehand, within ``doubt``."""
        return Belief(
            first=0,
            weights=(self._shares[:, None] * (np.arange(SLOTS) == AWAY)).ravel(),
            estimates=self._field.at_start(offset, doubt),
            along=0.0,
            height=0.0,
            error=offset,
            pause=0.0,
            noise=self._settings.noise**2,
            novelty=1.0,
            memory=Memory(),
        )

    def advance(self, last: Belief, gaze: Gaze) -> tuple[Belief, Step]:
        """Take in one fixation."""
        move = self._locate(last, gaze)
        # Predict.
        saccade = Saccade(abs(move.landing - last.along), abs(move.height - last.height), move.lost)
        predicted = self._field.predict(last.estimates, saccade, last.noise, last.weights)
        forecast = self._field.forecast(predicted, move.landing, move.height, move.entered.height)
        chances = self._moves.chances(move, last.memory)
        # Weigh.
        links, slots = self._weigh(last, gaze, move, forecast, chances)
        # Correct. A glance leaves the reader's place, and the estimate, as they were.
        glances = links.glancing.reshape(-1, SLOTS).dot(_WHOLE_ROW).ravel()
        flows, on_lines = links.reading + glances * chances.keeps, links.reading * ONTO_LINE
        precisions = on_lines / links.variances
        evidence = Evidence(flows, precisions, precisions * links.residuals)
        corrected = self._field.correct(predicted, forecast, evidence)
        # Merge.
        weights, estimates = self._merge(flows, corrected)

        places = weights.dot(OVER_KINDS)
        errors = (weights * estimates.means.dot(forecast.parts)).dot(OVER_KINDS) / places
        first = move.first_entered
        step = Step(
            first, slots, errors, places, weights, links.reading, links.glancing, chances.keeps
        )
        belief = Belief(
            first=first,
            weights=weights,
            estimates=estimates,
            along=move.landing,
            height=move.height,
            error=self._maths.number(places.dot(errors)),
            pause=gaze.pause,
            noise=self._noise_after(last, links.fit, on_lines),
            novelty=last.novelty * _SETTLING,
            memory=self._memory_after(last.memory, move.entered, chances.free, flows, step),
        )
        return belief, step

    def at_end(self, step: Step) -> Array:
        """The weights after a trial's last step: most readers stop on the last line."""
        last = self._windows(step.first).line == self._page.lines - 1
        weights = step.weights * (1 + self._settings.ends_on_last * last).dot(OVER_KINDS.T)
        return weights / weights.sum()

    def look_back(self, step: Step, later: Array) -> tuple[Array, Array]:
        """A step's ``slots``, and the weights before it, given its own weights in hindsight."""
        gain = self._switch.T.dot((later / step.weights).reshape(KINDS, SLOTS))
        gain = gain.ravel().dot(INTO_HYPOTHESIS.T)
        kept = (gain * step.keeps).reshape(-1, SLOTS).dot(_WHOLE_ROW).ravel()
        links = step.reading * gain + step.glancing * kept
        links = links / links.sum()
        return links.dot(INTO_SLOT), links.dot(BY_ORIGIN.T)

    def _locate(self, last: Belief, gaze: Gaze) -> Transition:
        maths, page = self._maths, self._page
        height = maths.clip(gaze.height - last.error, 0.0, page.bottom)
        first = maths.bisect(page.borders, height)
        # Off the text is beside it, or above or below it both as given and as corrected.
        half = page.bottom / 2
        outside = maths.logistic(8 * (abs(gaze.height - half) - half - 0.5))
        past_reach = abs(gaze.height - last.error - half) - half - self._settings.text_reach
        beyond = outside * maths.logistic(8 * past_reach)
        beside = maths.logistic(8 * ((abs(gaze.along - 0.5) - 0.5) / page.saccade - 1.5))
        return Transition(
            left=self._windows(last.first),
            entered=self._windows(first),
            first_left=last.first,
            first_entered=first,
            launch=last.along,
            landing=maths.clip(gaze.along, -0.1, 1.1),
            height=height,
            lost=maths.logistic(20 * (gaze.pause - last.pause - _LOSS)),
            off_text=beyond + beside - beyond * beside,
            far_off=outside * maths.logistic(16 * (past_reach - _FURTHER)),
        )

    def _weigh(
        self, last: Belief, gaze: Gaze, move: Transition, forecast: Forecast, chances: Chances
    ) -> tuple[Links, Array]:
        """Bayes' rule, with residuals that follow Student's t. Also gives the slots' chances."""
        settings, maths, tails = self._settings, self._maths, self._settings.tails
        residuals = (gaze.height - move.entered.height).dot(BY_ENTERED) - forecast.errors
        blink = maths.logistic(40 * (gaze.pause - last.pause - _BLINK))
        scatter = last.noise + blink * settings.blink_noise**2
        variances = forecast.variances + (scatter + settings.step_noise**2 * chances.free)
        squares = residuals * residuals
        fit = variances / (variances + squares / tails)
        density = maths.arrays.sqrt(fit ** (tails + 1) / variances)

        peak = (math.tau * (1 + 0.53 / tails)) ** -0.5  # Close to the t distribution's constant.
        plausible = 1 / (1 + ((gaze.height - move.height) / _MOST_ERROR) ** 8)
        within = self._moves.within(move, gaze.along)
        density = density * (peak * plausible * within).dot(BY_ENTERED)
        reading = density * chances.reading + chances.away
        glancing = density * chances.glancing
        before = last.weights.dot(BY_ORIGIN)
        either = reading + glancing
        before = before / before.dot(either)
        # An outlier counts as a noisier measurement.
        variances = variances + settings.robustness * squares
        links = Links(before * reading, before * glancing, residuals, variances, fit)
        return links, (before * either).dot(INTO_SLOT)

    def _merge(self, flows: Array, sums: Estimates) -> tuple[Array, Estimates]:
        """Each hypothesis's weight and mean, once a little of each kind has changed its kind."""
        weights = self._switch.dot(flows.dot(INTO_HYPOTHESIS).reshape(KINDS, SLOTS)).ravel()
        means = self._switch.dot(sums.means.reshape(KINDS, -1)).reshape(len(weights), -1)
        return weights, Estimates(means / weights[:, None], sums.covariances)

    def _noise_after(self, last: Belief, fit: Array, on_lines: Array) -> Number:
        """The scatter is steered until residuals are as surprising as usual."""
        settings, maths = self._settings, self._maths
        usual = 1 - settings.usual_surprise / (settings.tails + 1)
        excess = (settings.tails + 1) * maths.number(on_lines.dot(usual - fit))
        rate = settings.learning * (1 + settings.early_learning * last.novelty)
        noise = last.noise * maths.exp(rate * excess)
        return maths.clip(noise, settings.least_noise**2, _MOST_NOISE**2)

    def _memory_after(
        self, was: Memory, window: Window, free: Array, flows: Array, step: Step
    ) -> Memory:
        number = self._maths.number

        def mean_line(chances: Array) -> Number:
            return number(chances.dot(window.line)) / (1 - number(chances[AWAY]) + LEAST_CHANCE)

        line, away = mean_line(step.places), number(step.places[AWAY])
        return self._moves.learn(
            was,
            line=line,
            reading=1 - away,
            free=number(flows.dot(free)),
            still_away=number(flows.dot(_STILL_AWAY)) / away,
            glanced=mean_line(step.slots) - line,
        )
