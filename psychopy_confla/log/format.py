"""The log's files, the cells of each row, and the columns of its table of fixations.

``trial``, ``fixation``
    Counted from 0.
``x``, ``y``, ``start``, ``end``
    Uncorrected mean position; first and last sample.
``line``, ``best_line``, ``confidence``, ``drift``
    The answer when the fixation ended. ``line`` is empty when deferred.
``decided``
    The sample time of that answer.
``shown_line``
    ``reader.line`` at that moment. Where ``line`` is empty it may be ``best_line``, as a deferred
    fixation of 120 ms or more is followed.
``word_index``, ``word``
    On ``line``.
``landing_line``, ``landing_confidence``, ``landing_decided``
    The answer at landing, and its sample time.
``revised_line``, ``revised_confidence``
    After look-ahead or a segment, if used.
``final_line``, ``final_confidence``, ``final_drift``
    After smoothing over the whole trial. Use these for analysis. The drift model smooths only the
    lines, so its ``final_drift`` is mostly the same as ``drift``. ``final_line`` is empty where
    gaze was not on the text. In a few cases a whole page is wrong with high confidence, so look at
    the report.
``final_word_index``, ``final_word``
    On ``final_line``. A space belongs to the word after it. They are empty more than four
    characters into a margin.
``final_character_index``, ``final_character``
    The character fixated, counted from 0 along its line, spaces included.
``landing_position``
    The letter of the word, from 1; 0 is the space before it.
``saccade_length``
    From the fixation before, in characters along the direction of reading. Regressions and return
    sweeps are negative.
``blink_before``, ``blink_after``
    Whether the eye was lost between this fixation and its neighbour: for over 75 ms in samples, or
    by the tracker's own blinks. They are empty for tables of fixations that do not say.
``since_onset``
    Seconds from the text's onset to ``start``; empty where the onset is not known.
``area``, ``final_area``
    The name of the text or other area, live and after smoothing. They are empty for gaze on none,
    and for lines without a name.
``window_in_place``, ``window_delay``
    Whether a moving window was in place by 10 ms into the fixation. The delay is the seconds from
    ``start`` to the flip from which it stayed in place: negative if it was there first, and empty
    if it never came. Both are empty without a window or a final line.
the rest
    The trial's variables, as they were at its start. One that has a name above gets the prefix
    ``var_``. One that holds a text which was split into pages has the page that was shown.
"""

import bisect
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from psychopy_confla.core.events import Assignment, Gap, ScoredFixation
from psychopy_confla.core.gaze import Fixation, RawSample, Record, Sample
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.places import Places
from psychopy_confla.files.logged import FIXATIONS, TRIALS
from psychopy_confla.files.tables import csv_text
from psychopy_confla.log.windows import WINDOW_COLUMNS

SAMPLES, EVENTS, RAW = "_samples.csv", "_events.csv", "_raw.csv"
# Under other endings, so that a search for PsychoPy's files or for the trials does not find them.
ROWS, JOURNAL = "_rows.txt", "_journal.ndjson"
ENDINGS = FIXATIONS, SAMPLES, EVENTS, TRIALS, RAW, ROWS, JOURNAL
ROW_NUMBER = "confla.row"
# Without this mark Excel reads UTF-8 as the local code page.
_MARK = "\ufeff"

SAMPLE_COLUMNS = ("trial", "kind", "time", "x", "y", "end", "peak_velocity")
EVENT_COLUMNS = ("trial", "kind", "time", "details")
ANSWER_COLUMNS = ("line", "best_line", "confidence", "drift")
PLACED_COLUMNS = (
    *("final_word_index", "final_word", "final_character_index", "final_character"),
    *("landing_position", "saccade_length", "blink_before", "blink_after", "since_onset"),
)
AREA_COLUMNS = ("area", "final_area")
FIXATION_COLUMNS = (
    *("trial", "fixation", "x", "y", "start", "end", *ANSWER_COLUMNS),
    *("decided", "shown_line", "word_index", "word"),
    *("landing_line", "landing_confidence", "landing_decided"),
    *("revised_line", "revised_confidence", "final_line", "final_confidence", "final_drift"),
    *PLACED_COLUMNS,
    *AREA_COLUMNS,
    *WINDOW_COLUMNS,
)


