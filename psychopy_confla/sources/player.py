"""Base of the sources that hand out prepared samples at their own pace."""

import math
from collections.abc import Iterable, Iterator

from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Sample
from psychopy_confla.errors import require_number
from psychopy_confla.sources.base import GazeSource


class Player(GazeSource):
    """Plays samples while recording; a pause holds them back.

    Above a ``speed`` of 1 the samples keep their spacing, so their times run ahead of the clock.
    """

    stand_in = "a recording"

    def __init__(self, speed: float) -> None:
        self.speed = require_number("speed", speed, above=0)
        #: Added to a prepared time to give the time that is handed out.
        self.time_shift = 0.0
        self._samples: Iterator[Sample] = iter(())
        self._next: Sample | None = None
        self._began: tuple[float, float] | None = None
        self._latest = -math.inf

    def start_recording(self) -> None:
        self._began = now(), self._next.time if self._next else 0.0
        self.time_shift = max(self._began[0], self._latest) - self._began[1]

    def stop_recording(self) -> None:
        self._began = None

    def stop_trial(self) -> None:
        self._play(())

    def poll(self) -> list[Sample]:
        if self._began is None:
            return []
        due = self._began[1] + (now() - self._began[0]) * self.speed
        samples = []
        while (sample := self._next) and sample.time <= due:
            self._latest = sample.time + self.time_shift
            samples.append(Sample(sample.x, sample.y, self._latest))
            self._next = next(self._samples, None)
        return samples

    def _play(self, samples: Iterable[Sample]) -> None:
        self._samples = iter(samples)
        self._next = next(self._samples, None)
        if self._began is not None:
            self.start_recording()
