"""The live path, without PsychoPy: gaze records in, the current line and events out."""

import math
from collections import deque
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from psychopy_confla.core.aim import Aim
from psychopy_confla.core.areas import Area, Cover
from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.detection import (
    Finding,
    FixationDetector,
    Phase,
    Settled,
    character_scale,
)
from psychopy_confla.core.difficulty import STUCK_AFTER, Difficulties
from psychopy_confla.core.events import (
    Assignment,
    Event,
    Gap,
    Landing,
    LineChange,
    Move,
    Rest,
    ScoredFixation,
    WordChange,
)
from psychopy_confla.core.gaze import Fixation, Record, Sample
from psychopy_confla.core.prediction import Predictor
from psychopy_confla.core.saccades import Saccades

# A tracker reports a fixation late by milliseconds, never by this many fixations.
_RECENT = 8
# Seconds. A glance that lasts is reading, however unsure its line.
_LONGEST_DEFERRAL = 0.12
# Seconds between two looks for a reader's difficulties, which are slow to show.
_LOOK_EVERY = 0.0452


def line_to_hold(fixation: Fixation, answer: Assignment) -> int | None:
    """The answer's line; failing that, the best one for a fixation that has lasted."""
    if answer.line is None and fixation.end - fixation.start >= _LONGEST_DEFERRAL:
        return answer.final_line
    return answer.line


