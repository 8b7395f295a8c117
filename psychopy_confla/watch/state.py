"""What the view shows of one log. The line is worked out again from the samples, as it was live."""

import contextlib
import math
import time
from collections import deque
from pathlib import Path
from typing import Any

from psychopy_confla.core.areas import Edged
from psychopy_confla.core.gaze import Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.files.logged import MISREAD
from psychopy_confla.log import format as form
from psychopy_confla.log.reading import logged_areas, logged_follower, logged_record
from psychopy_confla.watch.tail import Tail

# Seconds: of gaze that is drawn, and without a new sample before that is said.
_TRAIL, _SILENCE = 0.3, 1.5
_MOST_WARNINGS = 6
_WARNINGS = {
    "tracking_lost": "Gaze was lost.",
    "link_lost": "The link to the tracker was lost.",
    "overflow": "Samples were lost to a full buffer.",
    "recording_failed": "",
    "recording_stopped": "",
    "reopening_failed": "",
    "other_eye": "The tracker follows the other eye.",
    "drift_check_failed": "The check failed.",
    "recalibration_suggested": "Recalibrating was suggested.",
    "calibration": "",
    "calibration_rejected": "A calibration was rejected.",
    "text_changed": "The text changed during the trial.",
    "text_moved": "The text moved during the trial.",
    "aborted": "The trial was aborted.",
    "warning": "",
}
# The events that say how a running trial stands, and whether that is well.
_STANDINGS = {
    "tracking_lost": ("No gaze", "bad"),
    "paused": ("Paused", "idle"),
    "text_hidden": ("The text is hidden", "idle"),
    **dict.fromkeys(("tracking_resumed", "resumed", "text_shown"), ("Reading", "good")),
    "trial_end": ("Between texts", "idle"),
}


class _NewestTrial:
    def __init__(self, about: dict[str, Any]) -> None:
        self.name, self.screen = str(about["trial"]), about["screen"]
        self.follower = logged_follower(Layout.from_dict(about["layout"]), about)
        self.standing, self.heard = ("Reading", "good"), time.monotonic()
        self.samples = self.lost = 0
        self.trail: deque[Sample] = deque()
        #: Changes to the areas that wait for the sample of their time.
        self.changes: deque[tuple[float, dict[str, Any]]] = deque()

    def take(self, line: str) -> None:
        record = logged_record(dict(zip(form.SAMPLE_COLUMNS, line.split(","), strict=True)))
        if isinstance(record, Sample):
            while self.changes and self.changes[0][0] <= record.time:
                self.follower.show(*logged_areas(self.changes.popleft()[1]))
            self.samples, self.heard = self.samples + 1, time.monotonic()
            self.lost += not math.isfinite(record.x + record.y)
            self.trail.append(record)
            while self.trail[0].time < record.time - _TRAIL:
                self.trail.popleft()
        self.follower.feed([record])


