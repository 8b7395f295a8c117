"""A trial's columns, and what it takes from PsychoPy's data file and gives back.

Each trial adds these columns, named after the component, as in ``reader.trial``.

``trial``
    The key that joins this row to the log's ``trial``.
``source``
    Where gaze came from.
``fixations``, ``deferred``, ``mean_confidence``
    How many, how many undecided, and how sure. A fixation on an area without lines counts as
    decided and sure.
``lines_read``, ``last_line``, ``regressions``, ``finished``
    Lines fixated, the last one held, moves to an earlier line of the same text, whether the end was
    reached.
``dwell``, ``visits``
    Lists with an entry for each line.
``drift``
    At the trial's end, in pixels.
``samples``, ``data_loss``, ``dropouts``
    Samples received; the share without gaze, also counting those that a lost link kept away; and
    how often ``tracking`` went false.
``onset``
    The time of the flip after the trial's first ``update()``, which shows the text.
``frames``, ``dropped_frames``
    Flips counted, and refreshes missed.
``refresh``, ``read_to_flip``
    The median seconds between flips, and from reading gaze to its flip.
``precision``
    The standard deviation of gaze along one axis in pixels, from the median step between samples.
    It is empty with too few samples.
``durations_usable``
    False where noise is so great that neighbouring fixations merge.
``tracker_fault``
    Why the tracker was not recording at the trial's end; empty if it was.
``boundary0_...``
    The results of each boundary change.
``font``
    The font that was really drawn, which is not the one asked for if that is missing. It is also in
    ``p01_trials.jsonl``.
``text_steady``
    False if the text changed, moved or changed size during the trial, so that its lines are out of
    date.
``page``, ``pages``
    For a text over several pages: this page, from 0, and how many there are.
``area``, ``area_time``
    The area that was fixated last, and the seconds of fixation on each, as in
    ``{'title': 0.84, 'passage': 9.3}``. An area without lines that was never shown while gaze was
    followed is left out.
``aborted``
    Empty, or ``repeat`` for a trial that was given up. After an abort on an EyeLink's Host it can
    also be ``skip``, ``end`` or ``unknown``.
``showing``, ``shown_again_for``, ``seen_before``, ``put_back_for``
    Which showing of its row it was, as in the measures. A text that was put off before it was shown
    has only the last.
``skipped_lines``, ``stuck_on``
    Lists of the lines that were skipped, and the words that the reader was stuck on.
``helped_with``
    With a hint display, the words for which a hint was shown or a sound was played.
``mark_reached``
    Whether gaze rested on the end mark, if there is one.

Where a routine runs twice within one row, the second run's columns are ``reader.2.trial`` and so
on. PsychoPy itself would let a straight quotation mark in a cell shift the columns after it, so we
escape them in this file. The summary that a loop can save is left as PsychoPy writes it. It has
only the last showing of a repeated row, and no answers from an earlier part of a session.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from psychopy_confla.core.follower import Follower
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.progress import Progress

Row = Mapping[str, Any]
# Characters. Beyond this, short saccades drown in the noise and their fixations merge.
_NOISIEST = 0.7


def loop_variables(experiment: Any) -> dict[str, Any]:
    """Participant, session, and the current row and count of each running loop."""
    info = experiment.extraInfo or {}
    variables = {name: info[name] for name in ("participant", "session") if name in info}
    for loop in experiment.loopsUnfinished:
        row = getattr(loop, "thisTrial", None)
        if isinstance(row, Mapping):
            variables.update((name, row[name]) for name in _condition_names(loop, row))
        if hasattr(loop, "thisN"):
            variables[f"{loop.name}.thisN"] = loop.thisN
    return variables


def _condition_names(loop: Any, row: Mapping[str, Any]) -> list[str]:
    """A row also collects counters and results; only the conditions describe the trial."""
    conditions = getattr(loop, "trialList", None)
    names = conditions[0] if conditions else row
    return [name for name in names or () if name in row]


def reading_results(progress: Progress) -> dict[str, Any]:
    fixations = progress.fixations
    return {
        "fixations": fixations,
        "deferred": progress.deferred,
        "mean_confidence": round(progress.confidence_sum / fixations, 4) if fixations else None,
        "lines_read": sum(dwell > 0 for dwell in progress.dwell),
        "regressions": progress.regressions,
        "finished": progress.finished,
        "dwell": [round(dwell, 4) for dwell in progress.dwell],
        "visits": list(progress.visits),
    }


def area_results(follower: Follower, progress: Progress) -> dict[str, Any]:
    """An area that was never on the screen has no time, since 0 would read as never looked at."""
    layout = follower.assigner.layout
    shown = layout.with_areas(e for e in layout.areas if e.until != follower.began).area_names
    times = {
        name: round(progress.area_time.get(name, 0.0), 4)
        for name in layout.area_names
        if name in shown
    }
    return {"area": follower.area, "area_time": times}


def difficulty_results(progress: Progress, layout: Layout) -> dict[str, Any]:
    words = [layout.words[index].text for index in progress.stuck_on]
    return {"skipped_lines": list(progress.skipped), "stuck_on": words}


def noise_results(follower: Follower) -> dict[str, Any]:
    precision, noise = follower.aim.noise.overall, follower.detection_noise
    limit = _NOISIEST * follower.assigner.layout.character_width
    return {
        "precision": None if precision is None else round(precision, 2),
        "durations_usable": None if noise is None else noise <= limit,
    }


def add_results(experiment: Any, name: str, results: Row, row: Row | None = None) -> None:
    """Add ``name.result`` columns; for a second run within one row, ``name.2.result``.

    A trial gives the ``row`` in which it last ran, as it may be ended only when the next begins.
    """
    row, prefix, run = getattr(experiment, "thisEntry", {}) if row is None else row, name, 1
    while any(f"{prefix}.{column}" in row for column in list(results)[:1]):
        run += 1
        prefix = f"{name}.{run}"
    index_if_closed = [i for i, e in enumerate(getattr(experiment, "entries", ())) if e is row]
    for column, value in results.items():
        experiment.addData(f"{prefix}.{column}", value, *index_if_closed)


def later_results(row: Row | None, sent: Collection[str]) -> Callable[[], dict[str, Any]] | None:
    """A function for what else the trial's row holds by then, such as the answer to a question."""
    if row is None:
        return None
    return lambda: {
        name: value
        for name, value in row.items()
        if name not in sent and not str(name).endswith((".started", ".stopped"))
    }
