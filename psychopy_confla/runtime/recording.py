"""Starts and stops a source's recording around a trial, and marks the trial in its own file."""

from collections.abc import Callable, Mapping
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Notice, Record
from psychopy_confla.core.layout import Layout
from psychopy_confla.log.session import SessionLog
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.window import is_open

# A poll that brings this many records may have left more behind.
_BACKLOG, _MOST_POLLS = 200, 50


def draw_unseen(win: Any, textbox: Any) -> Any:
    """A picture of the text, in our pixels, that never reaches the screen."""
    win.clearBuffer()
    textbox.draw()
    win.getMovieFrame("back")
    win.clearBuffer()
    screen = Screen(win, "pix")
    return win.movieFrames.pop().resize((round(screen.width), round(screen.height)))


class Recording:
    """``announce`` and ``start`` may block, so they are best called before the text is due."""

    def __init__(self, win: Any, source: GazeSource, log: SessionLog | None) -> None:
        self._win, self._source, self._log = win, source, log
        self._page: tuple[int, Layout | None] | None = None
        self._picture: Any = None
        self._auto_drawn = self._text_visible = False

    def settle(self) -> None:
        """Between trials: close the last one in the tracker's file, and reopen a lost link."""
        self.stop()
        if self._source.edf_trials:
            self._source.edf_trials.finish()
        self._source.reconnect()

    def announce(self, number: int, layout: Layout | None, textbox: Any) -> None:
        """Tell the tracker of the coming trial. Repeating this with the same page costs nothing."""
        if not self._source.records_for_trial:
            self._source.reconnect()
        if not (edf := self._source.edf_trials):
            return
        is_new, self._page = self._page != (number, layout), (number, layout)
        if is_new:
            drawable = layout and not isinstance(textbox, Layout)
            self._picture = draw_unseen(self._win, textbox) if drawable else None
        edf.begin(number, layout, self._picture)
        if is_new and layout:
            edf.set_page(layout, self._picture, self._background())

    def start(self) -> None:
        if not self._source.records_for_trial:
            self._source.start_recording()
            self._source.records_for_trial = True

    def stop(self) -> None:
        if self._source.records_for_trial:
            self._source.records_for_trial = False
            self._source.stop_recording()

    def poll_outside_trial(self) -> list[Record]:
        """Such gaze is not logged, but what happens to the link is."""
        try:
            records = list(self._source.poll() or ())
        except (OSError, RuntimeError):
            return []  # Reported once the trial polls.
        for record in records:
            if self._log and isinstance(record, Notice):
                self._log.note(record.kind, record.time, detail=record.detail)
        return records

    def skip_earlier_gaze(self) -> None:
        for _ in range(_MOST_POLLS if self._source.records_for_trial else 0):
            if len(self.poll_outside_trial()) < _BACKLOG:
                break

    def text_shown(self, flip: float) -> None:
        self._text_visible = True
        if self._source.edf_trials:
            self._source.edf_trials.text_shown(flip)
        else:
            self._source.mark("TEXT_ONSET", flip)

    def frame(self, textbox: Any) -> None:
        if self._source.edf_trials:
            self._source.edf_trials.frame()
            was_drawn, self._auto_drawn = self._auto_drawn, getattr(textbox, "autoDraw", False)
            if was_drawn and not self._auto_drawn:
                self._win.callOnFlip(self._text_hidden)

    def end_trial(
        self, variables: Mapping[str, Any], later: Callable[[], Mapping[str, Any]] | None
    ) -> None:
        edf = self._source.edf_trials
        try:
            if edf and self._text_visible and is_open(self._win):
                # The recording must outlast the text, so the text has to go first.
                self._win.clearBuffer()
                self._win.flip()
            self._text_hidden()
        finally:
            self._page, self._auto_drawn = None, False
            self.stop()
            if edf:
                edf.end(variables, later)

    def _text_hidden(self) -> None:
        if self._text_visible and self._source.edf_trials:
            self._source.edf_trials.text_hidden(now())
        self._text_visible = False

    def _background(self) -> list[int]:
        from psychopy.colors import Color

        return [round(each) for each in Color(self._win.color, self._win.colorSpace).rgb255]
