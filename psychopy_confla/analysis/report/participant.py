"""The page on one participant."""

from collections.abc import Iterator
from statistics import median
from typing import Any

from psychopy_confla.analysis.corrections import COLUMNS, DISCARD, ENDING
from psychopy_confla.analysis.report.markup import Markup, document, shipped, table, tag
from psychopy_confla.analysis.report.overview import FIGURES, figures, methods_section
from psychopy_confla.analysis.report.plots import plots
from psychopy_confla.analysis.report.quality import Quality
from psychopy_confla.analysis.report.scanpath import scanpath
from psychopy_confla.files.recorded import AssignedTrial

_LONGEST_VALUE = 60
_IN_PIXELS = ("error_x", "error_y", "vertical_error")


def participant_page(
    name: str, trials: list[AssignedTrial], qualities: list[Quality], problems: list[str]
) -> str:
    """``name`` begins that of the saved corrections. ``problems`` head the page."""
    numbered = list(enumerate(zip(trials, qualities, strict=True)))
    rows = (
        [tag("a", trial.name, href=f"#trial{at}"), *figures([quality]), _doubts(quality)]
        for at, (trial, quality) in sorted(numbered, key=lambda each: -len(each[1][1].doubts))
    )
    set_up = table(("Trial", "Minute", "What", "Result"), _set_up_rows(trials, qualities))
    return document(
        f"Line tracking: {name}",
        *(tag("p", problem, class_="doubt") for problem in problems),
        table(("Trial", *FIGURES, "Check by eye"), rows),
        set_up and tag("section", tag("h2", "Calibrations, failed checks and faults"), set_up),
        shipped("controls.html"),
        tag(
            "main",
            *(_section(at, trial, quality) for at, (trial, quality) in numbered),
            data_file=name + ENDING,
            data_header=",".join(COLUMNS),
            data_discard=DISCARD,
        ),
        methods_section(qualities),
        script=shipped("report.js"),
    )


def _doubts(quality: Quality) -> Markup:
    return tag("span", ", ".join(quality.doubts), class_="doubt")


def _section(at: int, trial: AssignedTrial, quality: Quality) -> Markup:
    variables = "; ".join(f"{name} = {_brief(value)}" for name, value in trial.variables.items())
    boundaries = (
        [
            target.text,
            target.preview,
            target.line,
            None if target.delay is None else f"{1000 * target.delay:+.0f} ms",
            tag("span", target.problem, class_="doubt") if target.problem else "valid",
        ]
        for target in quality.targets
    )
    return tag(
        "section",
        tag("h2", f"Trial {trial.name} ", _doubts(quality)),
        tag("p", variables, class_="aside"),
        scanpath(trial, quality.targets),
        plots(trial),
        table(("Target", "Preview", "Line", "Change, from landing", "Result"), boundaries),
        *(tag("p", remark, class_="aside") for remark in _remarks(trial)),
        id=f"trial{at}",
    )


def _remarks(trial: AssignedTrial) -> Iterator[str]:
    for check in trial.logged.details("drift_check"):
        yield f"The check before the text: {_result(check)}."
    if delays := [e["decided"] - e["landed"] for e in trial.logged.details("line_change")]:
        yield f"The line changed a median of {1000 * median(delays):.0f} ms after landing."
    for warning in trial.logged.details("warning"):
        yield " ".join(map(str, warning.values()))


def _set_up_rows(trials: list[AssignedTrial], qualities: list[Quality]) -> Iterator[list[Any]]:
    """Each with the trial that it led up to, or fell in."""
    notes = [(t.name, note) for t, q in zip(trials, qualities, strict=True) for note in q.set_up]
    for name, note in notes:
        if note.kind != "drift_check":
            minute = f"{(note.time - notes[0][1].time) / 60:.1f}"
            yield [name, minute, note.kind.replace("_", " "), _result(note.details)]


def _result(details: dict[str, Any]) -> str:
    return "; ".join(
        f"{key.replace('_', ' ')} = {_plain(value)}{' px' * (key in _IN_PIXELS)}"
        for key, value in details.items()
        if key not in ("x", "y") and value not in (None, "")
    )


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def _brief(value: Any) -> str:
    text = str(value)
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"
