"""Turns what happens in a session into the rows of the log's files."""

import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from psychopy_confla.core.assignment import Assignment
from psychopy_confla.core.events import Event, Gap, LineChange, Revision, ScoredFixation, Trial
from psychopy_confla.core.gaze import Fixation, Notice, RawSample, Record
from psychopy_confla.files.tables import csv_text
from psychopy_confla.log import format as form
from psychopy_confla.log.growing import GrowingFile
from psychopy_confla.log.placing import placed_cells
from psychopy_confla.version import __version__

# Without this mark Excel reads UTF-8 as the local code page.
_MARK = "\ufeff"


class LogFiles:
    """Formats and writes; runs off the frame loop."""

    def __init__(self, prefix: str) -> None:
        self._columns = list(form.FIXATION_COLUMNS)
        self._fixations = GrowingFile(Path(prefix + form.FIXATIONS), _heading(self._columns))
        self._samples = GrowingFile(Path(prefix + form.SAMPLES), _heading(form.SAMPLE_COLUMNS))
        self._events = GrowingFile(Path(prefix + form.EVENTS), _heading(form.EVENT_COLUMNS))
        self._trials = GrowingFile(Path(prefix + form.TRIALS), "")
        # Small files first: they are worth most where there is not room for all.
        self._files = [self._trials, self._fixations, self._events, self._samples]
        for file in self._files:
            file.path.touch(exist_ok=False)
        # Made only for a tracker that gives raw samples.
        self._raw = GrowingFile(Path(prefix + form.RAW), "")
        self._trial: Trial | None = None
        self._rows: list[dict[str, Any]] = []
        self._gaps: list[Gap] = []
        self._onset: float | None = None
        self._ended: list[tuple[list[dict[str, Any]], str]] = []

    def start_trial(self, trial: Trial, settings: dict[str, Any]) -> None:
        self._trial, self._rows, self._gaps, self._onset = trial, [], [], None
        about = {"format": form.FORMAT_VERSION, "version": __version__, "trial": trial.number}
        page = {
            "start": trial.start,
            "variables": trial.variables,
            "layout": trial.layout.to_dict(),
        }
        self._trials.add(form.json_text({**about, **settings, **page}) + "\n")

    def write_records(self, records: Sequence[Record]) -> None:
        assert self._trial
        for record in records:
            self._samples.add(form.sample_line(self._trial.number, record))
            if isinstance(record, Notice):
                self.note(record.kind, record.time, {"detail": record.detail})
            elif isinstance(record, RawSample):
                self._add_raw(form.raw_cells(self._trial.number, record))

    def write_events(self, events: Sequence[Event]) -> None:
        assert self._trial
        for event in events:
            if isinstance(event, ScoredFixation):
                self._add_row(form.fixation_row(self._trial, event))
            elif isinstance(event, Revision):
                self._rows[event.index].update(
                    revised_line=event.answer.line, revised_confidence=event.answer.confidence
                )
            elif isinstance(event, LineChange):
                self.note("line_change", event.decided, asdict(event))
            elif isinstance(event, Gap):
                self._gaps.append(event)
                self.note("gap", event.start, asdict(event))

    def note(self, kind: str, time: float, details: dict[str, Any]) -> None:
        if kind == "text_onset":
            self._onset = time
        number = self._trial.number if self._trial else None
        self._events.add(csv_text([[number, kind, time, form.json_text(details)]]))

    def end_trial(
        self, smoothed: Sequence[Assignment], time: float, summary: dict[str, Any]
    ) -> None:
        assert self._trial
        fixations = [Fixation(row["x"], row["y"], row["start"], row["end"]) for row in self._rows]
        lines = [answer.final_line for answer in smoothed]
        placed = placed_cells(self._trial.layout, fixations, lines, self._gaps, self._onset)
        for row, answer, cells in zip(self._rows, smoothed, placed, strict=False):
            row.update(cells, final_line=answer.final_line)
            row.update(final_confidence=answer.confidence, final_drift=answer.drift)
        self.note("trial_end", time, summary)
        self._ended.append((self._rows, self._text(self._rows)))
        self._trial, self._rows = None, []
        self._rewrite()

    def flush(self) -> str | None:
        """Write what waits; return what went wrong, if anything did."""
        problem = None
        for file in self._files:
            try:
                file.flush()
            except OSError as error:
                problem = f"Cannot write {file.path}: {error.strerror}."
        return problem

    def rescue(self) -> str:
        """Put the whole log into a temporary folder; return where it is, or what was lost."""
        try:
            folder = Path(tempfile.mkdtemp(prefix="confla-rescue-"))
        except OSError as error:
            losses = " ".join(file.describe_loss() for file in self._files)
            return f"No temporary folder can be made either ({error.strerror}). {losses}"
        if losses := " ".join(filter(None, (file.copy_to(folder) for file in self._files))):
            return f"Only part of the log could be saved in {folder}. {losses}"
        return f"The whole log is in {folder}. Move it to a safe place."

    def _add_raw(self, cells: dict[str, Any]) -> None:
        if self._raw not in self._files:
            self._raw = GrowingFile(self._raw.path, _heading(list(cells)))
            self._files.append(self._raw)
        self._raw.add(",".join(map(str, cells.values())) + "\n")

    def _add_row(self, row: dict[str, Any]) -> None:
        self._rows.append(row)
        if new := [column for column in row if column not in self._columns]:
            self._columns += new
            self._ended = [(rows, self._text(rows)) for rows, _ in self._ended]
            self._rewrite()
        else:
            self._fixations.add(self._text([row]))

    def _rewrite(self) -> None:
        ended = (text for _, text in self._ended)
        self._fixations.replace("".join([_heading(self._columns), *ended, self._text(self._rows)]))

    def _text(self, rows: list[dict[str, Any]]) -> str:
        return csv_text([row.get(column) for column in self._columns] for row in rows)


def _heading(columns: Sequence[str]) -> str:
    return _MARK + csv_text([columns])
