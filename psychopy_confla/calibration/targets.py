"""What calibrations and checks share: targets on the screen, and where gaze falls on them."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from psychopy_confla.calibration.rest import RestingGaze
from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Record
from psychopy_confla.core.layout import Layout
from psychopy_confla.runtime.page import textboxes_of
from psychopy_confla.runtime.surroundings import listed
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Point, Screen
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.setup import USUAL_SETUP, SetupOptions
from psychopy_confla.text.pages import main_text

# Seconds: for the eye to arrive, and before giving up.
ARRIVAL, _TIMEOUT = 0.5, 5.0
# How near the target gaze must be, as a share of the screen's height.
NEAR = 0.15
# An animated target begins at this many times its size.
_LARGEST = 3.0


class TargetScreen:
    """Positions are in our pixels. Escape quits, which saves as any other exit does."""

    def __init__(self, win: Any, options: SetupOptions = USUAL_SETUP) -> None:
        from psychopy import visual

        self.win, self.screen, self.options = win, Screen(win, "pix"), options
        #: Further stimuli to draw on each frame.
        self.extras: list[Any] = []
        ink, paper = self.options.colors(win)
        self._look = {"units": "pix", "colorSpace": win.colorSpace}
        self._ink, self._scale = ink, 1.0
        if self.options.picture:
            image = visual.ImageStim(win, self.options.picture, units="pix")
            self._parts = [(image, image.size / image.size[0])]
        else:
            self._parts = [
                (visual.Circle(win, fillColor=fill, lineColor=None, **self._look), np.full(2, size))
                for fill, size in ((ink, 1.0), (paper, 0.25))
            ]
        self._text = self.label("", (self.screen.width / 2, 0.8 * self.screen.height))

    def label(self, text: str, place: Point) -> Any:
        from psychopy import visual

        where = {"pos": self.screen.to_window(*place), "wrapWidth": 0.8 * self.screen.width}
        return visual.TextStim(self.win, text, height=22, color=self._ink, **where, **self._look)

    def line(self, *places: Point) -> Any:
        from psychopy import visual

        corners = [self.screen.to_window(*place) for place in places]
        look = {"lineColor": self._ink, "fillColor": None, "lineWidth": 2, **self._look}
        return visual.ShapeStim(self.win, vertices=corners, closeShape=False, **look)

    def show(self, targets: list[Point], text: str = "") -> list[str]:
        """Show one frame, and return the keys pressed since the last."""
        from psychopy import core, event

        if text:
            if text != self._text.text:
                self._text.text = text
            self._text.draw()
        for extra in self.extras:
            extra.draw()
        for target in targets:
            for part, size in self._parts:
                part.pos = self.screen.to_window(*target)
                part.size = size * self.options.target_size * self._scale
                part.draw()
        self.win.flip()
        keys = event.getKeys()
        if "escape" in keys:
            core.quit()
        return keys

    def ask(
        self,
        text: str,
        keys: Sequence[str],
        poll: Callable[[], object],
        targets: Sequence[Point] = (),
    ) -> str:
        """Wait for one of the keys, emptying the tracker's queue meanwhile."""
        while True:
            poll()
            for key in self.show(list(targets), text):
                if key in keys:
                    return key

    def hold(self, target: Point, seconds: float) -> None:
        """An animated target shrinks meanwhile, which draws the eye to its middle."""
        end = now() + seconds
        while (left := end - now()) > 0:
            if self.options.target == "animated":
                self._scale = 1 + (_LARGEST - 1) * left / seconds
            self.show([target])
        self._scale = 1.0

    def measure(self, source: GazeSource, target: Point) -> Point | None:
        """Median gaze less the target, once gaze rests near it; None if it never does."""
        source.show_target(*target)
        self.hold(target, ARRIVAL)
        source.poll()
        near = NEAR * self.screen.height
        for error, _keys in self.watch(source.poll, RestingGaze(target, near, self.screen.height)):
            if error and math.hypot(*error) < near:
                return error
        return None

    def watch(
        self, poll: Callable[[], Sequence[Record]], rest: RestingGaze
    ) -> Iterator[tuple[Point | None, list[str]]]:
        """For each frame: median gaze less the target, if gaze is at rest, and the keys."""
        end = now() + _TIMEOUT
        while now() < end:
            keys = self.show([rest.target])
            yield rest.feed(poll()), keys


def line_pitch(reader: LineTracker) -> float | None:
    """In pixels: of the coming text where its font is known, or else of the last."""
    if boxes := [each for each in textboxes_of(reader) if hasattr(each, "glFont")]:
        return float(main_text(boxes).glFont.height)
    layout = reader.textbox if isinstance(reader.textbox, Layout) else reader.layout
    return layout.pitch if layout else None


@contextlib.contextmanager
def hidden(reader: LineTracker) -> Iterator[None]:
    """A page that draws itself would be read before its trial."""
    with contextlib.ExitStack() as undo:
        for stimulus in (*textboxes_of(reader), *listed(reader.areas)):
            if getattr(stimulus, "autoDraw", False):
                stimulus.autoDraw = False
                undo.callback(setattr, stimulus, "autoDraw", True)
        yield


def logged(reader: LineTracker, kind: str, result: dict[str, Any]) -> dict[str, Any]:
    if reader.log:
        reader.log.note(kind, now(), **result)
    return result
