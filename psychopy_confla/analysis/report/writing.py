"""Writes a page for each participant, and an overview of them."""

import contextlib
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from psychopy_confla.analysis.cleaning import Cleaning
from psychopy_confla.analysis.measured import Measured
from psychopy_confla.analysis.quality import quality_of
from psychopy_confla.analysis.regions import regions_of
from psychopy_confla.analysis.report.pages import Participant, overview_page, participant_page
from psychopy_confla.files.output import whole_file
from psychopy_confla.files.recorded import AssignedTrial, stem_of
from psychopy_confla.log.reading import refusing_edits

_OVERVIEW, _ENDING = "overview.html", "_report.html"


def write_reports(
    trials: Iterable[AssignedTrial],
    folder: Path,
    skipped: list[str],
    cleaning: Cleaning,
    *,
    of_folder: bool,
) -> Path | None:
    """Return the page to open first. ``skipped`` fills with messages as the trials are read."""
    participants, taken = [], set[str]()
    for name, own in _by_participant(trials):
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        first = own[0]
        stems = {stem_of(trial.file) for trial in own}
        problems = [each for each in skipped if any(stem in each for stem in stems)]
        # Nothing else has looked at the values in a log's events.
        with refusing_edits(first.file) if first.logged.about else contextlib.nullcontext():
            qualities = [quality_of(trial, _tally(trial, cleaning)) for trial in own]
            page = participant_page(name, own, qualities, problems, cleaning)
            _write(folder / (name + _ENDING), page)
        participants.append(Participant(first.participant, first.file, name + _ENDING, qualities))
    if len(participants) > 1 or (participants and of_folder):
        _write(folder / _OVERVIEW, overview_page(participants, skipped, cleaning))
        return folder / _OVERVIEW
    return folder / participants[0].page if participants else None


def _tally(trial: AssignedTrial, cleaning: Cleaning) -> Counter[str]:
    """What the cleaning takes from the tables of words and of regions."""
    if cleaning == Cleaning():
        return Counter()
    measured = Measured(trial, cleaning)
    for word in range(len(trial.layout.words)) if cleaning.drop_blinks else ():
        measured.of(range(word, word + 1), "word")
    for region in regions_of(trial) if cleaning.drop_blinks else ():
        measured.of(region.words, "region")
    return measured.fates + measured.counts


def _by_participant(trials: Iterable[AssignedTrial]) -> Iterator[tuple[str, list[AssignedTrial]]]:
    """Each one's trials in a file, under a name for their page. A session is one participant's."""
    for (file, session), of_file in itertools.groupby(trials, _origin):
        grouped = defaultdict(list)
        for trial in of_file:
            grouped["" if trial.logged.about else trial.participant].append(trial)
        for participant, own in grouped.items():
            suffix = "_" + re.sub(r"[^\w-]", "_", participant)[:60] if len(grouped) > 1 else ""
            yield (session or stem_of(file)) + suffix, own


def _origin(trial: AssignedTrial) -> tuple[str, str]:
    return ("", trial.logged.session) if trial.logged.session else (trial.file, "")


def _write(path: Path, page: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(path) as file:
        file.write(page)
