"""How well a trial went, in few enough figures to keep for a whole study."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from psychopy_confla.analysis.corrections import CHECKED, EXCLUDED
from psychopy_confla.analysis.looks import leaps_ahead, placing_delays_of
from psychopy_confla.analysis.targets import TargetResult, targets_of
from psychopy_confla.core.trigger import LATEST
from psychopy_confla.files.recorded import AssignedTrial, Note, stem_of

_MOST_SHARE = 0.1
_MOST_DRIFT = 0.75  # Lines.
_LONG_LINE = 12  # Characters.
_USUAL_RATES = (30, 60, 90, 120, 150, 250, 300, 500, 600, 1000, 1200, 2000)
_SET_UP = (
    *("calibration", "calibration_rejected", "drift_check", "drift_check_failed"),
    *("recalibration_suggested", "link_lost", "link_restored", "link_reopened"),
    *("reopening_failed", "recording_failed", "recording_stopped", "other_eye", "aborted"),
)


@dataclass(frozen=True)
class Quality:
    """``about`` is the log's description of the trial, and is empty for other recordings."""

    file: str
    fixations: int
    deferred: int
    smoothed: int
    moved: int
    discarded: int
    held: int
    data_loss: float | None
    rate: float | None
    targets: list[TargetResult]
    #: For each fixation on a line under a moving window, whether that was in place in time.
    in_place: list[bool]
    set_up: list[Note]
    flags: list[str]
    about: dict[str, Any]
    assigner: dict[str, Any]
    live: bool
    #: The trial's cells under ``SHOWING``, and in a resumed session, its first log.
    showing: dict[str, Any]
    resumed: str | None
    checked: bool
    excluded: bool
    #: How many of its lines are likely to be wrong, by their confidence.
    expected_errors: float
    #: What any cleaning met and took, as ``Cleaning.sentences`` needs it.
    tally: Counter[str]

    @property
    def doubts(self) -> list[str]:
        """The reasons to check it by eye."""
        shares = {
            "deferred": self.deferred / (self.fixations or 1),
            "changed by smoothing": self.smoothed / (self.fixations or 1),
            "data loss": self.data_loss or 0,
        }
        return [name for name, share in shares.items() if share > _MOST_SHARE] + self.flags

    def notes(self, kind: str) -> list[dict[str, Any]]:
        return [note.details for note in self.set_up if note.kind == kind]


def quality_of(trial: AssignedTrial, tally: Counter[str] | None = None) -> Quality:
    logged, lines, targets = trial.logged, trial.lines, targets_of(trial)
    scored = [
        (answer, trial.corrected.get(index, lines[index]))
        for index, answer in enumerate(trial.answers)
        if answer
    ]
    discarded = sum(lines[index] is None for index in trial.corrected)
    return Quality(
        file=trial.file,
        fixations=len(trial.fixations),
        deferred=sum(answer.deferred for answer, _ in scored),
        smoothed=sum(line not in (None, answer.best_line) for answer, line in scored),
        moved=len(trial.corrected) - discarded,
        discarded=discarded,
        held=trial.held,
        data_loss=logged.summary.get("data_loss"),
        rate=_rate(trial),
        targets=targets,
        in_place=[each <= LATEST for each in placing_delays_of(trial) if each is not None],
        set_up=[note for note in logged.notes if note.kind in _SET_UP],
        flags=_flags(trial, targets),
        about={key: value for key, value in logged.about.items() if key != "layout"},
        assigner=trial.assigner or logged.about["assigner"],
        live=trial.assigner is None,
        showing=trial.showing_cells(),
        resumed=logged.session if logged.session not in ("", stem_of(trial.file)) else None,
        checked=trial.status == CHECKED,
        excluded=trial.status == EXCLUDED,
        expected_errors=sum(1 - each.confidence for each in trial.final if each and each.on_text),
        tally=tally or Counter(),
    )


def _flags(trial: AssignedTrial, targets: list[TargetResult]) -> list[str]:
    logged, summary = trial.logged, trial.logged.summary
    drift = max((abs(each.drift) for each in trial.answers if each), default=0)
    problems = {target.problem for target in targets}
    flags = {
        "no fixations": not trial.fixations,
        "cut short": logged.about and not summary,
        "not completed": summary and logged.showing.get("completed") is False,
        "aborted": summary.get("aborted"),
        "put back": logged.showing.get("put_back_for"),
        "seen before": logged.showing.get("seen_before"),
        "failed check": any(each.get("passed") is False for each in logged.details("drift_check")),
        "tracking lost": logged.details("tracking_lost"),
        "tracker fault": summary.get("tracker_fault") and not summary.get("aborted"),
        f"drift above {_MOST_DRIFT} lines": drift > _MOST_DRIFT * trial.layout.pitch,
        "lines out of order": leaps_ahead((e for e in trial.lines if e is not None), trial.layout),
        "line without gaze": _misses_a_line(trial),
        "late display change": "late" in problems,
        "invalid display change": problems - {None, "late"},
        "dropped frames": summary.get("dropped_frames"),
        "too noisy for durations": summary.get("durations_usable") is False,
        "display warning": logged.details("warning"),
        "text changed": logged.details("text_changed"),
        "text moved": logged.details("text_moved"),
    }
    return [name for name, raised in flags.items() if raised]


def _misses_a_line(trial: AssignedTrial) -> bool:
    """Lines that are one off leave one of a text's empty. A short one may well be skipped."""
    layout, read = trial.layout, set(trial.lines)
    begun = (block.lines for block in layout.blocks if read.intersection(block.lines))
    unread = (layout.lines[line] for lines in begun for line in lines if line not in read)
    return any(line.width > _LONG_LINE * layout.character_width for line in unread)


def _rate(trial: AssignedTrial) -> float | None:
    """Samples a second, as the source stated them, or else as they arrived."""
    about, ends = trial.logged.about, [e for e in trial.logged.notes if e.kind == "trial_end"]
    if stated := about.get("source", {}).get("rate"):
        return float(stated)
    seconds = ends[0].time - about["start"] if about and ends else 0
    if seconds <= 0:
        return None
    # A trial lasts a little longer than its recording, so the count falls a little short.
    counted = trial.logged.summary["samples"] / seconds
    return next((rate for rate in _USUAL_RATES if 0.85 <= counted / rate <= 1.02), counted)
