"""The page on one participant, and the overview of a whole folder."""

from collections.abc import Iterator
from statistics import mean, median
from typing import Any, NamedTuple
from urllib.parse import quote

from psychopy_confla.analysis.cleaning import Cleaning
from psychopy_confla.analysis.corrections import DISCARD, ENDING, SAVED_COLUMNS
from psychopy_confla.analysis.quality import Quality
from psychopy_confla.analysis.report.figures import plots, scanpath
from psychopy_confla.analysis.report.markup import Markup, document, shipped, table, tag
from psychopy_confla.analysis.report.methods import REFERENCE, counted, methods_paragraph
from psychopy_confla.files.recorded import AssignedTrial

_LONGEST_VALUE = 60
_IN_PIXELS = ("error_x", "error_y", "vertical_error")
COUNTS = "Fixations", "Deferred", "Changed by smoothing", "Data loss", "Valid changes", "Corrected"


def participant_page(
    name: str,
    trials: list[AssignedTrial],
    qualities: list[Quality],
    problems: list[str],
    cleaning: Cleaning,
) -> str:
    """``name`` begins that of the saved corrections. ``problems`` head the page."""
    numbered = list(enumerate(zip(trials, qualities, strict=True)))
    rows = (
        [
            tag("a", trial.name, href=f"#trial{at}", class_="ranked"),
            f"{quality.expected_errors:.1f}",
            *counts([quality]),
            _doubts(quality),
            tag("span", trial.status, class_="status", data_of=f"trial{at}"),
        ]
        for at, (trial, quality) in sorted(numbered, key=lambda each: -each[1][1].expected_errors)
    )
    set_up = table(("Trial", "Minute", "What", "Result"), _set_up_rows(trials, qualities))
    return document(
        f"Line tracking: {name}",
        *(tag("p", problem, class_="doubt") for problem in problems),
        table(("Trial", "Expected errors", *COUNTS, "Check by eye", "Status"), rows),
        set_up and tag("section", tag("h2", "Calibrations, failed checks and faults"), set_up),
        shipped("controls.html"),
        tag(
            "main",
            *(_section(at, trial, quality) for at, (trial, quality) in numbered),
            data_file=name + ENDING,
            data_header=",".join(SAVED_COLUMNS),
            data_discard=DISCARD,
        ),
        methods_section(qualities, cleaning),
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
    status = tag("span", trial.status, class_="status", data_of=f"trial{at}")
    return tag(
        "section",
        tag("h2", f"Trial {trial.name} ", _doubts(quality), " ", status),
        tag("p", variables, class_="aside"),
        tag("div", scanpath(trial, quality.targets), class_="frame"),
        plots(trial),
        table(("Area", "Fixations", "Time"), _area_rows(trial)),
        table(("Target", "Preview", "Line", "Change, from landing", "Result"), boundaries),
        *(tag("p", remark, class_="aside") for remark in _remarks(trial)),
        id=f"trial{at}",
    )


def _area_rows(trial: AssignedTrial) -> Iterator[list[Any]]:
    looks = [
        (final.area, e) for e, final in zip(trial.fixations, trial.final, strict=True) if final
    ]
    for name in trial.layout.area_names if trial.layout.parts else ():
        seconds = [trial.layout.seconds_on(name, each) for area, each in looks if area == name]
        yield [name, len(seconds), f"{sum(seconds):.2f} s"]


def _remarks(trial: AssignedTrial) -> Iterator[str]:
    for check in trial.logged.details("drift_check"):
        yield f"The check before the text: {_result(check)}."
    if delays := [e["decided"] - e["landed"] for e in trial.logged.details("line_change")]:
        yield f"The line changed a median of {1000 * median(delays):.0f} ms after landing."
    for warning in trial.logged.details("warning"):
        yield " ".join(map(str, warning.values()))


def _set_up_rows(trials: list[AssignedTrial], qualities: list[Quality]) -> Iterator[list[Any]]:
    """Each calibration, failed check and fault, with the trial that it led up to or fell in."""
    notes = [(t, note) for t, q in zip(trials, qualities, strict=True) for note in q.set_up]
    # Each part of a resumed session has a clock of its own.
    starts = {trial.file: note.time for trial, note in reversed(notes)}
    for trial, note in notes:
        if note.kind != "drift_check":
            minute = f"{(note.time - starts[trial.file]) / 60:.1f}"
            yield [trial.name, minute, note.kind.replace("_", " "), _result(note.details)]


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


class Participant(NamedTuple):
    """``page`` is the name of their own page's file."""

    name: str
    file: str
    page: str
    trials: list[Quality]


def overview_page(participants: list[Participant], problems: list[str], cleaning: Cleaning) -> str:
    rows = (
        [
            tag("a", each.name, href=quote(each.page, errors="replace"), title=each.file),
            len(each.trials),
            tag("span", counted(d for trial in each.trials for d in trial.doubts), class_="doubt"),
            f"{sum(trial.expected_errors for trial in each.trials):.0f}",
            *counts(each.trials),
            sum(trial.checked for trial in each.trials),
            sum(trial.excluded for trial in each.trials),
            sum(len(trial.notes("drift_check_failed")) for trial in each.trials),
        ]
        for each in participants
    )
    headings = (
        *("Participant", "Trials", "Trials to check", "Expected errors", *COUNTS),
        *("Checked", "Excluded", "Failed checks"),
    )
    return document(
        "Line tracking: overview",
        *(tag("p", problem, class_="doubt") for problem in problems),
        table(headings, rows),
        methods_section([trial for each in participants for trial in each.trials], cleaning),
    )


def counts(trials: list[Quality]) -> list[Any]:
    """The cells under ``COUNTS``."""
    count = sum(trial.fixations for trial in trials)
    losses = [trial.data_loss for trial in trials if trial.data_loss is not None]
    targets = [target for trial in trials for target in trial.targets]
    return [
        count,
        f"{sum(trial.deferred for trial in trials) / (count or 1):.0%}",
        f"{sum(trial.smoothed for trial in trials) / (count or 1):.0%}",
        f"{mean(losses):.0%}" if losses else None,
        f"{sum(not each.problem for each in targets)} of {len(targets)}" if targets else None,
        sum(trial.moved + trial.discarded for trial in trials),
    ]


def methods_section(trials: list[Quality], cleaning: Cleaning) -> Markup:
    settings = dict.fromkeys(
        ", ".join(f"{name} {value}" for name, value in trial.assigner["settings"].items())
        for trial in trials
    )
    return tag(
        "section",
        tag("h2", "Methods"),
        tag("p", methods_paragraph(trials, cleaning), id="methods"),
        tag("p", REFERENCE, class_="aside"),
        tag("details", tag("summary", "The model's settings"), *(tag("p", e) for e in settings)),
    )
