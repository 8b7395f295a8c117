"""Where any of PsychoPy's visual stimuli is on the screen. Some of what that takes is private."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.screen import Screen

#: Top, bottom, left and right, in our pixels.
Edges = tuple[float, float, float, float]


def is_stimulus(value: Any) -> bool:
    return callable(getattr(value, "draw", None)) and hasattr(value, "win")


def is_still_picture(stimulus: Any) -> bool:
    """Whether it can be drawn ahead of its time. A film or moving dots would begin to run."""
    from psychopy import visual

    still = visual.TextBox2, visual.TextStim, visual.ImageStim, visual.BaseShapeStim, visual.Slider
    return isinstance(stimulus, still)


def placing(stimulus: Any) -> tuple[Any, ...]:
    """Quick to get, and the same for as long as the outlines are."""
    places = (getattr(stimulus, name, None) for name in ("pos", "size", "ori"))
    text = None if getattr(stimulus, "editable", False) else getattr(stimulus, "text", None)
    return *(each.tolist() if isinstance(each, np.ndarray) else each for each in places), text


def outlines(stimulus: Any) -> Iterator[Edges]:
    """What is seen of it: first the whole, and then the letters alone where they are in a box."""
    screen = Screen(stimulus.win, "pix")
    for points in _corners(stimulus):
        if len(points := np.asarray(points, float).reshape(-1, 2)) and np.isfinite(points).all():
            (left, low), (right, high) = points.min(axis=0), points.max(axis=0)
            across, down = screen.width / 2, screen.height / 2
            yield down - high, down - low, across + left, across + right


def _corners(stimulus: Any) -> Iterator[NDArray[Any]]:
    if hasattr(stimulus, "visibleText"):
        if stimulus.editable or stimulus._fillColor.alpha or stimulus._borderColor.alpha:
            # PsychoPy moves the box to its place only on drawing it.
            stimulus.box.pos, stimulus.box.size = stimulus.pos, stimulus.size
            yield stimulus.box.verticesPix
        if stimulus.visibleText.strip():
            quads = np.asarray(stimulus.verticesPix, float).reshape(-1, 4, 2)
            # A space and a line break have a quad without ink.
            yield quads[np.ptp(quads, axis=1).min(axis=1) > 1]
    elif hasattr(stimulus, "_pygletTextObj"):
        if stimulus.text.strip():
            lists = stimulus._pygletTextObj._vertex_lists
            yield (
                np.concatenate([each.vertices[:] for each in lists]).reshape(-1, 2)
                + stimulus.posPix
            )
    elif hasattr(stimulus, "verticesPix"):
        yield stimulus.verticesPix
    else:
        from psychopy.tools.monitorunittools import convertToPix

        corners = np.array([(-0.5, -0.5), (0.5, 0.5)]) * stimulus.size
        yield convertToPix(corners, np.array(stimulus.pos), stimulus.units, stimulus.win)
