"""Shows targets and instructions for calibration, and measures where gaze falls."""

import math
from collections import deque
from typing import Any

import numpy as np

from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Sample
from psychopy_confla.screen import Point, Screen
from psychopy_confla.sources.base import GazeSource

# Seconds: for the eye to arrive, to rest, and before giving up.
ARRIVAL, _REST, _TIMEOUT = 0.5, 0.4, 5.0
# Shares of the screen's height: how near the target, and how still, gaze must be.
_NEAR, _STILL = 0.15, 0.03


class TargetScreen:
    """Positions are in our pixels. Escape quits, which saves as any other exit does."""

    def __init__(self, win: Any) -> None:
        from psychopy import visual

        self.win, self.screen = win, Screen(win, "pix")
        self._ring = visual.Circle(win, 12, units="pix", fillColor="black", lineColor="white")
        self._dot = visual.Circle(win, 3, units="pix", fillColor="white", lineColor=None)
        self._text = visual.TextBox2(
            win,
            "",
            font="Noto Sans",
            units="pix",
            size=(0.8 * self.screen.width, 110),
            pos=(0, -0.25 * self.screen.height),
            letterHeight=22,
            alignment="center",
            color="white",
            fillColor="black",
            formattingSyntax="raw",
        )

    def show(self, targets: list[Point], text: str = "") -> list[str]:
        """Show one frame, and return the keys pressed since the last."""
        from psychopy import core, event

        if text:
            if text != self._text.text:
                self._text.text = text
            self._text.draw()
        for target in targets:
            self._ring.pos = self._dot.pos = self.screen.to_window(*target)
            self._ring.draw()
            self._dot.draw()
        self.win.flip()
        keys = event.getKeys()
        if "escape" in keys:
            core.quit()
        return keys

    def hold(self, target: Point, seconds: float) -> None:
        end = now() + seconds
        while now() < end:
            self.show([target])

    def measure(self, source: GazeSource, target: Point) -> Point | None:
        """Median gaze less the target, once gaze rests near it; None if it never does."""
        source.show_target(*target)
        self.hold(target, ARRIVAL)
        source.poll()
        recent: deque[Sample] = deque()
        end = now() + _TIMEOUT
        while now() < end:
            self.show([target])
            samples = (each for each in source.poll() if isinstance(each, Sample))
            recent.extend(each for each in samples if math.isfinite(each.x + each.y))
            if len(recent) < 5 or recent[-1].time - recent[0].time < _REST:
                continue
            offsets = np.array([(each.x, each.y) for each in recent]) - target
            low, middle, high = np.percentile(offsets, (10, 50, 90), axis=0) / self.screen.height
            if math.hypot(*middle) < _NEAR and max(high - low) < _STILL:
                across, down = middle * self.screen.height
                return float(across), float(down)
            while recent[-1].time - recent[0].time >= _REST:
                recent.popleft()
        return None
