"""Finds a name under which nothing is overwritten."""

import itertools
import os
from collections.abc import Collection


def free_stem(wanted: str, endings: Collection[str]) -> str:
    """The first of ``wanted``, ``wanted_2`` and so on that no file has with any of the endings."""
    stems = itertools.chain([wanted], (f"{wanted}_{number}" for number in itertools.count(2)))
    return next(stem for stem in stems if not any(os.path.lexists(stem + end) for end in endings))
