"""Times a trial's flips, and holds a frame's reading of gaze back until shortly before its flip."""

import math
import statistics
import sys
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from psychopy_confla import patches
from psychopy_confla.clock import now

# An interval of this many refreshes means that one was missed.
_DROPPED_FROM = 1.5
_FRAMES_TO_LEARN = 10
_RECENT_FRAMES = 60
# Seconds to spare before the refresh. Some desktops want a frame sooner: finished frames that
# keep missing their refresh add a step each, which wears off over a minute or so.
_MARGIN = 0.0015
_MARGIN_STEP = 0.0005
_MARGIN_DECAY = 0.9997
# A swap that took longer has waited; what a flip does after it takes no longer than the second.
_SWAP_WAITED = 0.0005
_CLEARING = 0.004
# Before Python 3.11, Windows may sleep 16 ms too long.
_OVERSLEEP = math.inf if sys.platform == "win32" and sys.version_info < (3, 11) else 0.001


class Frames:
    """One trial's frames. ``on_flip`` is given the time of each flip that is expected."""

    def __init__(self, win: Any, read_late: bool, on_flip: Callable[[float], None]) -> None:
        self._win, self._on_flip, self._expecting = win, on_flip, False
        self._swap = patches.around_swap(win, _TimedSwap()) if read_late else None
        self._last_flip: float | None = None
        self._read_at: float | None = None
        self._intervals: list[float] = []
        self._ages: list[float] = []
        self._drawing: deque[float] = deque(maxlen=_RECENT_FRAMES)
        self._last_miss = -math.inf

    def begin(self) -> None:
        """Call just before gaze is read. Waits, if gaze is to be read late."""
        self.expect_flip()
        learnt = self._last_flip is not None and len(self._drawing) >= _FRAMES_TO_LEARN
        if self._swap and learnt and self._read_at is None:
            # Not the very slowest: one hiccup would cost every frame of the next second.
            needed = sorted(self._drawing)[-2] + _MARGIN + self._swap.extra_margin
            _wait_until(self._swap.refreshed + self._refresh(_RECENT_FRAMES) - needed)
        self._read_at = now()

    def expect_flip(self) -> None:
        # A stand-in for a window, in a session without a screen, has no frames to measure.
        if not self._expecting and hasattr(self._win, "callOnFlip"):
            self._expecting = True
            self._win.callOnFlip(self._flipped)

    def pause(self) -> None:
        """The time until the next frame is no dropped frame."""
        self._last_flip = self._read_at = None

    def results(self) -> dict[str, Any]:
        refresh = self._refresh(len(self._intervals))
        missed = (round(e / refresh) - 1 for e in self._intervals if e > _DROPPED_FROM * refresh)
        return {
            "frames": len(self._ages),
            "dropped_frames": sum(missed),
            "refresh": round(refresh, 5) if self._ages else None,
            "read_to_flip": round(statistics.median(self._ages), 5) if self._ages else None,
        }

    def _refresh(self, frames: int) -> float:
        """PsychoPy assumes 60 Hz where it has not measured, so our flips may know better."""
        assumed = float(getattr(self._win, "monitorFramePeriod", 1 / 60))
        if len(self._intervals) < _FRAMES_TO_LEARN - 1:
            return assumed
        return min(assumed, statistics.median(self._intervals[-frames:])) or assumed

    def _flipped(self) -> None:
        flip, self._expecting = now(), False
        self._on_flip(flip)
        if self._read_at is None:
            return
        if self._last_flip is not None:
            self._intervals.append(flip - self._last_flip)
        self._ages.append(flip - self._read_at)
        if self._swap:
            self._drawing.append(self._swap.drawn - self._read_at)
            self._learn_margin(self._swap, flip)
            self._swap.note_flip(flip)
        self._last_flip, self._read_at = flip, None

    def _learn_margin(self, swap: "_TimedSwap", flip: float) -> None:
        swap.extra_margin *= _MARGIN_DECAY
        if self._last_flip is None or len(self._drawing) <= _FRAMES_TO_LEARN:
            return
        refresh = self._refresh(_RECENT_FRAMES)
        in_time = swap.drawn < swap.refreshed + refresh - _MARGIN / 2
        if in_time and flip - self._last_flip > _DROPPED_FROM * refresh:
            # One miss alone is a hiccup, which no margin would have saved.
            if flip - self._last_miss < _FRAMES_TO_LEARN * refresh:
                swap.extra_margin = min(swap.extra_margin + _MARGIN_STEP, refresh / 2)
            self._last_miss = flip


class _TimedSwap:
    """Notes when each frame of a window is ready, and when it is shown."""

    def __init__(self) -> None:
        from pyglet import gl

        self._finish_drawing = gl.glFinish
        self.drawn = self.refreshed = self._returned = -math.inf
        #: What this window has been found to need, kept from trial to trial.
        self.extra_margin = 0.0

    def note_flip(self, flip: float) -> None:
        """Where the swap itself waited for the refresh, ``flip`` returns a little after it."""
        waited = self._returned - self.drawn > _SWAP_WAITED
        self.refreshed = self._returned if waited and flip - self._returned < _CLEARING else flip

    def __call__(self, swap: Callable[..., object], *arguments: Any, **options: Any) -> None:
        self._finish_drawing()
        self.drawn = now()
        swap(*arguments, **options)
        self._returned = now()


def _wait_until(moment: float) -> None:
    while (left := moment - now()) > 0:
        # Even a sleep of nothing lets the log's and the tracker's threads work meanwhile.
        time.sleep(max(left - _OVERSLEEP, 0))
