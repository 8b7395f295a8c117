"""One showing of one page."""

import contextlib
import copy
import enum
import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

from psychopy_confla.clock import now
from psychopy_confla.core.areas import Cover
from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.events import Event, LineChange, Rest, ScoredFixation, WordChange
from psychopy_confla.core.follower import Follower
from psychopy_confla.core.gaze import Fixation, Notice, Record
from psychopy_confla.core.paper import check_page
from psychopy_confla.core.progress import Progress
from psychopy_confla.core.saccades import Saccades
from psychopy_confla.errors import do_all, warn
from psychopy_confla.log.format import plain
from psychopy_confla.log.trial_rows import TrialRows
from psychopy_confla.runtime import results
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.frames import Frames
from psychopy_confla.runtime.letters import PageLayer
from psychopy_confla.runtime.link import Inbox
from psychopy_confla.runtime.outcome import Outcome
from psychopy_confla.runtime.page import Page, Shown
from psychopy_confla.runtime.session import Session
from psychopy_confla.screen import Screen
from psychopy_confla.text.pages import page_or_value

if TYPE_CHECKING:
    from psychopy_confla.runtime.tracker import LineTracker

_NOTHING_TO_HOLD = contextlib.nullcontext()


class Stage(enum.Enum):
    """A trial goes through these in order. Only a pause leads back, to following."""

    PREPARED = enum.auto()
    FOLLOWING = enum.auto()
    PAUSED = enum.auto()
    #: Gaze is no longer followed, but the results are yet to be saved.
    FOLLOWED = enum.auto()
    ENDED = enum.auto()


