"""What a display draws over the page, although displays are drawn before it."""

from collections.abc import Callable
from typing import Any

from psychopy_confla import patches
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.text import stimuli


class Overlay:
    """Is drawn again after each of the page's texts, and each picture, that would cover it."""

    def __init__(self, trial: Trial, drawing: Callable[[], None]) -> None:
        self._trial, self._drawing = trial, drawing
        self._edges: stimuli.Edges | None = None
        self._patches = patches.after_draw([e.textbox for e in trial.page.texts], self._drawn)

    def draw(self, edges: stimuli.Edges) -> None:
        """For this frame, within these edges."""
        self._drawing()
        self._edges = edges
        self._trial.at_flip(self, self._flipped)

    def close(self) -> None:
        while self._patches:
            self._patches.pop().undo()

    def _flipped(self, _: float) -> None:
        self._edges = None

    def _drawn(self, stimulus: Any) -> None:
        if self._edges and stimulus.win is self._trial.page.win:
            top, bottom, left, right = self._edges
            # A text's own outline is slow to find, and it is always near.
            its = (top, bottom, left, right) if hasattr(stimulus, "visibleText") else None
            its = its or next(stimuli.outlines(stimulus), None)
            if its and its[0] < bottom and top < its[1] and its[2] < right and left < its[3]:
                self._drawing()
