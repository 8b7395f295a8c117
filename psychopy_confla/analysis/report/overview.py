"""The page on a whole folder, and what it shares with each participant's."""

from statistics import mean
from typing import Any, NamedTuple
from urllib.parse import quote

from psychopy_confla.analysis.report.markup import Markup, document, table, tag
from psychopy_confla.analysis.report.methods import REFERENCE, counted, methods_paragraph
from psychopy_confla.analysis.report.quality import Quality

FIGURES = (
    "Fixations",
    "Deferred",
    "Changed by smoothing",
    "Data loss",
    "Valid changes",
    "Corrected",
)


class Participant(NamedTuple):
    """``page`` is the name of their own page's file."""

    name: str
    file: str
    page: str
    trials: list[Quality]


def overview_page(participants: list[Participant], problems: list[str]) -> str:
    rows = (
        [
            tag("a", each.name, href=quote(each.page, errors="replace"), title=each.file),
            len(each.trials),
            *figures(each.trials),
            sum(len(trial.notes("drift_check_failed")) for trial in each.trials),
            tag("span", counted(d for trial in each.trials for d in trial.doubts), class_="doubt"),
        ]
        for each in participants
    )
    headings = ("Participant", "Trials", *FIGURES, "Failed checks", "Trials to check")
    return document(
        "Line tracking: overview",
        *(tag("p", problem, class_="doubt") for problem in problems),
        table(headings, rows),
        methods_section([trial for each in participants for trial in each.trials]),
    )


def figures(trials: list[Quality]) -> list[Any]:
    """The cells under ``FIGURES``."""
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


def methods_section(trials: list[Quality]) -> Markup:
    settings = dict.fromkeys(
        ", ".join(f"{name} {value}" for name, value in trial.assigner["settings"].items())
        for trial in trials
    )
    return tag(
        "section",
        tag("h2", "Methods"),
        tag("p", methods_paragraph(trials), id="methods"),
        tag("p", REFERENCE, class_="aside"),
        tag("details", tag("summary", "The model's settings"), *(tag("p", e) for e in settings)),
    )
