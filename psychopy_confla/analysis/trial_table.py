"""A row for each trial. docs/measures.md defines the columns."""

import math
from collections.abc import Iterable
from typing import Any

from psychopy_confla.analysis.measured import Measured
from psychopy_confla.analysis.quality import quality_of
from psychopy_confla.analysis.spans import words_of_lines
from psychopy_confla.analysis.sweeps import sweep_rows
from psychopy_confla.files.recorded import SHOWING
from psychopy_confla.log.reading import refusing_edits

TRIAL_COLUMNS = (
    *("file", "participant", "trial", *SHOWING, "reading_ms", "fixations", "mean_fixation_ms"),
    *("mean_confidence", "data_loss", "doubts", "line_tracker", "window_in_place"),
    *("words_read", "words_per_minute", "mean_saccade", "skipping_rate", "regression_rate"),
    *("return_sweeps", "undersweep_rate", "checked"),
)


def trial_row(measured: Measured) -> dict[str, Any]:
    trial, looks = measured.trial, measured.looks
    with refusing_edits(trial.file):
        quality = quality_of(trial)
    row = {
        "fixations": len(looks),
        "mean_fixation_ms": _mean((look.ms for look in looks), 1),
        "mean_confidence": _mean((look.confidence for look in looks), 4),
        "data_loss": quality.data_loss,
        "doubts": "; ".join(quality.doubts),
        "line_tracker": trial.logged.about.get("reader"),
        "window_in_place": _mean(quality.in_place, 4),
        "checked": quality.checked,
    }
    if looks:
        read = [e for e, line in zip(trial.fixations, trial.lines, strict=True) if line is not None]
        onset = read[0].start if trial.onset is None else trial.onset
        row["reading_ms"] = ms = round(1000 * (read[-1].end - onset), 1)
        row |= _of_saccades(measured) | (_of_words(measured, ms) if trial.layout.words else {})
    return row


def _of_saccades(measured: Measured) -> dict[str, Any]:
    steps = [e.looks[at - 1 : at + 1] for e in measured.passes.values() for at in e.saccades()]
    along = (b.along - a.along for a, b in steps if a.line == b.line and b.along > a.along)
    width, sweeps = measured.trial.layout.character_width, list(sweep_rows(measured))
    return {
        "mean_saccade": _mean((each / width for each in along), 2),
        "return_sweeps": len(sweeps),
        "undersweep_rate": _mean((each["undersweep"] for each in sweeps), 4),
        "regression_rate": _mean(
            (b.order < a.order for a, b in steps if measured.trial.layout.words), 4
        ),
    }


def _of_words(measured: Measured, ms: float) -> dict[str, Any]:
    read, skipped = 0, list[bool | None]()
    for block, passes in measured.passes.items():
        words = words_of_lines(measured.trial.layout, block.lines)
        read += math.floor(passes.furthest[-1]) + 1 - words.start
        skipped += (passes.skipped(range(at, at + 1)) for at in words)
    return {
        "words_read": read,
        "words_per_minute": round(60_000 * read / ms, 1) if ms > 0 else None,
        "skipping_rate": _mean((each for each in skipped if each is not None), 4),
    }


def _mean(values: Iterable[float], decimals: int) -> float | None:
    listed = list(values)
    return round(sum(listed) / len(listed), decimals) if listed else None
