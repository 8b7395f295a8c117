"""Tells a source of trials, and marks them in the tracker's own file."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from psychopy_confla.clock import now
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import do_all
from psychopy_confla.runtime.link import Link
from psychopy_confla.runtime.page import Page
from psychopy_confla.sources.setup import is_open

if TYPE_CHECKING:
    from psychopy_confla.runtime.trial import Trial


class Marker:
    """A tracker knows one trial at a time, so ours that are shown together count as one there.

    They are, where one was prepared before the other was shown, as in one Builder routine.
    """

    def __init__(self, link: Link, reconnect: Callable[[], None]) -> None:
        self._link, self._source, self._reconnect = link, link.source, reconnect
        self._forget_trials()

    def _forget_trials(self) -> None:
        self._trials: list[Trial] = []
        self._variables: dict[str, Any] = {}
        self._announced: tuple[int, Layout | None] | None = None
        self._picture: Any = None
        self._onset = math.inf
        self._auto_drawn = self._text_visible = False

    def announce(self, number: int, page: Page | None, prepared: float) -> None:
        """Tell the tracker of the coming trial. This may block, unless the page is as before."""
        if self._trials and prepared < self._onset:
            return
        if self._trials:
            self._forget_trials()
        if not self._link.recording:
            self._reconnect()
        if not (marks := self._source.trial_marks):
            return
        layout = page.layout if page else None
        if is_new := self._announced != (number, layout):
            self._announced, self._picture = (number, layout), page.picture() if page else None
        marks.begin(number, layout, self._picture)
        if is_new and page:
            marks.set_page(page.layout, self._picture, page.background())

    def start(self, trial: "Trial") -> None:
        # A source that imitates a reader turns to each text that appears by itself.
        if not self._trials or self._onset < math.inf:
            self._source.start_trial(trial)
        self._trials.append(trial)

    def frame(self, win: Any) -> None:
        if marks := self._source.trial_marks:
            marks.frame()
            drawn = any(each.page.draws_itself() for each in self._trials)
            was_drawn, self._auto_drawn = self._auto_drawn, drawn
            if was_drawn and not drawn:
                win.callOnFlip(self._text_hidden)

    def text_shown(self, flip: float) -> None:
        self._onset = min(self._onset, flip)
        if not self._source.trial_marks:
            self._source.mark("TEXT_ONSET", flip)
        elif not self._text_visible:
            self._text_visible = True
            self._source.trial_marks.text_shown(flip)

    def mark(self, trial: "Trial", text: str, time: float) -> None:
        is_marked_trial = self._announced is None or self._announced[0] == trial.number
        self._source.mark(text if is_marked_trial else f"{text} (trial {trial.number})", time)

    def end(self, trial: "Trial", variables: Mapping[str, Any], later: Any) -> None:
        """``later`` gives what else the trial's row holds by the time that the next one begins."""
        if trial not in self._trials:  # A later trial has taken its place on the tracker.
            self.stop_recording()
            return
        self._trials.remove(trial)
        self._variables |= variables
        if not self._trials:
            marks = self._source.trial_marks
            do_all(
                # The recording must outlast the text, so the text has to go first.
                lambda: self.clear_screen(trial.page.win),
                self.stop_recording,
                lambda: marks.end(self._variables, later) if marks else None,
                self._source.stop_trial,
                self._forget_trials,
            )

    def stop_recording(self) -> None:
        """Unless a trial's text is still on the screen."""
        if not self._trials:
            self._link.stop_recording()

    def finish(self) -> None:
        """Close the last trial in the tracker's file."""
        if self._trials:
            self._forget_trials()
        if self._source.trial_marks:
            self._source.trial_marks.finish()

    def clear_screen(self, win: Any) -> None:
        if self._text_visible and is_open(win):
            win.clearBuffer()
            win.flip()
        self._text_hidden()

    def _text_hidden(self) -> None:
        if self._text_visible and self._source.trial_marks:
            self._source.trial_marks.text_hidden(now())
        self._text_visible = False