def heading(columns: Iterable[str]) -> str:
    return _MARK + csv_text([columns])


def sample_line(trial: int, record: Record) -> str:
    """With every digit, so that a replay gives the same answers."""
    if isinstance(record, Sample):
        return f"{trial},sample,{float(record.time)},{float(record.x)},{float(record.y)},,\n"
    if isinstance(record, Fixation):
        peak = "" if record.peak_velocity is None else record.peak_velocity
        return f"{trial},fixation,{record.start},{record.x},{record.y},{record.end},{peak}\n"
    return ""


def raw_cells(trial: int, sample: RawSample) -> dict[str, Any]:
    """The tracker's own fields, with a column for each axis of a point."""
    cells = {"trial": trial, "time": sample.time}
    for name, value in sample.raw.items():
        if isinstance(value, tuple | list):
            cells.update(zip((f"{name}_{axis}" for axis in "xyz"), value, strict=False))
        else:
            cells[name] = value
    return cells


def answer_cells(answer: Assignment) -> dict[str, Any]:
    return {column: getattr(answer, column) for column in (*ANSWER_COLUMNS, "area")}


def fixation_row(trial: int, layout: Layout, scored: ScoredFixation) -> dict[str, Any]:
    fixation, landing, word = scored.fixation, scored.landing, scored.word_index
    row = {
        "trial": trial,
        "fixation": scored.index,
        **{column: getattr(fixation, column) for column in ("x", "y", "start", "end")},
        **answer_cells(scored.answer),
        "decided": scored.decided,
        "shown_line": scored.shown_line,
        "word_index": word,
        "word": None if word is None else layout.words[word].text,
    }
    if landing:
        row["landing_line"] = landing.answer.line
        row["landing_confidence"] = landing.answer.confidence
        row["landing_decided"] = landing.fixation.end
    return row


def placed_cells(
    layout: Layout,
    fixations: Sequence[Fixation],
    lines: Sequence[int | None],
    gaps: Sequence[Gap] | None,
    onset: float | None,
) -> Iterator[dict[str, Any]]:
    """Each fixation's cells that follow from its final line. What is not known is left out."""
    places, blinks = Places(layout), blinks_between(fixations, gaps)
    for index, (fixation, line) in enumerate(zip(fixations, lines, strict=False)):
        cells: dict[str, Any] = {"blink_before": blinks[index], "blink_after": blinks[index + 1]}
        if line is not None and (place := places.at(line, fixation.x)):
            cells["final_word_index"] = place.word_index
            cells["final_word"] = layout.words[place.word_index].text
            cells["final_character_index"] = place.character_index
            cells["final_character"] = place.character
            cells["landing_position"] = place.landing
        if index:
            step = (fixation.x - fixations[index - 1].x) * layout.forward
            cells["saccade_length"] = round(step / layout.character_width, 2)
        if onset is not None:
            cells["since_onset"] = round(fixation.start - onset, 6)
        yield cells


def blinks_between(fixations: Sequence[Fixation], gaps: Sequence[Gap] | None) -> list[bool | None]:
    """Whether the eye was lost before each fixation, and then after the last. None is unknown."""
    if gaps is None:
        return [None] * (len(fixations) + 1)
    blinks = ((gap.start + gap.end) / 2 for gap in gaps if gap.cause != "no_data")
    return [*lie_between(fixations, blinks)]


def lie_between(fixations: Sequence[Fixation], times: Iterable[float]) -> list[bool]:
    """Whether any of the times lies before each fixation, and then after the last."""
    # A tracker's own fixations may overlap a gap, so their middles are compared.
    middles = [(each.start + each.end) / 2 for each in fixations]
    places = {bisect.bisect(middles, time) for time in times}
    return [at in places for at in range(len(middles) + 1)]


def plain(value: Any) -> Any:
    """A copy that JSON can hold. NumPy's numbers stay numbers, and what is unknown becomes text."""
    if isinstance(value, np.generic | np.ndarray) and not value.ndim and value.dtype.kind in "biuf":
        # By way of text, or a float32's 0.1 would gain digits.
        return float(str(value)) if value.dtype.kind == "f" else value.item()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(plain, value))
    return value if isinstance(value, str | int | float | None) else str(value)


def json_text(values: Mapping[str, Any]) -> str:
    return json.dumps(values, ensure_ascii=False, default=plain)
