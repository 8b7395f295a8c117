"""Runs line tracking in a frame loop."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.drift.settings import WITHOUT_DRIFT
from psychopy_confla.core.events import Event, LineChange, Trial
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Record
from psychopy_confla.core.layout import Layout, Line
from psychopy_confla.errors import InputError
from psychopy_confla.log.session import open_log
from psychopy_confla.runtime.frames import Frames
from psychopy_confla.runtime.hooks import Hooks
from psychopy_confla.runtime.link import Link
from psychopy_confla.runtime.observer import TrialObserver
from psychopy_confla.runtime.page import ReadyPage, read_page
from psychopy_confla.runtime.precision import precision_results, warn_of_noise
from psychopy_confla.runtime.reading import Reading
from psychopy_confla.runtime.recording import Recording
from psychopy_confla.runtime.state import TrialState
from psychopy_confla.runtime.trial_data import (
    add_results,
    doubt_after,
    later_results,
    loop_variables,
    trial_results,
)
from psychopy_confla.runtime.watch import TextWatch
from psychopy_confla.screen import Screen
from psychopy_confla.shutdown import call_at_exit
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.text.fonts import font_used


class LineTracker(Reading):
    """Knows which line of ``textbox`` (a TextBox2 or a Layout) is being read.

    Call ``start`` for each trial, ``update`` on each frame and ``stop`` at the end. ``log`` is the
    start of the log files' names. With an ExperimentHandler as ``experiment``, its loops' variables
    go into the log, and each trial's results into its data file as ``<name>.<result>``.
    With ``read_late``, ``update`` waits for as long as drawing allows, so that gaze is fresher.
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
        begins: str = "top",
        read_late: bool = False,
    ) -> None:
        if not isinstance(source, GazeSource):
            raise InputError(
                f"The source must be a GazeSource, not {source!r}. "
                "Make one with open_source, for example open_source('mouse', win)."
            )
        self.win, self.textbox, self.source, self.name = win, textbox, source, name
        Screen(win)  # Refuses units that cannot be converted.
        if source.exact and model == "drift":
            settings = {**WITHOUT_DRIFT, **(settings or {})}
        self._model: dict[str, Any] = {
            "model": model,
            "lookahead": lookahead,
            "settings": settings,
            "begins": begins,
        }
        # Bad settings are refused now rather than with the participant waiting.
        LineAssigner(Layout([Line(0, 1, 0, 1)]), **self._model)
        self.log = None if log is None else open_log(log)
        self.observers: list[TrialObserver] = []
        # Those of them that were there when the trial began.
        self._taking_part: list[TrialObserver] = []
        #: The running trial, or None.
        self.trial: Trial | None = None
        #: The last trial's results.
        self.summary: dict[str, Any] = {}
        #: Where Builder splits a text: this page, from 0, and how many there are.
        self.page = self.pages = 0
        self.status = 0  # Builder's own, with the timing attributes that it adds.
        self._experiment = experiment
        self._hooks = Hooks()
        self._link = Link(source)
        self._read_late = bool(read_late)
        self._state: TrialState | None = None
        self._ready: ReadyPage | None = None
        self._running = self._hidden = False
        self._watch = TextWatch(None)
        #: For the check before a text, which starts the trial's recording.
        self.recording = Recording(win, source, self.log)
        session = self.log.prefix if self.log else getattr(experiment, "dataFileName", None)
        if session and source.edf_trials:
            source.edf_trials.name_session(session)
        call_at_exit(self.stop)

    @property
    def state(self) -> TrialState | None:
        return self._state

    @property
    def text_drawn(self) -> bool:
        """False while the text is switched off or transparent. Gaze is then ignored."""
        return self._watch.is_drawn()

    def clear(self) -> None:
        """End the running trial, if any, and forget its values."""
        if self.trial:
            self.stop()
        self._state = None

    def on(self, event: str, callback: Callable[..., object]) -> None:
        """Have ``update`` call a function, in this and every later trial.

        The events and their arguments: ``enter_line(line)``, ``leave_line(line)``,
        ``regression(from_line, to_line)``, ``enter_word(word_index)`` and ``end()``.
        """
        self._hooks.add(event, callback)

    def prepare(self, *, record: bool = True) -> None:
        """Do the slow part of ``start`` ahead of it: set the displays up, and start recording."""
        self.clear()
        try:
            self._ready_page()
        except InputError:
            # The text may yet be set; ``start`` refuses it if not.
            self.recording.announce(self._next_number(), None, self.textbox)
        if record:
            self.recording.start()

    def start(self, variables: Mapping[str, Any] | None = None) -> None:
        """Begin a trial on the text as it is now. ``variables`` are logged with each fixation."""
        self.clear()
        screen, number = Screen(self.win), self._next_number()
        ready = self._ready
        if not (ready and ready.still_holds(number, self.textbox, self.observers)):
            ready = self._ready_page()
        layout, self._ready = ready.layout, None
        assigner = LineAssigner(
            layout,
            **self._model,
            prior=None if self.source.exact else self.source.drift_prior,
            pixels_per_cm=screen.pixels_per_cm,
        )
        inherited = loop_variables(self._experiment) if self._experiment else {}
        inherited |= {"page": self.page} if self.pages else {}
        trial = Trial(number, layout, now(), {**inherited, **(variables or {})})
        self._state = TrialState(Follower(assigner, self.source.gives_fixations), screen)
        self._link = Link(self.source)
        self._frames = Frames(self.win, self._read_late, self._text_appeared)
        self.summary = {"trial": number}
        self._watch, self._hidden = TextWatch(self.textbox), False
        self.recording.skip_earlier_gaze()
        self.source.start_trial(trial)
        self.source.next_trial = number + 1
        if self.log:
            self.log.next_trial = number + 1
            self.log.start_trial(trial, self._describe(assigner, screen))
        self.trial, self._taking_part = trial, list(self.observers)
        self.recording.start()
        self._running = True

    def update(self) -> None:
        """Take in new gaze. Call it once a frame, before drawing."""
        if (state := self._state) is None:
            raise InputError(f"Call {self.name}.start() before {self.name}.update().")
        state.begin_frame()
        if not (self._running and state.following):
            return
        if late := [each for each in self.observers if each not in self._taking_part]:
            raise InputError(f"Make the {type(late[0]).__name__} before {self.name}.start().")
        self.recording.frame(self.textbox)
        if not self._follow_text(state):
            return
        self._frames.begin()
        was_finished = self.finished
        self._hooks.call_for(self._advance(state))
        if self.finished and not was_finished:
            self._hooks.call("end")

    def pause(self) -> None:
        """Stop recording until ``play``. Builder calls both when the experiment is paused."""
        if self._running and self._state:
            self._drain(self._state)
            self._running = False
            self._interrupt(self._state, "paused")
            self.recording.stop()

    def play(self) -> None:
        """Go on after ``pause``."""
        if self.trial and self._state and self._state.following and not self._running:
            self.recording.start()
            self._running = True
            self._note("resumed")

    def stop_following(self) -> None:
        """Ignore the rest of this trial's gaze. Unlike ``stop``, this fits within a frame."""
        if self.trial and self._state and self._state.following:
            self._drain(self._state)
            self._publish((), self._state.finish())

    def stop(self) -> None:
        """End the trial and save its results. Without one, only a prepared recording ends."""
        if self.trial is None or self._state is None:
            self.recording.stop()
            ready, self._ready = self._ready, None
            if ready:
                for observer in self.observers:
                    observer.before_layout()  # Takes their masks off again.
            return
        try:
            self.stop_following()
        finally:
            trial, self.trial = self.trial, None
            try:
                self._save(trial, self._state)
            finally:
                self._running = False
                sent = {**trial.variables, **self._columns()}
                self.recording.end_trial(sent, later_results(self._experiment, sent))
                self.source.stop_trial()

    def _ready_page(self) -> ReadyPage:
        self._ready = None
        number, layout = self._next_number(), read_page(self.textbox, self.observers)
        self.recording.announce(number, layout, self.textbox)
        for observer in self.observers:
            observer.trial_started(Trial(number, layout, now()))
        self._ready = ReadyPage(number, layout, self.textbox, self.observers)
        return self._ready

    def _next_number(self) -> int:
        return max(self.source.next_trial, self.log.next_trial if self.log else 0)

    def _columns(self) -> dict[str, Any]:
        return {f"{self.name}.{column}": value for column, value in self.summary.items()}

    def _follow_text(self, state: TrialState) -> bool:
        """Whether there is a text to read. Gaze at a screen without it is thrown away."""
        drawn = self.text_drawn
        if self._hidden:
            self.recording.poll_outside_trial()
            if drawn:
                self._note("text_shown")
        elif not drawn:
            self._drain(state)  # The text stays until the coming flip.
            self._interrupt(state, "text_hidden")
        self._hidden = not drawn
        if drawn and (change := self._watch.change()):
            self._note(f"text_{change}")
            warnings.warn(
                f"{self.name}: the text {change} during a trial, so its lines are out of date. "
                f"Keep its text, position and size fixed, or call {self.name}.start() again.",
                stacklevel=3,
            )
        return drawn

    def _interrupt(self, state: TrialState, why: str) -> None:
        state.pause()
        self._frames.pause()
        self._note(why)

    def _text_appeared(self, time: float) -> None:
        self.recording.text_shown(time)
        if self.log:
            self.log.note("text_onset", time)

    def _drain(self, state: TrialState) -> None:
        if self._running and state.following and not self._hidden:
            self._advance(state)

    def _advance(self, state: TrialState) -> list[Event]:
        records = self._link.poll(now())
        if state.set_tracking(self._link.tracking):
            self._note("tracking_resumed" if state.tracking else "tracking_lost")
        # Logged first, so that no interruption can lose samples that the model has seen.
        if self.log and records:
            self.log.write_records(records)
        events = state.feed(records)
        self._publish(records, events)
        return events

    def _publish(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        if self.log and events:
            self.log.write_events(events)
        for event in events:
            if isinstance(event, LineChange):
                self.source.mark(f"LINE {event.line} {event.confidence:.3f}", event.landed)
        for observer in self._taking_part:
            observer.frame(records, events)

    def _save(self, trial: Trial, state: TrialState) -> None:
        assigner = state.follower.assigner
        self.source.drift_prior = assigner.carry() or self.source.drift_prior
        self.summary.update(
            source=self.source.describe().get("source"),
            last_line=self.line,
            drift=round(self.drift, 2),
            dropouts=state.dropouts,
            **trial_results(state.progress, self._link),
            tracker_fault=self.source.tracker_fault,
        )
        if doubt := doubt_after(self.summary, trial.layout.pitch):
            self.source.calibration_doubt = doubt
        try:
            for observer in self._taking_part:
                observer.trial_ended(trial)
        finally:
            self.summary.update(**self._frames.end(), **precision_results(state.follower))
            self.summary.update(font=font_used(self.textbox), text_steady=self._watch.steady)
            self.summary.update({"page": self.page, "pages": self.pages} if self.pages else {})
            if self._experiment:
                add_results(self._experiment, self.name, self.summary)
            if self.log:
                self.log.end_trial(assigner.smooth(state.fixations), dict(self.summary))
        warn_of_noise(self.name, self.summary)
        if state.progress.fixations == 0 and now() - trial.start > 2:
            warnings.warn(
                f"{self.name}: no fixation in trial {trial.number} ({self._link.samples} samples). "
                "Check that the tracker sees the eyes, and that sample times are in seconds.",
                stacklevel=3,
            )

    def _describe(self, assigner: LineAssigner, screen: Screen) -> dict[str, Any]:
        return {
            "assigner": assigner.describe(),
            "source": self.source.describe(),
            "tracker_fixations": self.source.gives_fixations,
            "screen": [screen.width, screen.height],
            "reader": self.name,
            "font": font_used(self.textbox),
            "displays": [observer.describe() for observer in self.observers],
            "read_late": self._read_late,
        }

    def _note(self, kind: str) -> None:
        if self.log:
            self.log.note(kind, now())
