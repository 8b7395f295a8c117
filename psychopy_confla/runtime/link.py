"""Records from a source, and gives each running trial all of its gaze."""

import math

from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Notice, Record, Sample
from psychopy_confla.log.writing import LogWriter
from psychopy_confla.sources.base import GazeSource

# Seconds. Longer than a blink, which should not look like a fault.
_PATIENCE = 0.4
# A trial that takes nothing for so many seconds and polls of others has left the frame loop.
_LEFT_AFTER, _LEFT_AFTER_POLLS = 2.0, 10
# A poll that brings this many records may have left more behind.
_BACKLOG, _MOST_POLLS = 200, 50


class Inbox:
    """One trial's gaze. ``tracking`` is true while valid samples with advancing times arrive."""

    def __init__(self) -> None:
        self.tracking = self._failing = False
        self.samples = self.lost_samples = 0
        self._seconds = self._seconds_faulty = 0.0
        self._waiting: list[list[Record]] = []
        self._taken_at = now()
        self._valid_time = self._valid_arrival = self._latest_time = -math.inf

    def put(self, records: list[Record], failure: Notice | None) -> bool:
        """Say whether the trial still wants gaze. A lasting failure is told of once."""
        self._waiting.append([failure] if failure and not self._failing else records)
        self._failing = bool(failure)
        return len(self._waiting) < _LEFT_AFTER_POLLS or now() - self._taken_at < _LEFT_AFTER

    def empty(self) -> list[Record]:
        """All that waits, without counting it."""
        waiting, self._waiting, self._taken_at = self._waiting, [], now()
        return [record for records in waiting for record in records]

    @property
    def data_loss(self) -> float:
        """The share of samples without gaze, with those that a tracker's fault kept away."""
        seen = 1 - self.lost_samples / self.samples if self.samples else 0.0
        return round(1 - seen * (1 - self._seconds_faulty / (self._seconds or 1)), 4)

    def take(self, faulty: bool) -> list[Record]:
        """``faulty`` is whether the tracker has failed."""
        earlier, records, time = self._taken_at, self.empty(), self._taken_at
        self._seconds += time - earlier
        self._seconds_faulty += (time - earlier) * faulty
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
        silence = max(time - self._valid_arrival, self._latest_time - self._valid_time)
        self.tracking = silence < _PATIENCE
        return records


class Link:
    """The one place that polls a source for trials, and starts and stops its recording."""

    def __init__(self, source: GazeSource) -> None:
        self.source, self.recording = source, False
        self.inboxes: list[Inbox] = []

    def start_recording(self) -> None:
        """This may block, so it is best done before the text is due."""
        if not self.recording:
            self.source.start_recording()
            self.recording = True

    def stop_recording(self) -> None:
        """Unless a trial still takes gaze."""
        if self.recording and not self.inboxes:
            self.recording = False
            self.source.stop_recording()

    def deliver_to(self, inbox: Inbox) -> None:
        inbox.empty()
        self.inboxes.append(inbox)
        self.start_recording()

    def release(self, inbox: Inbox) -> None:
        self.inboxes = [each for each in self.inboxes if each is not inbox]

    def release_all(self) -> None:
        self.inboxes = []
        self.stop_recording()

    def poll(self) -> list[Record]:
        """Put all that is new into each inbox. A broken connection gives a Notice, no error."""
        try:
            records, failure = list(self.source.poll() or ()), None
        except (OSError, RuntimeError) as error:
            records, failure = [], Notice("link_lost", now(), repr(error))
        self.inboxes = [inbox for inbox in self.inboxes if inbox.put(records, failure)]
        return records

    def poll_between_trials(self, log: LogWriter | None) -> list[Record]:
        """Such gaze is not logged, but what happens to the link is."""
        for record in (records := self.poll()):
            if log and isinstance(record, Notice) and not self.inboxes:
                log.note(record.kind, record.time, detail=record.detail)
        return records

    def skip_earlier_gaze(self, log: LogWriter | None) -> None:
        for _ in range(_MOST_POLLS if self.recording else 0):
            if len(self.poll_between_trials(log)) < _BACKLOG:
                break
