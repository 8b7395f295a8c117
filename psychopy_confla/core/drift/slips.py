"""The tracker's error may jump between two fixations, as when a headband slips.

A slip looks like a glance at another line, and only the fixations after it tell the two apart. So
a slip is kept as a kind of tracker of its own, which is entered only where gaze has jumped.
"""

import numpy as np

from psychopy_confla.core.drift.error_field import OFFSET_VARIANCE, Estimates
from psychopy_confla.core.drift.links import KINDS, SLIPPED, SLOTS
from psychopy_confla.core.drift.maths import Array, Number

# In lines: a smaller jump is scatter and a larger one is a move; and the spread of a slip.
_LEAST, _MOST, _SPREAD = 0.18, 1.0, 0.5
# How many times the reader's scatter is added to the least jump.
_SCATTERS = 1.3
# A fall needs less help than a rise, since readers seldom look at the line below.
_FALLING = 0.35
# How much likelier a slip is after lost gaze.
_AFTER_LOSS = 10.0
#: The chance at each fixation that a tracker which has slipped is an ordinary one again.
SETTLING = 0.03
_INTO_SLIPPED = SLIPPED[:, None] - np.eye(KINDS)
_WIDENING = _SPREAD**2 * SLIPPED.repeat(2)[:, None] * OFFSET_VARIANCE


def is_jump(sunk: Number, scatter: Number) -> Number:
    """Whether gaze that ``sunk`` so far may have slipped, for fixations of this variance."""
    return (abs(sunk) > _LEAST + _SCATTERS * scatter**0.5) & (abs(sunk) < _MOST)


def likeness(sunk: Number, lost: Number) -> Number:
    """How much such a jump is like a slip. An ordinary rise has 1."""
    return (1 - (1 - _FALLING) * (sunk > 0)) * (1 + _AFTER_LOSS * lost)


def slipped(weights: Array, estimates: Estimates, chance: Number) -> tuple[Array, Estimates]:
    """This ``chance`` of each hypothesis goes to one in which the tracker has just slipped."""
    switch = np.eye(KINDS) + chance * _INTO_SLIPPED
    sums = switch.dot((estimates.means * weights[:, None]).reshape(KINDS, -1))
    after = switch.dot(weights.reshape(KINDS, SLOTS)).ravel()
    newly = 1 - (1 - chance) * weights[-SLOTS:].sum() / after[-SLOTS:].sum()
    means = sums.reshape(len(after), -1) / after[:, None]
    return after, Estimates(means, estimates.covariances + newly * _WIDENING)


def before_slip(hindsight: Array, chance: Number) -> Array:
    """Takes the hindsight on each hypothesis back through ``slipped``."""
    by_kind = hindsight.reshape(KINDS, SLOTS)
    return (by_kind + chance * (by_kind[-1] - by_kind)).ravel()
