"""A mark in a corner, on which the participant rests their gaze to end the trial."""

import math
from collections.abc import Sequence

from psychopy_confla.core.areas import END_MARK, Area, distance
from psychopy_confla.core.events import Event, Rest
from psychopy_confla.core.gaze import Fixation, Record
from psychopy_confla.errors import require_choice, require_number
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.screen import Screen
from psychopy_confla.sources.setup import USUAL_SETUP

_CORNERS = ("right", "left")
# Shares of the screen's height: from the mark to the edges, its size, and how near gaze must be.
_INSET, _SIZE, _REACH = 0.06, 0.025, 0.12


class EndMark(Display):
    """Shows a mark in a corner. ``reached`` turns true once gaze has rested on it.

    Gaze counts as on the mark within 12 % of the screen's height, unless a line of the text is
    nearer. It must have been elsewhere first, so one long look cannot turn two pages.

    Args:
        reader: The LineTracker to follow. The mark becomes its area ``end_mark``.
        corner: "right" or "left", at the bottom.
        dwell: Seconds for which gaze must rest there.

    Example:
        >>> mark = EndMark(reader)
        >>> reader.start()
        >>> while not mark.reached:
        ...     reader.update()
        ...     textbox.draw()
        ...     mark.draw()
        ...     _ = win.flip()
        >>> reader.stop()
    """

    def __init__(self, reader: LineTracker, *, corner: str = "right", dwell: float = 0.5) -> None:
        from psychopy import visual

        self.corner, self.dwell, self.reached = corner, dwell, False
        self._check_settings()
        win = reader.win
        look = {"units": "pix", "colorSpace": win.colorSpace, "autoLog": False}
        self._ring = visual.Circle(win, fillColor=None, lineWidth=2, **look)
        self._dot = visual.Circle(win, lineColor=None, **look)
        super().__init__(reader)

    def shown_areas(self) -> list[Area]:
        self._check_settings()
        screen = Screen(self.reader.win, "pix")
        inset = _INSET * screen.height
        x = screen.width - inset if self.corner == "right" else inset
        y = screen.height - inset
        return [Area(END_MARK, y - inset, y + inset, x - inset, x + inset)]

    def trial_started(self, trial: Trial) -> None:
        (area,), screen = self.shown_areas(), Screen(self.reader.win, "pix")
        self._place = (area.left + area.right) / 2, (area.top + area.bottom) / 2
        self._ring.pos = self._dot.pos = screen.to_window(*self._place)
        self._ring.size, self._dot.size = _SIZE * screen.height, _SIZE * screen.height / 3
        self._ring.lineColor = self._dot.fillColor = USUAL_SETUP.colors(self.reader.win)[0]
        self.reached, self._layout, self._reach = False, trial.layout, _REACH * screen.height
        # Gaze that is still there from the last page must first leave.
        self._has_left, self._since = False, math.inf
        if any(distance(line, *self._place) < self._reach / 2 for line in trial.layout.lines):
            trial.warn(self, "The text comes too near the end mark. Make its Textbox smaller.")

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        # Whole fixations may pass within one long frame.
        rests = [event.fixation for event in events if isinstance(event, Rest)]
        for fixation in (*rests, self.reader.fixation):
            if fixation and not self.reached:
                self._follow(fixation)

    def _follow(self, fixation: Fixation) -> None:
        gaze = fixation.x, fixation.y - self.reader.drift
        gap = math.dist(gaze, self._place)
        if gap > self._reach or any(distance(line, *gaze) < gap for line in self._layout.lines):
            self._has_left, self._since = True, math.inf
        elif self._has_left:
            self._since = min(self._since, fixation.start)
            self.reached = fixation.end - self._since >= self.dwell

    def draw(self) -> None:
        if self.reader.trial and self.reader.text_drawn:
            self._ring.draw()
            self._dot.draw()

    def trial_ended(self, trial: Trial) -> None:
        trial.summary["mark_reached"] = self.reached

    def _check_settings(self) -> None:
        require_choice("corner", self.corner, _CORNERS)
        what = "The dwell on the end mark, in seconds,"
        self.dwell = require_number(what, self.dwell, above=0, most=10)
