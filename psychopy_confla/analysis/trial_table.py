"""A row for each trial.

``file``, ``participant``, ``trial``
    Whose reading it is.
``is_practice``
    Whether it is marked as practice.
``completed``
    Whether its turn of the loop ran to the end, and was neither given up nor put back.
``showing``
    Which turn of its row it was, from 1. One that was put off before its text appeared counts too.
``shown_again_for``
    For a later showing, the reason, or ``resumed``.
``seen_before``
    Whether the same Line Tracker had shown this very text earlier in the session.
``put_back_for``
    Why its row was shown again later, if it was put back.
``reading_ms``
    From the text's onset to the end of the last fixation on a line. Where the onset is not known,
    it counts from the first such fixation.
``fixations``, ``mean_fixation_ms``, ``mean_confidence``
    The number, mean duration and mean final confidence of the fixations on a line, after any
    cleaning.
``data_loss``
    As in PsychoPy's data file.
``doubts``
    Why the report would have you check it, such as ``tracking lost``.
``line_tracker``
    The name of the Line Tracker whose trial it is.
``window_in_place``
    The share of its fixations on a line for which a moving window was in place by 10 ms, before any
    cleaning.
``words_read``, ``words_per_minute``
    The words up to the furthest that was fixated in each text, and those over ``reading_ms``.
``mean_saccade``
    The mean length of forward saccades along a line, in characters.
``skipping_rate``
    The share of words that were ``skipped``, of those for which that is known.
``regression_rate``
    The share of saccades within a text that led to an earlier word.
``return_sweeps``, ``undersweep_rate``
    How many there were, and the share that fell short.
``checked``
    Whether it was marked as checked in the report.
the rest
    The trial's variables, the opening dialog's fields, and every column of its row in PsychoPy's
    data, under their own names.

Other recordings than our own logs have none of the columns from ``completed`` to ``put_back_for``.

Later rows of PsychoPy's data count too, up to the next text or the next turn of the text's loop.
The answer after a text of several pages is thus on each page's row. Where a loop of questions gives
a name again, the second question has ``response.keys.2``, and so on. What is asked only before the
first text is on every trial, and a questionnaire after the last text is on the last trial. Logs
from before version 0.4 and other recordings have only the trial's variables.
"""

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
