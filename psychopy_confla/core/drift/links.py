"""How hypotheses, and the links between them, are laid out in arrays.

A hypothesis is a kind of tracker and a slot: one of the lines around the gaze, or *away*. A link
leads from a hypothesis to a slot of the next fixation. Both are kept in flat arrays. Values are
spread by the indices below, and summed by products with the matrices: on arrays this small, NumPy
does that several times as fast as broadcasting.
"""

import numpy as np

KINDS, WINDOW = 6, 5
#: 1 for the last kind, which is a tracker that has just slipped.
SLIPPED = np.eye(KINDS)[-1]
AWAY, SLOTS = WINDOW, WINDOW + 1
#: For each link: its kind of tracker, the slot that it leaves and the slot that it enters.
KIND, LEFT, ENTERED = np.indices((KINDS, SLOTS, SLOTS)).reshape(3, -1)
#: For each link, the hypothesis that it leaves.
ORIGIN = KIND * SLOTS + LEFT
#: These sum links by the slot that they enter and by their origin, and hypotheses by slot.
INTO_SLOT, FROM_ORIGIN = np.eye(SLOTS)[ENTERED], np.eye(KINDS * SLOTS)[ORIGIN]
OVER_KINDS = np.tile(np.eye(SLOTS), (KINDS, 1))
