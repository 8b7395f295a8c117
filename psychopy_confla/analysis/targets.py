"""A trial's boundary changes, and the words that they changed."""

import unicodedata
from dataclasses import dataclass
from typing import Any

from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import warn
from psychopy_confla.files.recorded import AssignedTrial
from psychopy_confla.log.reading import refusing_edits


@dataclass(frozen=True)
class TargetResult:
    """``words`` are indices; ``problem`` is None for a valid change; ``delay`` is in seconds."""

    text: str
    preview: str
    line: int
    words: list[int]
    boundary_x: float | None
    boundary_line: int
    problem: str | None
    delay: float | None
    #: The greatest delay that counted as valid.
    latest: float


def targets_of(trial: AssignedTrial) -> list[TargetResult]:
    with refusing_edits(trial.file):
        return [_target(trial, result) for result in trial.logged.details("boundary")]


def _target(trial: AssignedTrial, result: dict[str, Any]) -> TargetResult:
    text, line = str(result["target"]), range(len(trial.layout)).index(result["line"])
    flipped, landed = result["flipped"], result["next_fixation"]
    delay = None if flipped is None or landed is None else float(flipped - landed)
    # Logs of 0.2.0 say only whether a change was in time.
    untimely = None if result["in_time"] else "never reached" if delay is None else "late"
    problem, x = result.get("problem", untimely), result.get("boundary_x")
    if "target_left" in result:
        words = _words_between(trial.layout, line, result["target_left"], result["target_right"])
    else:
        words = _words_by_spelling(trial, line, text, result["crossed"])
    if not words:
        warn(f"{trial.file}, trial {trial.name}: the target {text!r} is not among the words.")
    # A boundary some words before its target may lie on the line above.
    above = x is not None and line > 0 and _lies_beyond(trial.layout, x, words)
    preview, problem = str(result["preview"]), problem and str(problem)
    latest = float(result.get("latest", 0.0))
    return TargetResult(text, preview, line, words, x, line - above, problem, delay, latest)


def _lies_beyond(layout: Layout, x: float, words: list[int]) -> bool:
    own = [layout.words[at] for at in words]
    return all(x < word.left if layout.rtl else x > word.right for word in own)


def _words_between(layout: Layout, line: int, left: float, right: float) -> list[int]:
    """Letters of neighbouring words may overlap a little."""
    slack = min(layout.character_width, right - left) / 4
    words = enumerate(layout.lines[line].words, layout.first_words[line])
    return [at for at, word in words if word.left + slack < right and word.right - slack > left]


def _words_by_spelling(
    trial: AssignedTrial, line: int, text: str, crossed: float | None
) -> list[int]:
    """For logs that do not say where on its line a target stood."""
    layout = trial.layout
    spelt = [(at, _plain(word.text)) for at, word in enumerate(layout.lines[line].words)]
    owners = [layout.first_words[line] + at for at, word in spelt for _ in word]
    row, wanted = "".join(word for _, word in spelt), _plain(text)
    starts = [at for at in range(len(row)) if wanted and row.startswith(wanted, at)]
    found = [sorted(set(owners[at : at + len(wanted)])) for at in starts]

    def letter_count(words: list[int]) -> int:
        return sum(each.isalnum() for at in words for each in layout.words[at].text)

    # A whole word comes before one that only contains the target.
    found = [each for each in found if letter_count(each) == min(map(letter_count, found))]
    if len(found) > 1:
        after = [each.x for each in trial.fixations if crossed and each.end >= crossed]
        if after:
            found.sort(key=lambda words: abs(layout.words[words[0]].left - after[0]))
        warn(
            f"{trial.file}, trial {trial.name}: {text!r} occurs more than once on its line, and "
            f"the log does not say which was the target. Word {found[0][0]} was taken; check that."
        )
    return found[0] if found else []


def _plain(text: str) -> str:
    """Without spaces, and with joined Arabic letters as they are typed."""
    return "".join(unicodedata.normalize("NFKC", text).split())
