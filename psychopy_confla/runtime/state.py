"""All that is known of the reader in one trial."""

from collections.abc import Sequence

from psychopy_confla.core.events import Event, LineChange, ScoredFixation, WordChange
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
        self.line_changed = self.word_changed = False
        self.tracking = False
        self.dropouts = 0
        self.following = True
        self.fixations: list[Fixation] = []

    def begin_frame(self) -> None:
        self.line_changed = self.word_changed = False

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
        self.line_changed = self.word_changed = self.tracking = False
        return events

    def _count(self, events: list[Event]) -> list[Event]:
        follower = self.follower
        self.progress.count(events)
        if fixation := follower.fixation:
            self.progress.rest_on(None if follower.deferred else follower.line, fixation)
        elif follower.gaze and follower.gaze.time < follower.time:
            self.progress.lose_gaze(follower.time - follower.gaze.time)
        for event in events:
            if isinstance(event, LineChange):
                self.line_changed = True
            elif isinstance(event, WordChange):
                self.word_changed = True
            elif isinstance(event, ScoredFixation):
                self.fixations.append(event.fixation)
        return events
