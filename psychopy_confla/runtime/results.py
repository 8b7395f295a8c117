"""A trial's columns, and what it takes from PsychoPy's data file and gives back."""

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