class Trial:
    """Making one prepares the reader's page and displays, and ``end`` always restores them.

    ``number`` is the key that joins our files to PsychoPy's rows.
    """

    def __init__(self, reader: "LineTracker") -> None:
        self.session, self._name, self._log = Session.of(reader.source), reader.name, reader.log
        self.number, self.stage = self.session.next_number(self._log), Stage.PREPARED
        self.start = self.prepared = now()
        self.variables: Mapping[str, Any] = {}
        self.summary: dict[str, Any] = {"trial": self.number}
        self.displays: list[Display] = []
        self._layers: list[PageLayer] = []
        self._early_notes: list[tuple[str, float, Mapping[str, Any]]] = []
        self._at_flip: dict[Hashable, Callable[[float], None]] = {}
        self._rows: TrialRows | None = None
        self._dropouts, self._changes_noted = 0, Counter[str]()
        self._waiting_to_show: Shown | None = None
        self._predicts = False
        #: The words for which a display has help.
        self.with_help: set[int] = set()
        self.outcome = Outcome(reader, self.session)
        self.page = Page(reader)
        self.layout = self.page.layout
        try:
            if reader.model == "paper":
                check_page(self.layout)
            for display in list(reader.displays):
                self.displays.append(display)
                display.trial_started(self)
            self._settings = _settings_of(self.displays)
        except BaseException:
            self.end()
            raise

    @property
    def running(self) -> bool:
        return self.stage not in (Stage.PREPARED, Stage.ENDED)

    @property
    def steady(self) -> bool:
        """Whether the layout has held for as long as gaze was followed."""
        return not self._changes_noted

    def still_fits(self, reader: "LineTracker") -> bool:
        """Whether preparing now would come to the same."""
        session = Session.of(reader.source)
        return (
            (session, session.next_number(reader.log)) == (self.session, self.number)
            and (reader.displays, _settings_of(reader.displays)) == (self.displays, self._settings)
            and self.page.is_current(reader)
        )

    def begin(
        self,
        variables: Mapping[str, Any],
        model: Mapping[str, Any],
        read_late: bool,
        experiment: Any,
        split: Mapping[str, int],
        stuck_after: float,
    ) -> None:
        """``model`` has a LineAssigner's options; ``split`` the columns on a text's pages."""
        session, source, self.screen = self.session, self.session.source, Screen(self.page.win)
        session.marker.announce(self.number, self.page, self.prepared)  # May forget the drift.
        prior = None if source.exact else session.drift_prior
        assigner = LineAssigner(
            self.layout, **model, prior=prior, pixels_per_cm=self.screen.pixels_per_cm
        )
        saccades = copy.deepcopy(session.saccades) if self._predicts else None
        self.follower = Follower(assigner, source.gives_fixations, saccades, stuck_after)
        self.progress, written = Progress(self.layout, self.with_help), self.page.written.values()
        self.variables = {k: page_or_value(v, written) for k, v in variables.items()}
        self.line_changed = self.word_changed = self.tracking = self._hidden = False
        self._experiment, self._split, self._inbox = experiment, split, Inbox()
        self._data_row = getattr(experiment, "thisEntry", None)
        self._frames = Frames(self.page.win, read_late, self._flipped)
        self._fixations: list[Fixation] = []
        self._onset: float | None = None
        self.page.watch()
        self.start = now()
        session.link.skip_earlier_gaze(self._log)
        session.marker.start(self)
        self.stage, session.next_trial = Stage.FOLLOWING, self.number + 1
        session.running.append(self)
        if self._log:
            self._rows = TrialRows(self._log, self.number, self.layout, self._about(read_late))
        self.outcome.begin(self.number, self.layout)
        while self._early_notes:
            self.note(*self._early_notes.pop(0))
        session.link.deliver_to(self._inbox)

    def update(self) -> list[Event]:
        """Take in one frame's gaze, and return what it led to."""
        self.line_changed = self.word_changed = False
        if self.stage is not Stage.FOLLOWING:
            return []
        self._data_row = getattr(self._experiment, "thisEntry", None)
        if self._inbox not in self.session.link.inboxes:
            self._listen()
        self.session.marker.frame(self.page.win)
        self.outcome.watch()
        if not self._watch_page():
            return []
        self._frames.begin()
        with self._log.holding_back if self._log else _NOTHING_TO_HOLD:
            events = self._follow(self._take_gaze())
            if Rest not in map(type, events):
                self.follower.work_ahead()
        return events

    def pause(self) -> None:
        if self.stage is Stage.FOLLOWING:
            self._follow(self._take_gaze())
        if self.stage is Stage.FOLLOWING:  # A display may have ended the trial meanwhile.
            self.stage = Stage.PAUSED
            self._interrupt("paused")
            self.session.link.release(self._inbox)
            self.session.link.stop_recording()

    def play(self) -> None:
        if self.stage is Stage.PAUSED:
            self._listen()
            self.stage = Stage.FOLLOWING
            self.note("resumed")

    def stop_following(self) -> None:
        if self.stage not in (Stage.FOLLOWING, Stage.PAUSED):
            return
        self.stage, records = Stage.FOLLOWED, []
        try:
            records = self._take_gaze()
        finally:
            self.session.link.release(self._inbox)
            do_all(lambda: self._follow(records, last=True), self._note_changes)

    def end(self) -> None:
        """Save a trial that has begun, and restore the displays. No failure skips a later step."""
        do_all(self.stop_following, self._wind_up)

    def note(self, kind: str, time: float | None = None, details: Mapping[str, Any] = {}) -> None:
        """Log an event of this trial. Those of a trial that never begins are dropped."""
        time = now() if time is None else time
        if self.stage is Stage.PREPARED:
            self._early_notes.append((kind, time, details))
        elif self._rows:
            self._rows.note(kind, time, details)

    def warn(self, display: Display, text: str) -> None:
        self.note("warning", details={"display": type(display).__name__, "text": text})
        warn(f"{self._name}: {text}")

    def at_flip(self, key: Hashable, shown: Callable[[float], None]) -> None:
        """Call ``shown`` with the time of the next flip that shows this trial's page, if any does.

        A later change with the same ``key`` replaces one that has not been shown yet.
        """
        self._at_flip[key] = shown
        self._frames.expect_flip()

    def add_layer(self, *, lowest: bool = False) -> PageLayer:
        """A layer over the page's letters, which goes when the trial ends."""
        self._layers.append(self.page.letters.add_layer(lowest=lowest))
        return self._layers[-1]

    def cover(self, display: Display, cover: Cover | None) -> None:
        """From now on, this display lies over that part of the page, or over none."""
        if cover != self.page.covers.get(id(display)):
            self.page.covers[id(display)] = cover
            self._show(self.page.shown())

    def predict_landings(self) -> None:
        """Before the trial begins: give its follower a ``predictor``."""
        self._predicts, self.session.saccades = True, self.session.saccades or Saccades()

    def _listen(self) -> None:
        self.session.link.skip_earlier_gaze(self._log)
        self.session.link.deliver_to(self._inbox)

    def _watch_page(self) -> bool:
        """Whether there is a text to read. Gaze at a screen without it is thrown away."""
        drawn = self.page.is_drawn()
        if self._hidden:
            self._take_gaze()
            if drawn:
                self.note("text_shown")
        elif not drawn:
            self._follow(self._take_gaze())  # The text stays until the coming flip.
            self._interrupt("text_hidden")
        self._hidden = not drawn
        if drawn:
            self._show(self.page.refresh())
            self._note_changes()
        return drawn

    def _show(self, changed: Shown | None) -> None:
        """A change is dated by sample time, so it waits for the first sample."""
        self._waiting_to_show = shown = changed or self._waiting_to_show
        if shown and math.isfinite(self.follower.time):
            time = self.follower.show([*shown.areas, *shown.covers], shown.hidden)
            self.layout, self._waiting_to_show = self.follower.assigner.layout, None
            areas, covers = ([*map(asdict, each)] for each in (shown.areas, shown.covers))
            details = {"areas": areas, "hidden": shown.hidden, "covers": covers}
            self.note("areas_changed", time, details)

    def _note_changes(self) -> None:
        changes = self.page.changes
        for change in (Counter(changes) - self._changes_noted).elements() if changes else ():
            self._changes_noted[change] += 1
            self.note(f"text_{change}")
            warn(
                f"{self._name}: the text {change} during a trial, so its lines are out of date. "
                f"Keep its text, position and size fixed, or call {self._name}.start() again."
            )

    def _interrupt(self, why: str) -> None:
        self.tracking = False
        self._frames.pause()
        self.note(why)

    def _take_gaze(self) -> list[Record]:
        if self._inbox not in self.session.link.inboxes:
            return []
        self.session.link.poll()
        if self._hidden:
            records: list[Record] = [e for e in self._inbox.empty() if isinstance(e, Notice)]
        else:
            records = self._inbox.take(bool(self.session.source.tracker_fault))
            if self._inbox.tracking != self.tracking:
                self.tracking = self._inbox.tracking
                self._dropouts += not self.tracking
                if self._dropouts:
                    self.note("tracking_resumed" if self.tracking else "tracking_lost")
        # Logged first, so that no interruption can lose samples that the model has seen.
        if self._rows and records:
            self._rows.write_records(records)
        return records

    def _follow(self, records: Sequence[Record], *, last: bool = False) -> list[Event]:
        """The trial and its log are brought up to date before any other code can fail."""
        events = self.follower.feed(records)
        self.progress.count(events, self.follower)
        if last:
            events += (closing := self.follower.finish())
            self.progress.count(closing, self.follower)
            self.tracking = False
        changes: list[LineChange] = []
        self.word_changed = False
        for event in events:
            if isinstance(event, ScoredFixation):
                self._fixations.append(event.fixation)
            elif isinstance(event, LineChange):
                changes.append(event)
            elif isinstance(event, WordChange):
                self.word_changed = not last
        if self._rows and events:
            self._rows.write_events(events)
        self.line_changed = bool(changes) and not last
        if changes or self.displays:
            tell = (partial(self._tell, each, records, events) for each in self.displays)
            do_all(*(partial(self._mark, each) for each in changes), *tell)
        return events

    def _mark(self, change: LineChange) -> None:
        self.session.marker.mark(self, f"LINE {change.line} {change.confidence:.3f}", change.landed)

    def _tell(self, display: Display, records: Sequence[Record], events: Sequence[Event]) -> None:
        if self.running:
            display.frame(records, events)

    def _flipped(self, flip: float) -> None:
        if not (self.running and self.page.is_drawn()):
            return
        if self._onset is None:
            self._onset = flip
            self.session.marker.text_shown(flip)
            self.note("text_onset", flip)
            do_all(*(text.warn_of_unused_marks for text in self.page.texts))
        while self._at_flip and self.page.shows_displays():
            self._at_flip.pop(next(iter(self._at_flip)))(flip)

    def _wind_up(self) -> None:
        was, self.stage = self.stage, Stage.ENDED
        restore = [*(each.restore for each in reversed(self.displays)), self._restore_page]
        if was is Stage.PREPARED:
            do_all(*restore)
        elif was is not Stage.ENDED:
            self.session.running.remove(self)
            ends = (partial(display.trial_ended, self) for display in self.displays)
            saving = self._save, self._end_on_tracker, self._warn_of_gaze
            do_all(self._decide, self._sum_up, *ends, *restore, *saving, self.outcome.obey)

    def _decide(self) -> None:
        self.outcome.decide()
        if self.outcome.aborted:
            self.note("aborted", details={"choice": self.outcome.choice})

    def _restore_page(self) -> None:
        while self._layers:
            self.page.letters.remove_layer(self._layers.pop())
        self.page.close()

    def _sum_up(self) -> None:
        source, follower, inbox = self.session.source, self.follower, self._inbox
        loss, drift = inbox.data_loss, round(follower.drift, 2)
        if saccades := follower.predictor.saccades if follower.predictor else None:
            saccades.learnt_in = self.number
        prior = follower.assigner.carry()
        self.session.take_over(prior, abs(drift) / self.layout.pitch, loss, saccades)
        self.summary.update(
            source=source.describe().get("source"),
            last_line=follower.line,
            drift=drift,
            dropouts=self._dropouts,
            **results.reading_results(self.progress),
            samples=inbox.samples,
            data_loss=loss,
            tracker_fault=source.tracker_fault,
        )

    def _save(self) -> None:
        self.summary.update(onset=self._onset, **self._frames.results())
        self.summary.update(results.noise_results(self.follower))
        self.summary.update(font=self.page.font, text_steady=self.steady, **self._split)
        self.summary.update(results.area_results(self.follower, self.progress))
        self.summary.update(self.outcome.results())
        self.summary.update(results.difficulty_results(self.progress, self.layout))
        if self._rows and self._log:
            self._rows.finish(self.follower.assigner.smooth(self._fixations), self._onset)
            self.note("trial_end", details=self.summary)
            self._rows = None
            self._log.flush()  # So that the files can be read as soon as a trial is over.
        if self._experiment:
            results.add_results(self._experiment, self._name, self.summary, self._data_row)

    def _end_on_tracker(self) -> None:
        sent = {**self.variables, **{f"{self._name}.{k}": v for k, v in self.summary.items()}}
        self.session.marker.end(self, sent, results.later_results(self._data_row, sent))

    def _warn_of_gaze(self) -> None:
        if self.summary.get("durations_usable") is False:
            warn(
                f"{self._name}: gaze was so noisy in trial {self.number} "
                f"({self.summary['precision']:g} px) that neighbouring fixations merge. Lines are "
                "still followed, but do not analyse fixation durations. Improve the tracker's "
                "set-up, or use larger letters."
            )
        if not self._fixations and now() - self.start > 2:
            warn(
                f"{self._name}: no fixation in trial {self.number} ({self._inbox.samples} "
                "samples). Check that the tracker sees the eyes, and that times are in seconds."
            )

    def _about(self, read_late: bool) -> dict[str, Any]:
        predictor = self.follower.predictor
        return {
            "assigner": self.follower.assigner.describe(),
            "source": self.session.source.describe(),
            "tracker_fixations": self.session.source.gives_fixations,
            "screen": [self.screen.width, self.screen.height],
            "reader": self._name,
            "font": self.page.font,
            "texts": self.page.written,
            "displays": self._settings,
            "read_late": read_late,
            "start": self.start,
            "variables": self.variables,
            "stuck_after": self.follower.difficulties.stuck.after,
            "saccades": predictor and {"learnt_in": predictor.saccades.learnt_in},
        }


def _settings_of(displays: Sequence[Display]) -> Any:
    return plain([display.describe() for display in displays])
