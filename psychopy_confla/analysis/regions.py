"""A trial's regions: from a file, from a column of its words, or from marks in its text."""

import re
from collections.abc import Iterator

from psychopy_confla.analysis.spans import Span, labelled_runs
from psychopy_confla.analysis.spelling import Spelling, letters_of
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.text.pages import MARK, PAGE_BREAK, REGION, without_regions

_TAG = re.compile(r"<[^<>]*>")


def regions_of(trial: AssignedTrial) -> list[Span]:
    if trial.regions is not None:
        return [Span(*each) for each in trial.regions]
    return labelled_runs(trial.layout, "region") or _marked(trial)


def _marked(trial: AssignedTrial) -> list[Span]:
    """From the texts as they were written, or else from any variable that holds one with marks."""
    texts = [*trial.logged.about.get("texts", {}).values(), *trial.variables.values()]
    marked = dict.fromkeys(each for each in texts if isinstance(each, str) and REGION.search(each))
    if not marked:
        return []
    page, found = Spelling([trial.layout]), dict[tuple[int, str], range]()
    for text in marked:
        shown = PAGE_BREAK.sub(" ", MARK.sub(r"\2", text))
        for form in dict.fromkeys((shown, _TAG.sub("", shown))):
            if places := page.places_of(without_regions(form)):
                for words, name in _marks_in(form, page, places[0]):
                    found.setdefault((words.start, name), words)
                break
    return [Span(words, {"region": name}) for (_, name), words in sorted(found.items())]


def _marks_in(text: str, page: Spelling, own: range) -> Iterator[tuple[range, str]]:
    """Neighbouring marks with the same name are one region, as a page's line breaks leave them."""
    at = page.starts[own.start]
    runs: list[tuple[int, int, str]] = []
    pieces = REGION.split(text)
    for before, inner, name in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=False):
        start = at + len(letters_of(before))
        at = start + len(letters_of(inner))
        if runs and runs[-1][1:] == (start, name):
            start = runs.pop()[0]
        runs.append((start, at, name))
    return ((page.words(start, end), name) for start, end, name in runs if end > start)
