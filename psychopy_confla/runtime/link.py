"""Polls a source during a trial, and knows whether gaze is coming."""

import math
from collections.abc import Sequence

from psychopy_confla.core.gaze import Notice, Record, Sample
from psychopy_confla.sources.base import GazeSource

# Longer than a blink, which should not look like a fault.
_PATIENCE = 0.4


class Link:
    """``tracking`` is true while valid samples with advancing times keep arriving."""

    def __init__(self, source: GazeSource) -> None:
        self.tracking = False
        self.samples = 0
        self.lost_samples = 0
        self._source = source
        self._failing = False
        self._valid_time = -math.inf
        self._valid_arrival = -math.inf
        self._latest_time = -math.inf

    def poll(self, time: float) -> Sequence[Record]:
        """All that is new at clock ``time``. A broken connection gives one Notice, no error."""
        try:
            records = list(self._source.poll() or ())
            self._failing = False
        except (OSError, RuntimeError) as error:
            records = [] if self._failing else [Notice("link_lost", time, repr(error))]
            self._failing = True
        for record in records:
            if isinstance(record, Sample):
                self.samples += 1
                self._latest_time = record.time
                if not math.isfinite(record.x + record.y):
                    self.lost_samples += 1
                elif record.time != self._valid_time:
                    self._valid_time, self._valid_arrival = record.time, time
            elif isinstance(record, Notice) and record.kind == "link_lost":
                self._valid_arrival = -math.inf
        self.tracking = (
            time - self._valid_arrival < _PATIENCE
            and self._latest_time - self._valid_time < _PATIENCE
        )
        return records