class Watch:
    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        endings = form.SAMPLES, form.TRIALS, form.EVENTS, form.JOURNAL
        self._samples, self._trials, self._events, self._journal = (
            Tail(prefix + e) for e in endings
        )
        self._trial: _NewestTrial | None = None
        self._title, self._progress, self._check = Path(prefix).name, "", "None yet"
        self._question: str | None = None
        self._finished = False
        self._warnings: deque[str] = deque(maxlen=_MOST_WARNINGS)

    def refresh(self) -> dict[str, Any]:
        """Read on, and say what to show. A row that cannot be understood is passed over."""
        self._read_trials()
        for record in self._journal.records():
            with contextlib.suppress(*MISREAD):
                self._take_record(record)
        for line in self._samples.lines():
            name = line.partition(",")[0]
            if name.isdigit() and not (self._trial and int(name) <= int(self._trial.name)):
                self._read_trials()  # It has begun since a moment ago.
            if self._trial and name == self._trial.name:
                with contextlib.suppress(*MISREAD):
                    self._trial.take(line)
        self._read_trials()
        return self._shown()

    def _read_trials(self) -> None:
        events = list(self._events.events())  # First, so that each one's trial is known.
        for about in [each for each in self._trials.records() if "layout" in each][-1:]:
            with contextlib.suppress(*MISREAD):
                self._trial, self._question = _NewestTrial(about), None
        for event in events:
            with contextlib.suppress(*MISREAD):
                self._take_event(*event)

    def _take_record(self, record: dict[str, Any]) -> None:
        if record["kind"] == "study":
            self._title = " · ".join(filter(None, (record["participant"], record["study"])))
        elif record["kind"] == "text":
            self._progress = "; ".join(f"{e}: {n} of {count}" for e, n, count in record["progress"])
            self._progress += f" (showing {record['showing']})" * (record["showing"] > 1)
        self._finished |= record["kind"] == "finished"

    def _take_event(self, name: str, kind: str, when: float, details: dict[str, Any]) -> None:
        if kind == "asked":
            self._question = str(details["text"])
            self._check = "Failed" if details.get("about") == "check" else self._check
        elif "choice" in details or kind == "trial_end":
            self._question = None
        if kind == "drift_check" and details["passed"] is not None:
            lines = details["error_lines"]
            off = "" if lines is None else f", {lines:.1f} lines off"
            self._check = ("Passed" if details["passed"] else "Failed") + off
        if self._trial and name == self._trial.name:
            self._trial.standing = _STANDINGS.get(kind, self._trial.standing)
            if kind == "areas_changed":
                self._trial.changes.append((when, details))
        if warning := _warning(kind, details):
            self._warnings.appendleft(f"Trial {name}: {warning}" if name else warning)

    def _shown(self) -> dict[str, Any]:
        trial, facts = self._trial, {"Progress": self._progress, "Last check": self._check}
        standing = trial.standing if trial else ("Waiting for the first text", "idle")
        if trial and standing[1] == "good" and time.monotonic() - trial.heard > _SILENCE:
            standing = "No samples are coming, or the study has stopped", "bad"
        if self._question or self._finished:
            standing = (self._question, "bad") if self._question else ("The study is over", "idle")
        shown = {"title": self._title, "standing": standing, "warnings": list(self._warnings)}
        if not trial:
            return {**shown, "facts": facts, "page": None}
        follower, layout = trial.follower, trial.follower.assigner.layout
        line, drift = follower.line, follower.drift
        measured = {
            "Line": "" if line is None else f"{line + 1} of {len(layout)}",
            "Confidence": "" if line is None else f"{follower.confidence:.2f}",
            "Drift": f"{drift / layout.pitch:+.1f} lines",
            "Data loss": f"{trial.lost / trial.samples:.0%}" if trial.samples else "",
            "Trial": trial.name,
        }
        gaze = [e for e in trial.trail if math.isfinite(e.x + e.y) and standing[1] == "good"]
        page = {
            "screen": trial.screen,
            "lines": [_box(each, "") for each in layout.lines],
            "words": [
                [word.left, row.top, word.right - word.left, row.bottom - row.top, word.text]
                for row in layout.lines
                for word in row.words
            ],
            "areas": [_box(each, each.name) for each in layout.areas if each.until is None],
            "letter": layout.character_width,
            "line": line,
            "gaze": [(round(each.x, 1), round(each.y, 1)) for each in gaze],
            "drift": drift,
        }
        return {**shown, "facts": measured | facts, "page": page}


def _box(each: Edged, text: str) -> list[Any]:
    return [each.left, each.top, each.right - each.left, each.bottom - each.top, text]


def _warning(kind: str, details: dict[str, Any]) -> str:
    if kind == "trial_end":
        noisy = "Gaze was too noisy for durations. " * (details.get("durations_usable") is False)
        dropped = details.get("dropped_frames")
        return noisy + (f"Frames dropped: {dropped}." if dropped else "")
    if kind not in _WARNINGS:
        return ""
    said = (details.get(name) for name in ("problem", "reason", "text", "detail"))
    return " ".join(map(str, filter(None, (_WARNINGS[kind], *said))))
