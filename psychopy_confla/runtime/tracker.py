"""The public face of a session, its trials and their pages."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from psychopy_confla import patches
from psychopy_confla.clock import now
from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.difficulty import STUCK_AFTER
from psychopy_confla.core.drift.settings import WITHOUT_DRIFT
from psychopy_confla.core.layout import Layout, Line
from psychopy_confla.errors import InputError, do_all, require_choice, require_number
from psychopy_confla.files.tables import variable_cells
from psychopy_confla.runtime.course import Course
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.hooks import Hooks
from psychopy_confla.runtime.outcome import put_back
from psychopy_confla.runtime.page import check_texts, readers
from psychopy_confla.runtime.reading import Reading
from psychopy_confla.runtime.results import loop_variables
from psychopy_confla.runtime.session import Session
from psychopy_confla.runtime.surroundings import check_areas
from psychopy_confla.runtime.trial import Stage, Trial
from psychopy_confla.screen import Screen
from psychopy_confla.shutdown import call_at_exit
from psychopy_confla.sources.base import GazeSource

# Seconds. Anything longer was surely meant as milliseconds.
_LONGEST_STUCK = 60


class LineTracker(Reading):
    """Knows which line of a text is being read.

    Call ``start`` for each trial, ``update`` on each frame and ``stop`` at the end.

    Several LineTrackers may share a source and a log, also at the same time. Each trial then has
    its own number and rows. Each gets all the gaze, so give each the other's text among its
    ``areas``, as Builder does. The simulated reader reads the first one's text.

    Rotated, flipped or empty text, text that is clipped or runs off the window, a TextStim and a
    moved view are refused. A word broken over two lines is two words; in Chinese and Japanese each
    character is one. A letter with its accents is one character. Right-to-left text needs the
    language style RTL or Arabic; its line breaks are written out at the trial's start, since
    PsychoPy would wrap it from the bottom up.

    Args:
        win: The PsychoPy window.
        textbox: A TextBox2, a list of several in the order of their line numbers, or a Layout for
            text in a picture. It may be replaced between trials.
        source: Where gaze comes from. LineTrackers may share one, also at the same time.
        log: How the names of the log's files begin, such as "data/p01". None writes no log.
        model: "drift" or "paper".
        lookahead: After how many more fixations each answer is also logged as revised.
        settings: Changes to the model's settings, by name.
        experiment: An ExperimentHandler. Its loops' variables go into the log, and each trial's
            results into its data file.
        name: Begins the names of those results, as in ``reader.dwell``.
        begins: Where reading starts: "top" or "anywhere".
        read_late: Have ``update`` wait for as long as drawing allows, so that gaze is fresher.
        areas: What else is on the page, and is only looked at: any stimuli, or ``Area`` objects.
            They may be replaced between trials.
        most_repeats: How often one row of a loop may be shown again.
        on_fault: After a trial in which the tracker failed: "continue", or "ask" the experimenter
            whether to show it again later.
        stuck_after: Seconds on one word, across glances away, after which the reader is
            ``stuck``. It may be changed between trials.

    Example:
        >>> reader = LineTracker(win, textbox, open_source("simulated", win), log="data/p01")
        >>> reader.start({"item": 1})
        >>> while reader.line != 1:
        ...     reader.update()
        ...     textbox.draw()
        ...     _ = win.flip()
        >>> reader.stop()
        >>> reader.summary["last_line"]
        1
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
        areas: Sequence[Any] = (),
        most_repeats: int = 2,
        on_fault: str = "continue",
        stuck_after: float = STUCK_AFTER,
    ) -> None:
        if not isinstance(source, GazeSource):
            raise InputError(
                f"The source must be a GazeSource, not {source!r}. "
                "Make one with open_source, for example open_source('mouse', win)."
            )
        self.win, self.textbox, self.source, self.name = win, textbox, source, name
        self.areas, self.model = areas, model
        check_texts(textbox)
        check_areas(areas)
        require_choice("on_fault", on_fault, ("continue", "ask"))
        self.on_fault, self.stuck_after = on_fault, stuck_after
        self.most_repeats = require_number("The number of repeats", most_repeats, least=0)
        Screen(win)  # Refuses units that cannot be converted.
        if source.exact and model == "drift":
            settings = {**WITHOUT_DRIFT, **(settings or {})}
        self._model: Any = {"model": model, "lookahead": lookahead, "begins": begins}
        self._model["settings"] = settings
        # Bad settings are refused now rather than with the participant waiting.
        LineAssigner(Layout([Line(0, 1, 0, 1)]), **self._model)
        self.log = self._session.open_log(log, experiment)
        self.course = Course.of(experiment) if experiment else None
        if self.course and self.log:
            self.course.keep_in(self.log)
        self.displays: list[Display] = []
        #: The results of the running or the last trial.
        self.summary: dict[str, Any] = {}
        #: Where Builder splits a text: this page, from 0, and how many there are.
        self.page = self.pages = 0
        self.status = 0  # Builder's own, with the timing attributes that it adds.
        self._experiment, self._read_late, self._hooks = experiment, bool(read_late), Hooks()
        self._prepared: Trial | None = None
        readers[self] = None
        patches.choose_plain_faces()
        if experiment:
            patches.quote_data_cells()
        call_at_exit(self._session.close)

    @property
    def trial(self) -> Trial | None:
        """The running trial, with its ``number``, ``layout`` and ``variables``; or None."""
        return self._shown if self._shown and self._shown.running else None

    @property
    def stuck_after(self) -> float:
        """Seconds on one word after which the reader is ``stuck``."""
        return self._stuck_after

    @stuck_after.setter
    def stuck_after(self, seconds: float) -> None:
        what = "The time after which a reader is stuck, in seconds,"
        self._stuck_after = require_number(what, seconds, above=0, most=_LONGEST_STUCK)

    def on(self, event: str, callback: Callable[..., object]) -> None:
        """Have ``update`` call a function, in this and every later trial.

        Where the same line of code runs again for a later trial, its function replaces the old one.

        Args:
            event: ``enter_line(line)``, ``leave_line(line)``, ``regression(from_line, to_line)``,
                ``skip_line(line)``, ``enter_word(word_index)``, ``stuck(word_index)`` or ``end()``,
                without the brackets.
            callback: A function that takes what stands in those brackets.

        Example:
            >>> reader.on("enter_line", lambda line: print("now on line", line))
        """
        caller = inspect.getframeinfo(inspect.currentframe().f_back, 0)  # type: ignore[arg-type,union-attr]
        self._hooks.add(event, callback, (caller.filename, caller.lineno))

    def prepare(self, *, record: bool = True) -> None:
        """Do the slow part of ``start`` ahead of it: set the displays up, and start recording.

        If the text or a setting changes in between, ``start`` sets them up again.
        ``check_drift(reader, "start")`` and Builder call it.

        Args:
            record: False leaves the recording to ``start``.
        """
        self.clear()
        self._drop_prepared()
        with suppress(InputError):  # The text may yet be set; ``start`` refuses it if not.
            self._prepared = Trial(self)
        session, page = self._session, self._prepared.page if self._prepared else None
        session.marker.announce(session.next_number(self.log), page, now())
        if record:
            session.link.start_recording()

    def start(self, variables: Mapping[str, Any] | None = None) -> None:
        """Begin a trial on the text as it is now, after ending the last one if that still runs.

        Args:
            variables: Values by name, such as the condition, which are logged with each fixation.
        """
        self.clear()
        split = {"page": self.page, "pages": self.pages} if self.pages else {}
        inherited = loop_variables(self._experiment) if self._experiment else {}
        if split:
            inherited = variable_cells(inherited, ("page",)) | {"page": self.page}
        trial = self._fitting_trial()
        try:
            given = {**inherited, **(variables or {})}
            trial.begin(
                given, self._model, self._read_late, self._experiment, split, self.stuck_after
            )
        finally:
            if trial.running:
                self._shown, self.summary = trial, trial.summary
            else:
                trial.end()

    def update(self) -> None:
        """Take in new gaze, once a frame before drawing. It waits only for ``read_late``."""
        if (trial := self._shown) is None:
            raise InputError(f"Call {self.name}.start() before {self.name}.update().")
        for display in self.displays:
            if display not in trial.displays and trial.stage is Stage.FOLLOWING:
                raise InputError(f"Make the {type(display).__name__} before {self.name}.start().")
        was_finished = trial.progress.finished
        events = trial.update()
        finished_now = trial.progress.finished and not was_finished
        self._hooks.call_for(events, trial.layout)
        if finished_now:
            self._hooks.call("end")

    def repeat(self, reason: str = "code", *, abort: bool = False) -> bool:
        """Show this trial's row again at the end of its loop. Returns whether that will be so.

        It may be called during the trial or after it, as for a wrong answer. It takes a running
        ``TrialHandler2`` of the ``experiment``, and a row that is within ``most_repeats``.

        Args:
            reason: Goes into the data, as ``put_back_for`` and then ``shown_again_for``.
            abort: Also give this showing up, so that ``aborted`` turns true.

        Example:
            >>> if reader.summary.get("data_loss", 0) > 0.25:
            ...     reader.repeat("data loss")
        """
        # After the text, a loop of questions may be the innermost.
        showing = self._shown.outcome.showing if self._shown else None
        if not (showing and showing.is_current):
            showing = self.course.current() if self.course else None
        will_repeat = put_back(self, showing, str(reason).strip() or "code")
        if will_repeat and showing and not self.trial:
            self._experiment.addData(f"{self.name}.put_back_for", showing.put_back)
        if abort and self._shown:
            self._shown.outcome.give_up()
        self._put_off |= abort
        return will_repeat

    def pause(self) -> None:
        """Stop recording until ``play``. Builder calls both when the experiment is paused."""
        if self._shown:
            self._shown.pause()

    def play(self) -> None:
        """Go on after ``pause``."""
        if self._shown:
            self._shown.play()

    def stop_following(self) -> None:
        """Ignore the rest of this trial's gaze. Unlike ``stop``, this fits within a frame."""
        if self._shown:
            self._shown.stop_following()

    def stop(self) -> None:
        """End the trial, save its results and fill ``summary``. It may take longer than a frame.

        If you catch exceptions, call it in a ``finally`` block; otherwise the next ``start`` does.
        Without a running trial, only what was prepared is undone.
        """
        self._hooks.next_round()
        if trial := self.trial:
            trial.end()
        else:
            do_all(self._drop_prepared, self._session.marker.stop_recording)

    def clear(self) -> None:
        """End the running trial, if any, and forget its values."""
        self._hooks.next_round()
        if self._shown:
            self._shown.end()
        self._shown, self._put_off = None, False

    @property
    def _session(self) -> Session:
        return Session.of(self.source)

    def _fitting_trial(self) -> Trial:
        """The one that was prepared, or if anything has changed since, a new one."""
        since = self._prepared.prepared if self._prepared else now()
        if self._prepared and not self._prepared.still_fits(self):
            self._drop_prepared()
        trial, self._prepared = self._prepared or Trial(self), None
        trial.prepared = since
        return trial

    def _drop_prepared(self) -> None:
        trial, self._prepared = self._prepared, None
        if trial:
            trial.end()


def require_between_trials(reader: LineTracker) -> None:
    if reader.trial:
        raise InputError(f"A trial is running. Call {reader.name}.stop() first.")
