"""How hypotheses, and the links between them, are laid out in arrays.

A hypothesis is a kind of tracker and a slot: one of the lines around the gaze, or *away*. A link
leads from a hypothesis to a slot of the next fixation. Both are kept in flat arrays, and values are
spread and summed by products with the matrices below: on arrays this small, NumPy does that several
times as fast as broadcasting.
"""

import numpy as np

from psychopy_confla.core.drift.maths import Array

KINDS, WINDOW = 5, 5
AWAY, SLOTS = WINDOW, WINDOW + 1
#: For each link: its kind of tracker, the slot that it leaves and the slot that it enters.
KIND, LEFT, ENTERED = np.indices((KINDS, SLOTS, SLOTS)).reshape(3, -1)
ONTO_LINE = (ENTERED != AWAY) * 1.0


def _spread(owners: Array) -> Array:
    return (np.arange(owners.max() + 1)[:, None] == owners) * 1.0


#: These give each link the value of its slot left, of its slot entered, and of its hypothesis.
BY_LEFT, BY_ENTERED, BY_ORIGIN = map(_spread, (LEFT, ENTERED, KIND * SLOTS + LEFT))
#: These sum links by the slot that they enter, and hypotheses by slot.
INTO_SLOT, OVER_KINDS = BY_ENTERED.T.copy(), np.tile(np.eye(SLOTS), (KINDS, 1))
