"""The mouse pointer as gaze, for trying an experiment out."""

from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Sample
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import GazeSource


class MouseSource(GazeSource):
    """One sample a frame. A pointer has no drift, so none is estimated."""

    exact = True
    stand_in = "the mouse"

    def __init__(self, win: Any) -> None:
        from psychopy.event import Mouse

        self._win = win
        self._mouse = Mouse(win=win)
        self._screen = Screen(win)

    def describe(self) -> dict[str, Any]:
        return {"source": "mouse"}

    def start_recording(self) -> None:
        # Builder hides the pointer in a full-screen window.
        self._win.mouseVisible = True

    def poll(self) -> list[Sample]:
        if self._screen.units != self._win.units:
            self._screen = Screen(self._win)
        return [Sample(*self._screen.from_window(*self._mouse.getPos()), now())]
