"""A row for each trial, with PsychoPy's own data. docs/measures.md defines the columns."""

from collections import Counter
from typing import Any

from psychopy_confla.analysis.looks import Cleaning, looks_of
from psychopy_confla.analysis.quality import quality_of
from psychopy_confla.core.places import Places
from psychopy_confla.files.recorded import SHOWING, AssignedTrial
from psychopy_confla.log.reading import refusing_edits

TRIAL_COLUMNS = (
    *("file", "participant", "trial", *SHOWING, "reading_ms", "fixations", "mean_fixation_ms"),
    *("mean_confidence", "data_loss", "doubts", "line_tracker", "window_in_place"),
)


def trial_row(trial: AssignedTrial, cleaning: Cleaning) -> dict[str, Any]:
    tally = Counter[str]()
    looks = cleaning.apply(looks_of(trial, Places(trial.layout), tally), trial.layout, tally)
    with refusing_edits(trial.file):
        quality = quality_of(trial)
    row = trial.cells(TRIAL_COLUMNS, with_data=True) | trial.showing_cells()
    row.update(fixations=len(looks), data_loss=quality.data_loss, doubts="; ".join(quality.doubts))
    row["line_tracker"] = trial.logged.about.get("reader")
    if quality.in_place:
        row["window_in_place"] = round(sum(quality.in_place) / len(quality.in_place), 4)
    if looks:
        read = [e for e, line in zip(trial.fixations, trial.lines, strict=True) if line is not None]
        onset = read[0].start if trial.onset is None else trial.onset
        row["reading_ms"] = round(1000 * (read[-1].end - onset), 1)
        row["mean_fixation_ms"] = round(sum(look.ms for look in looks) / len(looks), 1)
        row["mean_confidence"] = round(sum(look.confidence for look in looks) / len(looks), 4)
    return row
