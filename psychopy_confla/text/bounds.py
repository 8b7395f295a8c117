"""Whether all of a TextBox2's letters can be seen."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.errors import InputError
from psychopy_confla.screen import Screen

# Pixels. A letter's ink may stand out of its cell, and so out of a box that it fits.
_SLACK = 2.0
_REMEDY = "Make its letters smaller, or split it over several pages."


def require_in_view(textbox: Any, quads: Sequence[int]) -> None:
    """Refuse a text of which one of these quads is cut off."""
    ink = np.asarray(textbox.verticesPix).reshape(-1, 4, 2)[list(quads)].reshape(-1, 2)
    if textbox.overflow in ("hidden", "scroll"):
        box = np.asarray(textbox.contentBox.verticesPix)
        if sides := _sides_crossed(ink, box.min(axis=0), box.max(axis=0)):
            raise InputError(
                f"The text of {textbox.name} is clipped by its box at the {sides}. {_REMEDY}"
            )
    screen = Screen(textbox.win)
    half = np.array([screen.width, screen.height]) / 2
    if sides := _sides_crossed(ink, -half, half):
        problem = f"The text of {textbox.name} runs off the window at the {sides}."
        # Builder pilots in a small window, to which only these units shrink.
        if "--pilot" not in sys.argv or textbox.units in ("height", "norm"):
            raise InputError(f"{problem} {_REMEDY}")
        warnings.warn(f"{problem} Outside pilot mode, that is refused.", stacklevel=2)


def _sides_crossed(ink: NDArray[Any], low: NDArray[Any], high: NDArray[Any]) -> str:
    (left, bottom), (right, top) = low - ink.min(axis=0), ink.max(axis=0) - high
    beyond = {"top": top, "bottom": bottom, "left": left, "right": right}
    return " and ".join(side for side, pixels in beyond.items() if pixels > _SLACK)
