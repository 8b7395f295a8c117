"""Runs line tracking in a frame loop."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.drift_settings import WITHOUT_DRIFT
from psychopy_confla.core.events import Event, LineChange, ScoredFixation, Trial
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation, Record
from psychopy_confla.core.layout import Layout, Line
from psychopy_confla.core.progress import Progress
from psychopy_confla.errors import InputError
from psychopy_confla.runtime.hooks import Hooks
from psychopy_confla.runtime.link import Link
from psychopy_confla.runtime.log import open_log
from psychopy_confla.runtime.observer import TrialObserver
from psychopy_confla.runtime.pages import wrap_right_to_left
from psychopy_confla.runtime.reading import Reading
from psychopy_confla.runtime.textbox import textbox_layout
from psychopy_confla.runtime.trial_data import loop_variables, trial_results
from psychopy_confla.screen import Screen
from psychopy_confla.shutdown import call_at_exit
from psychopy_confla.sources.base import GazeSource


class LineTracker(Reading):
    """Knows which line of ``textbox`` (a TextBox2 or a Layout) is being read.

    Call ``start`` for each trial, ``update`` on each frame and ``stop`` at the end. ``log`` is the
    start of the log files' names. With an ExperimentHandler as ``experiment``, its loops' variables
    go into the log, and each trial's results into its data file as ``<name>.<result>``.
    """

    def __init__(
        self,
        win: Any,
        textbox: Any,
        source: GazeSource,
        log: str | os.PathLike[str] | None = None,
        *,
        model: str = "drift",
        lookahead: int = 0,
        settings: Mapping[str, Any] | None = None,
        experiment: Any = None,
        name: str = "reader",
    ) -> None:
        if not isinstance(source, GazeSource):
            raise InputError(
                f"The source must be a GazeSource, not {source!r}. "
                "Make one with open_source, for example open_source('mouse', win)."
            )
        super().__init__()
        self.win, self.textbox, self.source, self.name = win, textbox, source, name
        self._screen = Screen(win)
        if source.exact and model == "drift":
            settings = {**WITHOUT_DRIFT, **(settings or {})}
        self._model: dict[str, Any] = {"model": model, "lookahead": lookahead, "settings": settings}
        # Bad settings are refused now rather than with the participant waiting.
        LineAssigner(Layout([Line(0, 1, 0, 1)]), **self._model)
        self.log = None if log is None else open_log(log)
        self.observers: list[TrialObserver] = []
        #: The running trial, or None.
        self.trial: Trial | None = None
        #: The last trial's results.
        self.summary: dict[str, Any] = {}
        self.status = 0  # Builder's own, with the timing attributes that it adds.
        self._experiment = experiment
        self._hooks = Hooks()
        self._link = Link(source)
        self._fixations: list[Fixation] = []
        self._recording = self._following = False
        self._dropouts = 0
        call_at_exit(self.stop)

    def on(self, event: str, callback: Callable[..., object]) -> None:
        """Have ``update`` call a function, in this and every later trial.

        The events and their arguments: ``enter_line(line)``, ``leave_line(line)``,
        ``regression(from_line, to_line)`` and ``end()``.
        """
        self._hooks.add(event, callback)

    def start(self, variables: Mapping[str, Any] | None = None) -> None:
        """Begin a trial on the text as it is now. ``variables`` are logged with each fixation."""
        self.stop()
        self.clear()
        self._screen = Screen(self.win)
        layout = self._read_layout()
        assigner = LineAssigner(
            layout,
            **self._model,
            prior=None if self.source.exact else self.source.drift_prior,
            pixels_per_cm=self._screen.pixels_per_cm,
        )
        inherited = loop_variables(self._experiment) if self._experiment else {}
        number = max(self.source.next_trial, self.log.next_trial if self.log else 0)
        trial = Trial(number, layout, now(), {**inherited, **(variables or {})})
        self.layout, self._progress = layout, Progress(layout)
        self._follower = Follower(assigner, self.source.gives_fixations)
        self._link, self._fixations, self._dropouts = Link(self.source), [], 0
        self.summary = {"trial": number}
        self._text = getattr(self.textbox, "visibleText", None)
        # Displays may refuse the text, so they are asked before anything is recorded.
        for observer in self.observers:
            observer.trial_started(trial)
        self.source.start_trial(trial)
        self.source.next_trial = number + 1
        if self.log:
            self.log.next_trial = number + 1
            self.log.start_trial(trial, self._describe(assigner))
        self.trial, self._following = trial, True
        self.source.start_recording()
        self._recording = True

    def update(self) -> None:
        """Take in new gaze. Call it once a frame, before drawing; it never blocks."""
        self.line_changed = False
        if self._follower is None:
            raise InputError(f"Call {self.name}.start() before {self.name}.update().")
        if not (self._recording and self._following):
            return
        self._check_text()
        was_finished = self.finished
        events = self._advance(self._follower)
        if self.line_changed:
            self._hooks.call_for_line_changes(events)
        if self.finished and not was_finished:
            self._hooks.call("end")

    def pause(self) -> None:
        """Stop recording until ``play``. Builder calls both when the experiment is paused."""
        if self._recording:
            self._drain()
            self._recording = self.tracking = False
            self._note("paused")
            self.source.stop_recording()

    def play(self) -> None:
        """Go on after ``pause``."""
        if self.trial and self._following and not self._recording:
            self.source.start_recording()
            self._recording = True
            self._note("resumed")

    def stop_following(self) -> None:
        """Ignore the rest of this trial's gaze. Unlike ``stop``, this fits within a frame."""
        if self._following and self._follower:
            self._drain()
            self._following = False
            self._publish((), self._follower.finish())
            self.line_changed = self.tracking = False

    def stop(self) -> None:
        """End the trial and save its results. Does nothing where none is running."""
        if self.trial is None:
            return
        try:
            self.stop_following()
        finally:
            trial, self.trial = self.trial, None
            try:
                self._save(trial)
            finally:
                if self._recording:
                    self._recording = False
                    self.source.stop_recording()
                self.source.stop_trial()

    def _read_layout(self) -> Layout:
        if isinstance(self.textbox, Layout):
            return self.textbox
        for observer in self.observers:
            observer.before_layout()
        wrap_right_to_left(self.textbox)
        return textbox_layout(self.textbox)

    def _check_text(self) -> None:
        """Lines read at the start would be silently wrong for another text."""
        text = getattr(self.textbox, "visibleText", None)
        if text != self._text:
            self._text = text
            self._note("text_changed")
            warnings.warn(
                f"{self.name}: the text changed during a trial, so its lines are out of date. "
                f"Call {self.name}.start() for each new text.",
                stacklevel=3,
            )

    def _drain(self) -> None:
        if self._recording and self._following and self._follower:
            self._advance(self._follower)

    def _advance(self, follower: Follower) -> list[Event]:
        records = self._link.poll(now())
        if self._link.tracking != self.tracking:
            self.tracking = self._link.tracking
            self._dropouts += not self.tracking
            if self._dropouts:
                self._note("tracking_resumed" if self.tracking else "tracking_lost")
        # Logged first, so that no interruption can lose samples that the model has seen.
        if self.log and records:
            self.log.write_records(records)
        events = follower.feed(records)
        self._publish(records, events)
        return events

    def _publish(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        follower, progress = self._follower, self._progress
        assert follower
        assert progress
        if self.log and events:
            self.log.write_events(events)
        progress.count(events)
        on_last_line = follower.line == len(progress.dwell) - 1 and not follower.deferred
        if on_last_line and (fixation := follower.fixation):
            progress.rest_on(len(progress.dwell) - 1, fixation)
        for event in events:
            if isinstance(event, LineChange):
                self.line_changed = True
                self.source.mark(f"LINE {event.line} {event.confidence:.3f}", event.landed)
            elif isinstance(event, ScoredFixation) and self.log:
                self._fixations.append(event.fixation)
        for observer in self.observers:
            observer.frame(records, events)

    def _save(self, trial: Trial) -> None:
        assert self._follower
        assert self._progress
        assigner = self._follower.assigner
        self.source.drift_prior = assigner.carry() or self.source.drift_prior
        self.summary.update(
            source=self.source.describe().get("source"),
            last_line=self.line,
            drift=round(self.drift, 2),
            dropouts=self._dropouts,
            **trial_results(self._progress, self._link),
        )
        try:
            for observer in self.observers:
                observer.trial_ended(trial)
        finally:
            if self._experiment:
                for column, value in self.summary.items():
                    self._experiment.addData(f"{self.name}.{column}", value)
            if self.log:
                self.log.end_trial(assigner.smooth(self._fixations), dict(self.summary))
        if self._progress.fixations == 0 and now() - trial.start > 2:
            warnings.warn(
                f"{self.name}: no fixation in trial {trial.number} ({self._link.samples} samples). "
                "Check that the tracker sees the eyes, and that sample times are in seconds.",
                stacklevel=3,
            )

    def _describe(self, assigner: LineAssigner) -> dict[str, Any]:
        return {
            "assigner": assigner.describe(),
            "source": self.source.describe(),
            "tracker_fixations": self.source.gives_fixations,
            "screen": [self._screen.width, self._screen.height],
            "reader": self.name,
        }

    def _note(self, kind: str) -> None:
        if self.log:
            self.log.note(kind, now())
