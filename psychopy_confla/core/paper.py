"""The published model: Kaltenberger, Chen, Thaqi and Kasneci (2026), doi 10.1145/3803540.

``segment``, ``segment_seconds``, ``overlap``
    Fixations in a segment (0: the whole trial) or its duration, and how many it shares with the
    next. ``lookahead=k`` is a segment of k + 1 that overlaps by k.
``mu_shift``, ``adaptive_shift``, ``sigma_scale``
    The Gaussian emissions.
``threshold``, ``vote_share``, ``vote_window``, ``vote_weight``
    The paper's C, Ω, W and ω.
``stay``, ``down``, ``up``, ``far``
    Transition values before normalising.
``fast_cm_per_s``, ``fast_stay``, ``fast_down``
    The velocity rule.
``sweep_width``, ``sweep_stay``, ``sweep_down``
    The x rule.

Where the paper leaves room, we read it so:

- The x rule fires on a leftward jump (rightward in right-to-left text), though the printed formula
  has the other sign. Where both rules fire, it wins.
- Jumps beyond a neighbouring line get 0.01 each.
- Pixel size comes from PsychoPy's Monitor, or else is 36 px/cm. Peak velocity is measured at 200 Hz
  and above, and otherwise estimated as 1.5 times the mean.
- ``mu_shift`` multiplies y from the top of the window. The adaptive shift becomes 1.01 where most
  of a segment was moved up a line, and 0.99 where down.
- Far from the text, likelihoods are rescaled rather than left to underflow.
- Degradation drops fixations by their duration, as the prose says, with slope measured from the
  first fixation. Simulated line lengths are characters.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.areas import overlap
from psychopy_confla.core.events import Assignment, Revision
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, some, warn

Vector = NDArray[np.float64]

_PEAK_OVER_MEAN_VELOCITY = 1.5
_SHORTEST_SACCADE = 0.001
_SHIFT_STEP = 0.01

#: The paper's best settings for each segment size; "N" is the whole trial.
PRESETS: dict[str, dict[str, Any]] = {
    "1": {},
    "10": {"segment": 10, "sigma_scale": 0.4, "threshold": 0.6, "adaptive_shift": True},
    "N": {"segment": 0, "sigma_scale": 0.7, "threshold": 0.6, "adaptive_shift": True},
}


@dataclass(frozen=True)
class PaperSettings:
    """The defaults are the paper's for segments of one fixation."""

    segment: int = 1
    segment_seconds: float = 0.0
    overlap: int = 0
    mu_shift: float = 1.0
    adaptive_shift: bool = False
    sigma_scale: float = 0.2
    threshold: float = 0.5
    vote_share: float = 0.6
    vote_window: int = 5
    vote_weight: float = 0.4
    stay: float = 0.85
    down: float = 0.1
    up: float = 0.03
    far: float = 0.01
    fast_cm_per_s: float = 300.0
    fast_stay: float = 0.05
    fast_down: float = 0.9
    sweep_width: float = 0.8
    sweep_stay: float = 0.3
    sweep_down: float = 0.7


def check_page(layout: Layout) -> None:
    """The published model knows lines by their height alone, and gives every fixation one."""
    for one, other in itertools.combinations(layout.blocks, 2):
        across, down = overlap(one, other)
        if down > layout.pitch / 2 or (down > 0 and across < 0):
            raise InputError(
                "The published model knows lines by their height alone, so it cannot tell texts "
                f"apart that stand side by side, as lines {one.lines.start} and "
                f"{other.lines.start} begin to. Choose the drift model."
            )
    if names := list(dict.fromkeys(area.name for area in layout.areas)):
        warn(
            f"The published model knows no areas, so it gives gaze on {some(names)} a line of "
            "the text. Choose the drift model to tell them apart."
        )


class _Filtered(NamedTuple):
    fixation: Fixation
    transition: Vector
    emission: Vector
    belief: Vector