class Follower:
    """Follows a reader through one trial.

    The fixation in progress is scored provisionally, and enters the model once, when it ends.
    Answers depend on the order of the records alone, so feeding a log's records repeats them.
    With ``tracker_fixations``, the Fixations among the records are the ones that enter the model.
    With ``saccades``, which then learn, there is a ``predictor`` of landings.
    """

    def __init__(
        self,
        assigner: LineAssigner,
        tracker_fixations: bool = False,
        saccades: Saccades | None = None,
        stuck_after: float = STUCK_AFTER,
    ) -> None:
        self.assigner = assigner
        self.line: int | None = None
        self.confidence = 0.0
        self.deferred = False
        self.drift = 0.0
        #: The name of the text or other area that the latest fixation is on.
        self.area: str | None = None
        self.word_index: int | None = None
        count = len(assigner.layout)
        self.posterior: NDArray[np.float64] = np.full(count, 1 / count)
        #: The latest sample in which gaze was not lost, and the latest time of any sample.
        self.gaze: Sample | None = None
        self.time = -math.inf
        #: The time of the first sample.
        self.began = math.inf
        self.aim = Aim(assigner.layout)
        self.predictor = Predictor(assigner.layout, self.aim, saccades) if saccades else None
        self.difficulties, self._difficulties_at = Difficulties(assigner.layout, stuck_after), 0.0
        self._detector = FixationDetector(character_scale(assigner.layout))
        self._tracker_fixations = tracker_fixations
        self._landings: deque[Landing] = deque(maxlen=_RECENT)
        self._unreported: deque[Fixation] = deque(maxlen=_RECENT)
        self._scored = 0
        self._scored_until = -math.inf
        self._reconsider_at = math.inf
        # The start of the latest fixation on the word, and the time in earlier ones.
        self._on_word_since, self._earlier_on_word = math.nan, 0.0

    @property
    def fixation(self) -> Fixation | None:
        """The fixation in progress, so far."""
        return self._detector.current

    @property
    def word_time(self) -> float:
        """Seconds of fixation on the word since the eye came to it."""
        current = self._detector.current
        counts = current and current.start == self._on_word_since
        return self._earlier_on_word + (current.end - current.start if current and counts else 0)

    @property
    def detection_noise(self) -> float | None:
        """The standard deviation of the averaged positions in which fixations are found."""
        return self._detector.noise.overall

    @property
    def on_cover(self) -> bool:
        """Whether the latest fixation is on something that lies over the text."""
        areas = self.assigner.layout.areas if self.deferred else ()
        return any(each.name == self.area and isinstance(each, Cover) for each in areas)

    def feed(self, records: Iterable[Record]) -> list[Event]:
        """Take new records, oldest first, and return what they led to."""
        events: list[Event] = []
        for record in records:
            if isinstance(record, Sample):
                self._take_sample(record, events)
            elif isinstance(record, Fixation) and self._tracker_fixations:
                self._score(record, events)
                self._rescore_current(events)
        return events

    def work_ahead(self) -> None:
        """Use a quiet frame for a part of what the next landing needs. No answer changes."""
        ending = None if self._tracker_fixations else self._detector.ending
        if ending or self._detector.coming:
            self.assigner.rehearse(ending, self._detector.coming)

    def show(self, areas: Iterable[Area], hidden: Collection[str]) -> float:
        """As the assigner's ``show``, from now on. Returns the time from which that holds."""
        # Until a fixation has been answered, the page can still count as so from the start.
        answered = self._landings or self._scored
        time = math.nextafter(max(self.time, self._scored_until), math.inf)
        self.assigner.show(areas, hidden, time := time if answered else self.began)
        return time

    def finish(self) -> list[Event]:
        """End the trial: score the last fixation, and hand out the last revisions."""
        events: list[Event] = []
        for finding in self._detector.finish():
            self._take(finding, events)
        self._score_unreported(events)
        self.assigner.finish()
        events.extend(self.assigner.take_revisions())
        return events

    def _take_sample(self, sample: Sample, events: list[Event]) -> None:
        self.time = sample.time
        if sample.time < self.began:
            self.began = sample.time
        if math.isfinite(sample.x + sample.y):
            self.gaze = sample
        for finding in self._detector.push(sample):
            self._take(finding, events)
        overdue = self._detector.current if sample.time >= self._reconsider_at else None
        if overdue and overdue.end - overdue.start >= _LONGEST_DEFERRAL:
            self._hold_current(overdue, self.assigner.peek(overdue), events)
        if move := self.aim.follow(sample, phase := self._detector.phase):
            events.append(move)
        if self.predictor:
            self.predictor.follow(sample, phase, self._detector.current)
        if phase is Phase.FIXATING and abs(sample.time - self._difficulties_at) > _LOOK_EVERY:
            self._look_for_difficulties(self._detector.current, events)

    def _look_for_difficulties(self, fixation: Fixation | None, events: list[Event]) -> None:
        self._difficulties_at = self.time
        if fixation and not self.on_cover:  # To read a hint is not to move on.
            events += self.difficulties.take(
                fixation, None if self.deferred else self.line, self.time
            )

    def _take(self, finding: Finding, events: list[Event]) -> None:
        if isinstance(finding, Settled):
            answer = self.assigner.peek(finding.foreseen)
            if finding.landing:
                self._landings.append(Landing(finding.fixation, answer))
                events.append(self._landings[-1])
            self._hold_current(finding.fixation, answer, events)
        elif isinstance(finding, Gap):
            if finding.cause == "no_data":
                self._score_unreported(events)
            events.append(finding)
        else:
            self._look_for_difficulties(finding, events)
            if finding.start == self._on_word_since:
                self._earlier_on_word += finding.end - finding.start
            if self._tracker_fixations:
                self._unreported.append(finding)
            else:
                self._score(finding, events)

    def _score(self, fixation: Fixation, events: list[Event]) -> None:
        answer = self.assigner.update(fixation)
        # Where the eye has already landed elsewhere, the display must not step back.
        if not ((current := self._detector.current) and current.start > fixation.end):
            self._hold(fixation, answer, events)
        line, index = answer.line, self._scored
        word = None if line is None else self.assigner.layout.word_at(line, fixation.x)
        landing, decided = self._landing_of(fixation), max(self.time, fixation.end)
        events.append(ScoredFixation(index, fixation, landing, answer, decided, self.line, word))
        events.extend(self.assigner.take_revisions())
        self._scored += 1
        self._scored_until = fixation.end

    def _score_unreported(self, events: list[Event]) -> None:
        """Where the link broke or the trial ended, the tracker's last reports never come."""
        for fixation in self._unreported:
            if fixation.start > self._scored_until:
                self._score(fixation, events)
        self._unreported.clear()

    def _rescore_current(self, events: list[Event]) -> None:
        """A landing seen before the tracker reported the last fixation was scored without it."""
        current = self._detector.current
        if current and current.start > self._scored_until:
            self._hold_current(current, self.assigner.peek(current), events)

    def _landing_of(self, fixation: Fixation) -> Landing | None:
        for landing in self._landings:
            if landing.fixation.start <= fixation.end and landing.fixation.end >= fixation.start:
                return landing
        return None

    def _hold_current(self, fixation: Fixation, answer: Assignment, events: list[Event]) -> None:
        """As ``_hold``, for the fixation in progress, which displays follow."""
        self._hold(fixation, answer, events)
        events.append(Rest(fixation, answer))
        waiting = self.deferred and fixation.end - fixation.start < _LONGEST_DEFERRAL
        self._reconsider_at = fixation.start + _LONGEST_DEFERRAL if waiting else math.inf
        move = None
        if self.line is not None and not self.deferred:
            self._on_word_since = math.nan if self.word_index is None else fixation.start
            move = self._land(fixation, self.line)
        elif not answer.on_text:
            move = self.aim.leave_text(fixation, self.time)
            if self.predictor:
                self.predictor.give_up()
        elif (expected := self.aim.line) is not None:
            # Undecided: a sweep's guess stands unless the model leans back to the old line.
            line = answer.best_line if answer.best_line == self.line else expected
            move = self._land(fixation, line)
        if move:
            events.append(move)

    def _land(self, fixation: Fixation, line: int) -> Move | None:
        if self.predictor:
            self.predictor.land(fixation, line)
        return self.aim.land(fixation, line, self.time)

    def _hold(self, fixation: Fixation, answer: Assignment, events: list[Event]) -> None:
        previous, line = self.line, line_to_hold(fixation, answer)
        self.deferred = line is None
        self.posterior, self.area = answer.posterior, answer.area
        if line is not None:
            self.line, self.drift = line, answer.drift
        if self.line is None:
            return
        self.confidence = float(answer.posterior[self.line])
        if self.line != previous:
            decided = max(self.time, fixation.end)
            events.append(LineChange(self.line, previous, self.confidence, fixation.start, decided))
        if line is not None:
            self._hold_word(self.assigner.layout.word_at(line, fixation.x), fixation, events)

    def _hold_word(self, word: int | None, fixation: Fixation, events: list[Event]) -> None:
        if word != self.word_index:
            self.word_index, self._earlier_on_word = word, 0.0
            if word is not None:
                events.append(WordChange(word, fixation.start))
