"""The values that an experiment reads on each frame."""

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.progress import Progress
from psychopy_confla.screen import Point, Screen


class Reading:
    """The read-only face of a LineTracker. Values outlast their trial, until the next begins."""

    _screen: Screen

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        """Forget the last trial's values."""
        #: The page of this trial; None before the first.
        self.layout: Layout | None = None
        #: True on the one frame on which ``line`` changed.
        self.line_changed = False
        #: False until gaze arrives, and whenever it has been missing for longer than a blink.
        self.tracking = False
        self._follower: Follower | None = None
        self._progress: Progress | None = None

    @property
    def line(self) -> int | None:
        """The last line decided with confidence, held through deferrals and blinks."""
        return self._follower.line if self._follower else None

    @property
    def confidence(self) -> float:
        """The probability of ``line`` now."""
        return self._follower.confidence if self._follower else 0.0

    @property
    def deferred(self) -> bool:
        """Whether the latest fixation was left undecided."""
        return self._follower.deferred if self._follower else False

    @property
    def posterior(self) -> NDArray[np.float64]:
        """The probability of each line now."""
        return self._follower.posterior.copy() if self._follower else np.zeros(0)

    @property
    def drift(self) -> float:
        """How far below the text the tracker reports gaze, in pixels."""
        return self._follower.drift if self._follower else 0.0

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
        if self.layout is None:
            return 0.0, 0.0
        line = self.layout.lines[self.line or 0]
        return self._screen.to_window((line.left + line.right) / 2, line.centre)

    @property
    def line_size(self) -> Point:
        """The size of ``line`` in the window's units; nothing until there is one."""
        if self.layout is None or self.line is None:
            return 0.0, 0.0
        line = self.layout.lines[self.line]
        return self._screen.size_to_window(line.width, line.bottom - line.top)

    @property
    def line_text(self) -> str:
        if self.layout is None or self.line is None:
            return ""
        return self.layout.lines[self.line].text

    @property
    def word_index(self) -> int | None:
        """The fixated word of ``line``, counted through the page."""
        return self._follower.word_index if self._follower else None

    @property
    def word(self) -> str:
        if self.layout is None or self.word_index is None:
            return ""
        return self.layout.words[self.word_index].text

    @property
    def fixation(self) -> Fixation | None:
        """The latest fixation so far, uncorrected, in pixels; None during a blink."""
        return self._follower.fixation if self._follower else None

    @property
    def dwell(self) -> list[float]:
        """Seconds of fixation on each line, the fixation in progress included."""
        if not self._follower or not self._progress:
            return []
        dwell, fixation = list(self._progress.dwell), self._follower.fixation
        if fixation and self.line is not None and not self.deferred:
            dwell[self.line] += fixation.end - fixation.start
        return dwell

    @property
    def visits(self) -> list[int]:
        """How often each line has been entered."""
        return list(self._progress.visits) if self._progress else []

    @property
    def finished(self) -> bool:
        """Whether the text has been read to the end of its last line."""
        return self._progress.finished if self._progress else False

    def _gaze(self, drift: float) -> Point:
        if not self._follower or not self._follower.gaze:
            return 0.0, 0.0
        return self._screen.to_window(self._follower.gaze.x, self._follower.gaze.y - drift)
