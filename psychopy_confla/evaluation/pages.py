"""Real trials, rearranged into pages with a title, a second column or a picture.

Fixations move with their lines, so each keeps the error with which it was recorded.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

from psychopy_confla.core.areas import Area, bounds
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout, Line, Word
from psychopy_confla.evaluation.readers import in_turn
from psychopy_confla.evaluation.trials import OFF_TEXT, Labelled

TITLE_READ = ("read", "skipped", "read last")
# In characters: the gap beside a column, and the width of the picture.
_GUTTER, _PICTURE = 5.0, 25.0
_LOOKS_AT_PICTURE = 3


def with_title(trial: Labelled, read: str, above: float = 1.0) -> Labelled:
    """The first line is a title, so many lines ``above`` the second. See ``TITLE_READ``."""
    up = (above - 1) * trial.layout.pitch
    trial = _moved(trial, range(1), 0.0, -up, ("title", "passage"))
    pairs = list(zip(trial.looks, _lines_meant(trial), strict=True))
    title = [look for look, line in pairs if line == 0]
    rest = [look for look, line in pairs if line != 0]
    looks = {"read": trial.looks, "skipped": rest, "read last": rest + title}[read]
    return trial.with_looks(in_turn(looks))


def with_title_as_area(trial: Labelled, read: str, above: float) -> Labelled:
    """As ``with_title``, but the title has no lines, so gaze on it should get none."""
    trial = with_title(trial, read, above)
    title, *lines = trial.layout.lines
    layout = Layout(lines, rtl=trial.layout.rtl, areas=[Area("title", *bounds([title]))])
    labels = [None if line is None else line - 1 if line else OFF_TEXT for line in trial.lines]
    return replace(trial, layout=layout, lines=labels)


def in_columns(trial: Labelled) -> Labelled:
    """The lower half of the lines is a second column."""
    layout, half = trial.layout, (len(trial.layout) + 1) // 2
    _, _, left, right = bounds(layout.lines)
    across = layout.forward * (right - left + _GUTTER * layout.character_width)
    up = layout.centres[half] - layout.centres[0]
    return _moved(trial, range(half, len(layout)), across, -up, ("second", "first"))


def with_picture(trial: Labelled, side: str, seed: int) -> Labelled:
    """Now and then the reader breaks off for a made-up look at a picture beside or below."""
    layout, chance, looks = trial.layout, random.Random(seed), trial.looks
    top, bottom, left, right = bounds(layout.lines)
    gap, size = _GUTTER * layout.character_width, _PICTURE * layout.character_width
    beside, below = (top, bottom, right + gap), (bottom + gap, bottom + gap + size, left)
    top, bottom, left = beside if side == "beside" else below
    picture = Area("picture", top, bottom, left, left + size)
    for at in sorted(chance.choices(range(len(looks)), k=_LOOKS_AT_PICTURE), reverse=True):
        launch, line = looks[at]
        error = 0.0 if line is None else launch.y - layout.centres[line]
        for _ in range(chance.randint(2, 12)):
            x, y = chance.uniform(left, left + size), chance.uniform(top, bottom) + error
            looks.insert(at + 1, (Fixation(x, y, 0.0, 0.25), OFF_TEXT))
    return replace(trial.with_looks(in_turn(looks)), layout=layout.with_areas([picture]))


def rearranged(trials: Sequence[Labelled]) -> Iterator[tuple[str, list[Labelled]]]:
    """Each kind of page by its name, made of all of these trials."""
    for read in TITLE_READ:
        yield f"title {read}", [with_title(each, read) for each in trials]
    yield "two columns", [in_columns(each) for each in trials]
    for above, read in (*((n, "read") for n in (1, 2, 3, 4)), (1, "skipped"), (1, "read last")):
        made = [with_title_as_area(each, read, above) for each in trials]
        yield f"title as an area {above} above, {read}", made
    for side in ("beside", "below"):
        yield f"picture {side}", [with_picture(each, side, n) for n, each in enumerate(trials)]


def _lines_meant(trial: Labelled) -> list[int]:
    """Each fixation's line. One that was discarded goes with the line that it is nearest to."""
    nearest = trial.layout.nearest_line
    return [nearest(each.y, each.x) if line is None else line for each, line in trial.looks]


def _moved(
    trial: Labelled, lines: range, across: float, down: float, names: tuple[str, str]
) -> Labelled:
    """``names`` are for the area of these lines, and for that of the others."""

    def moved(line: Line) -> Line:
        words = tuple(Word(e.text, e.left + across, e.right + across) for e in line.words)
        edges = line.top + down, line.bottom + down, line.left + across, line.right + across
        return Line(*edges, line.text, words, area=names[0])

    page = enumerate(trial.layout.lines)
    new = [moved(line) if n in lines else replace(line, area=names[1]) for n, line in page]
    fixations = [
        replace(each, x=each.x + across, y=each.y + down) if line in lines else each
        for each, line in zip(trial.fixations, _lines_meant(trial), strict=True)
    ]
    return replace(trial, layout=Layout(new, rtl=trial.layout.rtl), fixations=fixations)
