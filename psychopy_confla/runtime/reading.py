"""The values that an experiment reads on each frame."""

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import warn
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.screen import Point


class _AreaTimes(dict[str, float]):
    """An area that is yet to appear has 0 seconds. A mistyped name must not end the study."""

    def __init__(self, times: dict[str, float], names: list[str] | None) -> None:
        super().__init__(times)
        self._names = names

    def __missing__(self, name: str) -> float:
        if self._names is not None and name not in self._names:
            warn(f"The page has no area {name!r}. Its areas are: {', '.join(self._names)}.")
        return 0.0


class Reading:
    """The read-only face of a LineTracker. Values outlast their trial, until the next begins."""

    #: The running or the last trial.
    _shown: Trial | None = None
    #: Whether the coming trial was put off before it began.
    _put_off = False

    @property
    def text_drawn(self) -> bool:
        """False while the text is switched off or transparent. Gaze is then ignored."""
        return self._shown.page.is_drawn() if self._shown else True

    @property
    def layout(self) -> Layout | None:
        """The page of this trial; None before the first."""
        return self._shown.layout if self._shown else None

    @property
    def line_changed(self) -> bool:
        """True on the one frame on which ``line`` changed."""
        return self._shown.line_changed if self._shown else False

    @property
    def tracking(self) -> bool:
        """False until gaze arrives, and while the link is lost or gaze missing for 0.4 s."""
        return self._shown.tracking if self._shown else False

    @property
    def line(self) -> int | None:
        """The last line decided, held through deferrals, blinks and looks away. None at first.

        An unsure fixation on the text gets its best line once it has lasted 120 ms.
        """
        return self._shown.follower.line if self._shown else None

    @property
    def expected_line(self) -> int | None:
        """As ``line``, but during a return sweep already the line that the eye is heading for."""
        return self._shown.follower.aim.line if self._shown else None

    @property
    def confidence(self) -> float:
        """The probability of ``line`` now; 0.0 at first."""
        return self._shown.follower.confidence if self._shown else 0.0

    @property
    def deferred(self) -> bool:
        """Whether the latest fixation is undecided: away from the text, or unsure and brief."""
        return self._shown.follower.deferred if self._shown else False

    @property
    def posterior(self) -> NDArray[np.float64]:
        """The probability of each line now."""
        return self._shown.follower.posterior.copy() if self._shown else np.zeros(0)

    @property
    def drift(self) -> float:
        """How far below the text the tracker reports gaze, in pixels."""
        return self._shown.follower.drift if self._shown else 0.0

    @property
    def gaze(self) -> Point:
        """The latest gaze less ``drift``, in the window's units; the centre until there is any."""
        return self._gaze(self.drift)

    @property
    def raw_gaze(self) -> Point:
        """The latest gaze as the tracker gave it, in the window's units."""
        return self._gaze(0.0)

    @property
    def line_pos(self) -> Point:
        """The middle of ``line`` in the window's units; of the first line until there is one."""
        if self._shown is None:
            return 0.0, 0.0
        line = self._shown.layout.lines[self.line or 0]
        return self._shown.screen.to_window((line.left + line.right) / 2, line.centre)

    @property
    def line_size(self) -> Point:
        """The size of ``line`` in the window's units; nothing until there is one."""
        if self._shown is None or self.line is None:
            return 0.0, 0.0
        line = self._shown.layout.lines[self.line]
        return self._shown.screen.size_to_window(line.width, line.bottom - line.top)

    @property
    def line_text(self) -> str:
        """The text of ``line``; empty until there is one."""
        return self.layout.lines[self.line].text if self.layout and self.line is not None else ""

    @property
    def word_index(self) -> int | None:
        """The fixated word of ``line``, counted through the page."""
        return self._shown.follower.word_index if self._shown else None

    @property
    def word(self) -> str:
        """The fixated word; empty where there is none."""
        index = self.word_index
        return self.layout.words[index].text if self.layout and index is not None else ""

    @property
    def word_pos(self) -> Point:
        """The middle of ``word`` in the window's units; as ``line_pos`` while there is none."""
        if not (self._shown and (index := self.word_index) is not None):
            return self.line_pos
        layout = self._shown.layout
        word, line = layout.words[index], layout.lines[layout.line_of(index)]
        return self._shown.screen.to_window((word.left + word.right) / 2, line.centre)

    @property
    def word_size(self) -> Point:
        """The size of ``word``, as high as its line, in the window's units; nothing without one."""
        if not (self._shown and (index := self.word_index) is not None):
            return 0.0, 0.0
        layout = self._shown.layout
        word, line = layout.words[index], layout.lines[layout.line_of(index)]
        return self._shown.screen.size_to_window(word.right - word.left, line.bottom - line.top)

    @property
    def stuck(self) -> bool:
        """True from when a word has taken ``stuck_after`` seconds until the reader moves on."""
        return bool(self._shown and self._shown.follower.difficulties.stuck.word is not None)

    @property
    def stuck_word(self) -> str:
        """The word that the reader is ``stuck`` on, also during a glance away; otherwise empty."""
        index = self._shown.follower.difficulties.stuck.word if self._shown else None
        return self.layout.words[index].text if self.layout and index is not None else ""

    @property
    def skipped_line(self) -> int | None:
        """A line that was skipped, until the reader goes back to it or on to another; or None."""
        return self._shown.follower.difficulties.skipped.line if self._shown else None

    @property
    def word_changed(self) -> bool:
        """True on the one frame on which the eye came to another word."""
        return self._shown.word_changed if self._shown else False

    @property
    def word_time(self) -> float:
        """Seconds of fixation on ``word`` since the eye came to it, without saccades and blinks."""
        return self._shown.follower.word_time if self._shown else 0.0

    @property
    def fixation(self) -> Fixation | None:
        """The latest fixation so far, uncorrected, in pixels; None during a blink."""
        return self._shown.follower.fixation if self._shown else None

    @property
    def dwell(self) -> list[float]:
        """Seconds of fixation on each line, the fixation in progress included."""
        if not self._shown:
            return []
        dwell, fixation = list(self._shown.progress.dwell), self._shown.follower.fixation
        if fixation and self.line is not None and not self.deferred:
            dwell[self.line] += fixation.end - fixation.start
        return dwell

    @property
    def area(self) -> str | None:
        """The name of the text or other area that is fixated; None where gaze is on none."""
        return self._shown.follower.area if self._shown else None

    @property
    def area_time(self) -> dict[str, float]:
        """Seconds of fixation on each area by its name, the fixation in progress included.

        A name that the page lacks has 0, with a warning.
        """
        if not self._shown:
            return _AreaTimes({}, None)
        times = _AreaTimes(self._shown.progress.area_time, self._shown.page.area_names)
        if self.area and (fixation := self._shown.follower.fixation):
            times[self.area] += self._shown.layout.seconds_on(self.area, fixation)
        return times

    @property
    def visits(self) -> list[int]:
        """How often each line has been entered."""
        return list(self._shown.progress.visits) if self._shown else []

    @property
    def finished(self) -> bool:
        """Whether the text has been read to the end of its last line.

        The reader has reached the last words, after at least half of the other lines. They have
        then looked away, blinked, rested on the last word for 0.4 s, or got no further for 1.5 s.
        Several texts may be read in any order, and a title may be skipped.
        """
        return self._shown.progress.finished if self._shown else False

    @property
    def aborted(self) -> bool:
        """Whether the trial has been given up. If so, end it and leave the rest of it out."""
        return self._shown.outcome.aborted if self._shown else self._put_off

    def _gaze(self, drift: float) -> Point:
        if not (self._shown and (gaze := self._shown.follower.gaze)):
            return 0.0, 0.0
        return self._shown.screen.to_window(gaze.x, gaze.y - drift)
