"""A row for each fixation, as ``assign`` gives them.

``assign`` writes a row for each fixation, with the log's columns ``trial``, ``x``, ``y``,
``start``, ``end``, ``line``, ``best_line``, ``confidence``, ``drift``, ``final_line`` and
``final_confidence``, then ``file``, ``participant``, ``fixation``, the log's columns from
``final_word_index`` to ``since_onset``, and the trial's variables. A variable that has one of these
names gets the prefix ``var_``. With ``--lookahead``, ``line`` is the revised answer. It never
overwrites, and a write that fails leaves no file.

For a log, the model, its settings, where reading begins and the drift that each trial began with
stay as they were logged, unless an option says otherwise. A log from another version keeps the
answers that it logged, as today's model might differ. ``measures`` and ``report`` read a whole
log's answers as they were logged, which is quicker.

Eyekit's JSON has each fixation on its final line, and those without one as discarded. Each trial
also has its ``word_boxes``. Where the page is one text in a fixed-width font, it is there as a
``text_block`` in Courier New too.
"""

from collections.abc import Iterator
from typing import Any

from psychopy_confla.analysis.looks import placing_delays_of
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.log import format as form
from psychopy_confla.log.windows import WINDOW_COLUMNS, window_cells

_PLACE = ("x", "y", "start", "end")


def fixation_columns(with_corrections: bool) -> tuple[str, ...]:
    return (
        *("trial", *_PLACE, *form.ANSWER_COLUMNS),
        *("final_line", "final_confidence", "file", "participant", "fixation"),
        *form.PLACED_COLUMNS,
        *["corrected"] * with_corrections,
        *form.AREA_COLUMNS,
        *WINDOW_COLUMNS,
    )


def fixation_rows(trial: AssignedTrial, columns: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    about = trial.cells(columns)
    placed = form.placed_cells(trial.layout, trial.fixations, trial.lines, trial.gaps, trial.onset)
    delays = placing_delays_of(trial)
    for index, (fixation, cells) in enumerate(zip(trial.fixations, placed, strict=True)):
        row = about | cells | {column: getattr(fixation, column) for column in _PLACE}
        row.update(window_cells(delays[index]), fixation=index)
        if answer := trial.answers[index]:
            row |= form.answer_cells(answer)
        if final := trial.final[index]:
            row |= {"final_line": final.final_line, "final_confidence": final.confidence}
            row["final_area"] = final.area
        if "corrected" in columns:
            row["corrected"] = index in trial.corrected
        yield row