class PaperModel:
    """A hidden Markov model over lines, filtered across segments and smoothed within them."""

    def __init__(self, layout: Layout, settings: PaperSettings, pixels_per_cm: float) -> None:
        self._layout, self._settings = layout, settings
        self._fast = settings.fast_cm_per_s * pixels_per_cm
        self._sweep = settings.sweep_width * layout.width
        self._backwards = 1.0 if layout.rtl else -1.0
        self._scale = 1 / (math.sqrt(2) * settings.sigma_scale * layout.pitch)
        self._shift(settings.mu_shift)
        self._plain = self._transition(settings.stay, settings.down)
        self._after_fast = self._transition(settings.fast_stay, settings.fast_down)
        self._after_sweep = self._transition(settings.sweep_stay, settings.sweep_down)
        self._at_start = np.eye(len(layout))
        self._ones = np.ones(len(layout))
        self._belief = self._ones / len(layout)
        self._previous: Fixation | None = None
        self._segment: list[_Filtered] = []
        self._revised = 0
        self._segmented = settings.segment != 1 or settings.segment_seconds > 0

    def peek(self, fixation: Fixation) -> Assignment:
        return self._answer(self._filter(fixation)[2])

    def update(self, fixation: Fixation, revisions: Any) -> Assignment:
        transition, emission, self._belief = self._filter(fixation)
        self._previous = fixation
        if self._segmented:
            self._segment.append(_Filtered(fixation, transition, emission, self._belief))
            seconds, size = self._settings.segment_seconds, self._settings.segment
            if seconds:
                full = fixation.end - self._segment[0].fixation.start >= seconds
            else:
                full = len(self._segment) == size
            if full:
                revisions.extend(self._close(min(self._settings.overlap, len(self._segment) - 1)))
        return self._answer(self._belief)

    def finish(self) -> list[Revision]:
        return self._close(0) if self._segment else []

    def carry(self) -> None:
        """The published model learns nothing about drift."""

    def set_layout(self, layout: Layout) -> None:
        """The published model knows no areas."""

    def _area_of(self, line: int) -> str | None:
        return self._layout.lines[line].area or None

    def _shift(self, mu_shift: float) -> None:
        self._means = self._layout.centres * (mu_shift * self._scale)

    def _transition(self, stay: float, down: float) -> Vector:
        lines = np.arange(len(self._layout))
        jump = lines[None, :] - lines[:, None]
        values = [stay, down, self._settings.up]
        matrix = np.select([jump == 0, jump == 1, jump == -1], values, self._settings.far) + 1e-12
        return matrix / matrix.sum(axis=1, keepdims=True)

    def _context(self, fixation: Fixation) -> Vector:
        previous = self._previous
        if previous is None:
            return self._at_start
        across = fixation.x - previous.x
        if across * self._backwards > self._sweep:
            return self._after_sweep
        velocity = fixation.peak_velocity
        if velocity is None:
            duration = max(fixation.start - previous.end, _SHORTEST_SACCADE)
            distance = math.hypot(across, fixation.y - previous.y)
            velocity = _PEAK_OVER_MEAN_VELOCITY * distance / duration
        return self._after_fast if velocity > self._fast else self._plain

    def _filter(self, fixation: Fixation) -> tuple[Vector, Vector, Vector]:
        transition = self._context(fixation)
        predicted = self._belief.dot(transition)
        distance = self._means - fixation.y * self._scale
        distance *= distance
        emission = np.exp(-distance)
        total = predicted.dot(emission)
        if total < 1e-100:  # Far from the text every likelihood underflows; their ratios need not.
            emission = np.exp(distance.min() - distance)
            total = predicted.dot(emission)
        predicted *= emission
        predicted /= total
        return transition, emission, predicted

    def _answer(self, posterior: Vector) -> Assignment:
        best = int(posterior.argmax())
        confidence = posterior.item(best)
        line = best if confidence >= self._settings.threshold else None
        return Assignment(line, best, confidence, posterior, area=self._area_of(best))

    def _close(self, keep: int) -> list[Revision]:
        steps, answers, backward = self._segment, [], self._ones
        for step in reversed(steps):
            posterior = step.belief * backward
            answers.append(self._answer(posterior / posterior.sum()))
            backward = step.transition.dot(step.emission * backward)
            backward /= backward.sum()
        answers.reverse()
        done = len(steps) - keep
        voted = [self._vote(answers, index) for index in range(done)]
        if self._settings.adaptive_shift:
            self._adapt(steps, voted)
        first, self._segment = self._revised, steps[done:]
        self._revised += done
        return [Revision(index, answer) for index, answer in enumerate(voted, first)]

    def _vote(self, answers: list[Assignment], index: int) -> Assignment:
        own, settings = answers[index], self._settings
        if own.line is not None:
            return own
        before = answers[max(0, index - settings.vote_window) : index]
        neighbours = before + answers[index + 1 : index + 1 + settings.vote_window]
        votes = Counter(each.line for each in neighbours if each.line is not None)
        if not votes:
            return own
        line, count = votes.most_common(1)[0]
        share = confidence = count / len(neighbours)
        if line == own.best_line:
            confidence = own.confidence + settings.vote_weight * (share - own.confidence)
        if share > settings.vote_share and (
            line != own.best_line or confidence > settings.threshold
        ):
            return Assignment(line, line, confidence, own.posterior, area=self._area_of(line))
        return own

    def _adapt(self, steps: list[_Filtered], answers: list[Assignment]) -> None:
        """Where most fixations were moved up a line, gaze lies low: lower the means to meet it."""
        moves = Counter(
            answer.line - self._layout.nearest_line(step.fixation.y)
            for step, answer in zip(steps, answers, strict=False)
            if answer.line is not None
        )
        for move in (-1, 1):
            if 2 * moves[move] > len(answers):
                self._shift(1 - move * _SHIFT_STEP)
