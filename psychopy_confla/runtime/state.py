"""All that is known of the reader in one trial."""

from collections.abc import Sequence

from psychopy_confla.core.events import Event, LineChange, ScoredFixation
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation, Record
from psychopy_confla.core.progress import Progress
from psychopy_confla.screen import Screen


class TrialState:
    """Changed only by its own methods. ``LineTracker`` calls them, and ``Reading`` looks on."""

    def __init__(self, follower: Follower, screen: Screen) -> None:
        self.follower, self.screen = follower, screen
        self.layout = follower.assigner.layout
        self.progress = Progress(self.layout)
        self.line_changed = False
        self.tracking = False
        self.dropouts = 0
        self.following = True
        self.fixations: list[Fixation] = []

    def begin_frame(self) -> None:
        self.line_changed = False

    def set_tracking(self, tracking: bool) -> bool:
        """Say whether that begins or ends a dropout."""
        if tracking == self.tracking:
            return False
        self.tracking = tracking
        self.dropouts += not tracking
        return self.dropouts > 0

    def pause(self) -> None:
        self.tracking = False

    def feed(self, records: Sequence[Record]) -> list[Event]:
        return self._count(self.follower.feed(records))

    def finish(self) -> list[Event]:
        self.following = False
        events = self._count(self.follower.finish())
        self.line_changed = self.tracking = False
        return events

    def _count(self, events: list[Event]) -> list[Event]:
        follower, last = self.follower, len(self.layout) - 1
        self.progress.count(events)
        if follower.line == last and not follower.deferred and (fixation := follower.fixation):
            self.progress.rest_on(last, fixation)
        for event in events:
            if isinstance(event, LineChange):
                self.line_changed = True
            elif isinstance(event, ScoredFixation):
                self.fixations.append(event.fixation)
        return events
