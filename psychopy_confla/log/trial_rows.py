"""Turns what happens in one trial into its rows of the log.

Each event has its ``trial`` (empty between trials), ``kind``, ``time``, and ``details`` as JSON.

``text_onset``, ``line_change``, ``skip_line``, ``stuck``, ``trial_end``
    The course of reading.
``display_change``, ``warning``
    A display's. A change is logged at its flip, and only if that came before the trial's end.
``boundary``
    The results of a boundary change.
``gap``, ``tracking_lost``, ``tracking_resumed``, ``overflow``
    Missing gaze. A gap's cause is ``blink``, ``lost`` or ``no_data``.
``areas_changed``
    From then on, the ``areas`` without lines that are on the screen, the texts that are ``hidden``,
    and the ``covers``, which are hints.
``text_changed``, ``text_moved``, ``text_hidden``, ``text_shown``, ``paused``, ``resumed``
    Gaze is not logged while the text is hidden or the study is paused.
``calibration``
    ``calibrated``, what the tracker said of it, and any ``problem``.
``calibration_rejected``
    The same, for an attempt on a Tobii that was repeated.
``drift_check``
    The target's ``x`` and ``y``; ``error_x`` and ``error_y`` in pixels, rightwards and downwards;
    ``error_lines``, ``passed``, ``attempts`` and ``recalibrations``. The errors are empty if gaze
    never rested.
``drift_check_failed``
    The same for each attempt that failed, with the ``problem`` and the ``choice`` made.
``recalibration_suggested``
    The ``reason`` and the ``choice``.
``link_lost``, ``link_restored``, ``link_reopened``, ``reopening_failed``
    For a reopened EyeLink, the new EDF's name.
``recording_failed``, ``recording_stopped``
    The tracker refused to record, or stopped by itself.
``aborted``
    The ``choice`` in an EyeLink's abort menu, or ``repeat`` for a trial that was given up.
``asked``
    The ``text`` of a question to the experimenter, as it appears, and what it is ``about``: a
    ``check``, the ``calibration`` or a ``fault``.
``other_eye``
    An EyeLink does not track the eye that was chosen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from psychopy_confla.core.events import (
    Assignment,
    Event,
    Gap,
    LineChange,
    Move,
    Revision,
    ScoredFixation,
    Skip,
    Stuck,
)
from psychopy_confla.core.gaze import Fixation, Notice, Record
from psychopy_confla.core.layout import Layout
from psychopy_confla.files.logged import FORMAT_VERSION
from psychopy_confla.files.recorded import Note
from psychopy_confla.files.tables import variable_cells
from psychopy_confla.log import format as form
from psychopy_confla.log.windows import is_window_change, placing_delays, window_cells
from psychopy_confla.log.writing import LogWriter
from psychopy_confla.version import __version__


class TrialRows:
    """The public methods only queue their work. ``about`` has the trial's ``variables``."""

    def __init__(self, log: LogWriter, number: int, layout: Layout, about: dict[str, Any]) -> None:
        self._log, self._number, self._layout = log, number, layout
        self._rows: list[dict[str, Any]] = []
        self._gaps: list[Gap] = []
        self._window_changes: list[Note] = []
        # A copy, as the experiment may change its values before the log's thread comes to them.
        about = form.plain(about)
        self._variables = variable_cells(about["variables"], form.FIXATION_COLUMNS)
        head = {"format": FORMAT_VERSION, "version": __version__, "trial": number}
        log.later(lambda: log.add_trial({**head, **about, "layout": layout.to_dict()}))
        log.next_trial = number + 1

    def note(self, kind: str, time: float, details: Mapping[str, Any]) -> None:
        self._log.later(self._add_note, Note(kind, time, form.plain(details)))

    def write_records(self, records: Sequence[Record]) -> None:
        self._log.later(self._add_records, records)

    def write_events(self, events: Sequence[Event]) -> None:
        if lasting := [each for each in events if not isinstance(each, Move)]:
            self._log.later(self._add_events, lasting)

    def finish(self, final: Sequence[Assignment], onset: float | None) -> None:
        self._log.later(self._add_final_lines, final, onset)
        self._log.later(self._log.finish_fixations, self._number)

    def _add_note(self, note: Note) -> None:
        self._log.add_event(self._number, *note)
        if is_window_change(note):
            self._window_changes.append(note)

    def _add_records(self, records: Sequence[Record]) -> None:
        for record in records:
            if isinstance(record, Notice):
                details = {"detail": record.detail}
                self._log.add_event(self._number, record.kind, record.time, details)
            else:
                self._log.add_gaze(self._number, record)

    def _add_events(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, ScoredFixation):
                row = form.fixation_row(self._number, self._layout, event) | self._variables
                self._rows.append(row)
                self._log.add_fixation(row)
            elif isinstance(event, Revision):
                self._rows[event.index].update(
                    revised_line=event.answer.line, revised_confidence=event.answer.confidence
                )
            elif isinstance(event, LineChange):
                self._log.add_event(self._number, "line_change", event.decided, asdict(event))
            elif isinstance(event, Skip):
                self._log.add_event(self._number, "skip_line", event.time, {"line": event.line})
            elif isinstance(event, Stuck):
                word = {
                    "word_index": event.word_index,
                    "word": self._layout.words[event.word_index].text,
                }
                self._log.add_event(self._number, "stuck", event.time, word)
            elif isinstance(event, Gap):
                self._gaps.append(event)
                self._log.add_event(self._number, "gap", event.start, asdict(event))

    def _add_final_lines(self, final: Sequence[Assignment], onset: float | None) -> None:
        fixations = [Fixation(row["x"], row["y"], row["start"], row["end"]) for row in self._rows]
        lines = [answer.final_line for answer in final]
        placed = form.placed_cells(self._layout, fixations, lines, self._gaps, onset)
        delays = placing_delays(self._window_changes, fixations, lines)
        for row, answer, cells, delay in zip(self._rows, final, placed, delays, strict=False):
            row.update(window_cells(delay))
            row.update(cells, final_line=answer.final_line, final_area=answer.area)
            row.update(final_confidence=answer.confidence, final_drift=answer.drift)
