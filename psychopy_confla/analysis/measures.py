"""Reading measures for each word. docs/measures.md defines them."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.analysis.looks import Cleaning, Placed, leaps_ahead, looks_of
from psychopy_confla.analysis.targets import TargetResult, targets_of
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.places import Places
from psychopy_confla.errors import some
from psychopy_confla.files.checks import Doubts
from psychopy_confla.files.recorded import SHOWING, AssignedTrial
from psychopy_confla.log.windows import window_cells

_OF_FIRST_VISIT = (
    *("first_fixation_ms", "single_fixation_ms", "gaze_ms", "go_past_ms"),
    *("landing_position", "launch_site", "first_pass_regression"),
)
COLUMNS = (
    *("file", "participant", "trial", "word_index", "word", "line", "begins_line", "ends_line"),
    *("skipped", *_OF_FIRST_VISIT, "total_ms", "fixations"),
    *("regressions_in", "entered_backwards", "regressions_out", "undersweep", "blink"),
    *("least_confidence", "corrected", "cleaned", "target", "preview", "valid", "problem"),
    *("delay_ms", "area", *SHOWING, "window_in_place", "window_delay_ms"),
)


def measure(
    trials: Iterable[AssignedTrial],
    cleaning: Cleaning,
    *,
    first_pass_only: bool,
    with_data: bool = False,
    tell: Callable[[str], None],
    skip: Callable[[str], None],
) -> Iterator[dict[str, Any]]:
    """A row for each word. ``tell`` hears what became of each file's fixations."""
    for file, of_file in itertools.groupby(trials, lambda trial: trial.file):
        doubts, tally, total, wordless = Doubts(Path(file)), Counter[str](), 0, []
        for trial in of_file:
            if not trial.layout.words:
                wordless.append(trial.name)
                continue
            total += len(trial.fixations)
            about = trial.cells(COLUMNS, with_data=with_data) | trial.showing_cells()
            for row in _rows(trial, cleaning, tally, doubts):
                emptied = _OF_FIRST_VISIT if first_pass_only and row["skipped"] else ()
                yield about | row | dict.fromkeys(emptied)
        if wordless:
            skip(
                f"Trial {some(wordless)} of {file} was skipped, as it has lines but no words. "
                "Give --lines with a box for each word or character."
            )
        doubts.say()
        if counts := [f"{count} {fate}" for fate, count in tally.items() if count]:
            tell(f"{file}, of {total} fixations: {'; '.join(counts)}.")


def _rows(
    trial: AssignedTrial, cleaning: Cleaning, tally: Counter[str], doubts: Doubts
) -> Iterator[dict[str, Any]]:
    layout, places, targets = trial.layout, Places(trial.layout), targets_of(trial)
    uncleaned = looks_of(trial, places, tally)
    looks = cleaning.apply(uncleaned, layout, tally)
    tally["in the margin, on no word"] += sum(look.word is None for look in looks)
    cleaned = Counter(look.word for look in uncleaned) - Counter(look.word for look in looks)
    for doubt in _doubts(trial, looks):
        doubts.add(trial, doubt)
    # Texts are read in any order, so each has its own first pass.
    own = {block: [each for each in looks if each.line in block.lines] for block in layout.blocks}
    scanpaths = {block: _Scanpath(own[block], layout, places) for block in layout.blocks}
    for line, (first, end) in enumerate(itertools.pairwise(layout.first_words)):
        for word in range(first, end):
            yield {
                "word_index": word,
                "word": layout.words[word].text,
                "line": line,
                "begins_line": word == first,
                "ends_line": word == end - 1,
                "area": layout.lines[line].area,
                **scanpaths[layout.block_of[line]].measures_of(word),
                "cleaned": cleaned[word],
                **_target_cells([each for each in targets if word in each.words]),
            }


def _doubts(trial: AssignedTrial, looks: list[Placed]) -> Iterator[str]:
    if leaps_ahead((look.line for look in looks), trial.layout):
        yield (
            "a fixation lies lines ahead of the reading, so the words before it count as skipped. "
            "If it is a stray one, discard it in the report."
        )
    if trial.logged.showing.get("completed") is False:
        yield "it was not completed. To leave such trials out, keep the rows that are completed."
    if trial.logged.summary.get("durations_usable") is False:
        yield "gaze was so noisy that fixations merge. Do not analyse their durations."
    if trial.logged.details("text_changed") or trial.logged.details("text_moved"):
        yield "the text changed or moved during the trial, so fixations may be on the wrong words."
    if any("valid" not in result for result in trial.logged.details("boundary")):
        yield "valid says only that a change was in time, as this log has no other check of it."


def _target_cells(targets: list[TargetResult]) -> dict[str, Any]:
    """A compound may hold two targets."""
    if not targets:
        return {}
    problems = [each.problem for each in targets if each.problem]
    delays = [each.delay for each in targets if each.delay is not None]
    return {
        "delay_ms": round(1000 * max(delays), 1) if delays else None,
        "target": ";".join(each.text for each in targets),
        "preview": ";".join(each.preview for each in targets),
        "valid": not problems,
        "problem": ";".join(problems),
    }


def _window_cells(looks: list[Placed]) -> dict[str, Any]:
    """By the fixation that the window served worst."""
    delays = (look.window_delay for look in looks if look.window_delay is not None)
    cells = window_cells(max(delays, default=None))
    delay = cells.pop("window_delay", None)
    return cells | {"window_delay_ms": None if delay is None else round(1000 * delay, 1)}


class _Scanpath:
    """One trial's looks at one text. Methods take positions in that list."""

    def __init__(self, looks: list[Placed], layout: Layout, places: Places) -> None:
        self._looks, self._character, self._places = looks, layout.character_width, places
        self._on_word: dict[int | None, list[int]] = defaultdict(list)
        for at, look in enumerate(looks):
            self._on_word[look.word].append(at)
        # The furthest word before each look, and then at the end.
        self._furthest = list(itertools.accumulate((e.order for e in looks), max, initial=-1.0))

    def measures_of(self, word: int) -> dict[str, Any]:
        if not (own := self._on_word[word]):
            passed = self._furthest[-1] > word
            none = dict.fromkeys(("total_ms", "fixations", "regressions_in", "regressions_out"), 0)
            return {"skipped": passed or None, **none}
        looks = [self._looks[at] for at in own]
        return {
            **self._first_visit(own[0], word),
            "total_ms": _time(looks),
            "fixations": len(own),
            "regressions_in": sum(map(self._follows_regression, own[1:])),
            "regressions_out": sum(self._follows_regression(at + 1) for at in own),
            "least_confidence": round(min(look.confidence for look in looks), 4),
            "corrected": any(look.corrected for look in looks),
            **_window_cells(looks),
        }

    def _first_visit(self, at: int, word: int) -> dict[str, Any]:
        later = self._looks[at + 1 :]
        visit = [self._looks[at]]
        visit += itertools.takewhile(lambda look: look.word == word and not look.arrives, later)
        until_past = itertools.takewhile(lambda look: look.order <= word, self._looks[at:])
        blinks = [blink for look in visit for blink in (look.blink_before, look.blink_after)]
        return {
            "skipped": self._furthest[at] > word,
            "first_fixation_ms": _time(visit[:1]),
            "single_fixation_ms": _time(visit) if len(visit) == 1 else None,
            "gaze_ms": _time(visit),
            "go_past_ms": _time(until_past),
            "landing_position": visit[0].landing,
            "launch_site": self._launch_site(at, word),
            "first_pass_regression": self._follows_regression(at + len(visit)),
            "entered_backwards": self._follows_regression(at),
            "undersweep": self._is_undersweep(at),
            "blink": None if None in blinks else any(blinks),
        }

    def _follows_regression(self, at: int) -> bool:
        return self._goes_on(at) and self._looks[at].order < self._looks[at - 1].order

    def _goes_on(self, at: int) -> bool:
        """Whether a saccade within this text led to the look."""
        return 0 < at < len(self._looks) and not self._looks[at].arrives

    def _launch_site(self, at: int, word: int) -> float | None:
        if not self._goes_on(at) or (launch := self._looks[at - 1]).line != self._looks[at].line:
            return None
        return round((self._places.start_of(launch.line, word) - launch.along) / self._character, 2)

    def _is_undersweep(self, at: int) -> bool:
        if not (self._goes_on(at) and self._goes_on(at + 1)):
            return False
        before, look, after = self._looks[at - 1 : at + 2]
        swept = look.line == before.line + 1 and look.along < before.along
        return swept and after.line == look.line and after.along <= look.along - self._character


def _time(looks: Iterable[Placed]) -> float:
    return round(sum(look.ms for look in looks), 1)
