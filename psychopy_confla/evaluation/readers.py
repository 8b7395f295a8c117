"""Real trials, cut and spliced into those of readers who move more freely, or of other pages.

Rates and sizes of moves are those measured in three corpora of adults.
"""

import itertools
import random
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout, Line
from psychopy_confla.evaluation.trials import OFF_TEXT, Labelled
from psychopy_confla.sources.scanpath import STEP_HEIGHT, step_across

# A fixation and its label.
_Pair = tuple[Fixation, int | None]

FREE_READING = ("mid-page", "skip", "re-read", "shuffled lines", "jump")
# Of short saccades, the share that leave their line: before the last line is reached, and after.
_LEAVING = (0.012, 0.05)
_SHORT_SACCADE, _SACCADE_TIME = 0.3, 0.03
# The chance of one more fixation on that line: in most looks, and in the few that last.
_ONE_MORE, _ONE_MORE_WHEN_LASTING, _LASTING = 0.5, 0.92, 0.2


def reorder(trial: Labelled, kind: str, seed: int) -> Labelled:
    """Cut a trial into its lines, and put them together as a freer reader would read."""
    chance, count = random.Random(seed), len(trial.layout)
    pieces = _by_line(trial)
    if kind == "mid-page":
        pieces = pieces[chance.randint(1, count - 3) :]
    elif kind == "skip":
        pieces = [piece for piece in pieces if chance.random() > 0.3]
    elif kind == "re-read":
        # From within a line, nearly straight up.
        turn = chance.randint(3, count - 1)
        again, *rest = pieces[chance.randint(0, turn - 2) :]
        *read, left = pieces[:turn]
        left = left[: chance.randint(1, max(len(left), 1))]
        x = left[-1][0].x + step_across(chance) * trial.layout.width if left else 0.0
        pieces = [*read, left, again[_nearest(again, x) :], *rest]
    elif kind == "shuffled lines":
        chance.shuffle(pieces)
    else:
        pieces = [piece[at : at + 4] for piece in pieces for at in range(0, len(piece), 4)]
        chance.shuffle(pieces)
    looks = in_turn(look for piece in pieces for look in piece)
    return replace(trial.with_looks(looks), begins="anywhere")


def look_around(
    trial: Labelled, seed: int, moves: Sequence[int] = (-1,), often: float = 1.0
) -> Labelled:
    """Splice in looks at a line that is one of ``moves`` away."""
    chance, layout, pieces = random.Random(seed), trial.layout, _by_line(trial)
    looks: list[_Pair] = []
    ended = False
    for look, following in zip(trial.looks, [*trial.looks[1:], None], strict=True):
        looks.append(look)
        launch, line = look
        ended = ended or line == len(layout) - 1
        if line is None or not following or following[1] != line:
            continue
        short = abs(following[0].x - launch.x) < _SHORT_SACCADE * layout.width
        if not short or chance.random() > often * _LEAVING[ended]:
            continue
        target, x = line + chance.choice(moves), launch.x + step_across(chance) * layout.width
        if not (0 <= target < len(layout) and pieces[target]):
            continue
        row = layout.lines[target]
        x = min(max(x, row.left), row.right)
        there = pieces[target][_nearest(pieces[target], x) :]
        if abs(target - line) == 1:
            y = launch.y + chance.gauss(*STEP_HEIGHT) * (row.centre - layout.centres[line])
        else:
            y = there[0][0].y + chance.gauss(0, STEP_HEIGHT[1] * layout.pitch)
        looks.append((replace(launch, x=x, y=y), target))
        # The rest are that line's own fixations, with what is left of the first one's miss.
        miss = y - there[0][0].y
        one_more = _ONE_MORE_WHEN_LASTING if chance.random() < _LASTING else _ONE_MORE
        for fixation, _ in there[1:]:
            if chance.random() > one_more:
                break
            miss /= 2
            looks.append((replace(fixation, y=fixation.y + miss), target))
    return trial.with_looks(in_turn(looks))


def read_line_again(trial: Labelled, seed: int) -> Labelled:
    """One long saccade backwards stays on its line."""
    chance, looks = random.Random(seed), trial.looks
    at = chance.randrange(len(looks))
    again = [look for look in looks[: at + 1] if look[1] == looks[at][1] is not None]
    again = again[chance.randint(0, len(again) // 3) :]
    return trial.with_looks(in_turn([*looks[: at + 1], *again, *looks[at + 1 :]]))


def read_part_again(trial: Labelled, seed: int) -> Labelled:
    """After the end, a jump back to anywhere, and up to two lines of reading from there."""
    chance, looks = random.Random(seed), trial.looks
    at = chance.randrange(len(looks))
    return trial.with_looks(in_turn([*looks, *looks[at : at + chance.randint(3, 30)]]))


def without_lines(trial: Labelled, lines: Container[int]) -> Labelled:
    """These lines are passed over, and so are the discarded fixations among them."""
    kept, skipping = [], 0 in lines
    for look in trial.looks:
        skipping = skipping if look[1] is None else look[1] in lines
        kept += [look] * (not skipping)
    return trial.with_looks(in_turn(kept))


def every_second_line(trial: Labelled, first: int) -> Labelled:
    """A reader who skims, from line 0 or line 1 on."""
    return replace(without_lines(trial, range(1 - first, len(trial.layout), 2)), begins="anywhere")


def hurry(trial: Labelled, seed: int) -> Labelled:
    """The ends of a few lines are left unread."""
    chance = random.Random(seed)
    pieces = (
        piece[: 1 + int(chance.uniform(0.4, 1) * len(piece))] if chance.random() < 0.2 else piece
        for piece in (list(run) for _, run in itertools.groupby(trial.looks, lambda look: look[1]))
    )
    return trial.with_looks(in_turn(look for piece in pieces for look in piece))


def look_away(trial: Labelled, seed: int, at: int) -> Labelled:
    """A few fixations at one place above, below or beside the text."""
    chance, layout, looks = random.Random(seed), trial.layout, trial.looks
    x, y = layout.lines[0].left + chance.random() * layout.width, chance.uniform(*_extent(layout))
    if chance.random() < 0.25:
        x += chance.choice((-1.3, 1.3)) * layout.width
    else:
        beyond = chance.uniform(1.0, 4) * layout.pitch
        # Measured from the gaze on the outer lines, since the tracker's error applies here too.
        heights = [each.y for each, line in looks if line is not None]
        y = chance.choice((min(heights) - beyond, max(heights) + beyond))
    across, down = 3 * layout.character_width, chance.uniform(0.05, 0.3) * layout.pitch
    away = [
        (Fixation(chance.gauss(x, across), chance.gauss(y, down), 0.0, 0.25), OFF_TEXT)
        for _ in range(chance.choice((1, 1, 2, 3, 5, 12)))
    ]
    return trial.with_looks(in_turn([*looks[:at], *away, *looks[at:]]))


def arrive_late(trial: Labelled, seed: int) -> Labelled:
    """The text appears while gaze is somewhere on it, which no corrector would label."""
    chance, layout = random.Random(seed), trial.layout
    x, y = layout.lines[0].left + chance.random() * layout.width, chance.uniform(*_extent(layout))
    first, looks = trial.fixations[0], []
    for _ in range(chance.randint(1, 3)):
        looks.append((Fixation(x, y, 0.0, 0.2), None))
        onwards = chance.choice((0.02, 0.85))
        x, y = x + onwards * (first.x - x), y + onwards * (first.y - y)
    return trial.with_looks(in_turn([*looks, *trial.looks]))


def first_lines(trial: Labelled, count: int) -> Labelled:
    """The same reading of a page that has only these lines."""
    kept = in_turn(look for look in trial.looks if look[1] is not None and look[1] < count)
    return replace(
        trial.with_looks(kept), layout=Layout(trial.layout.lines[:count], rtl=trial.layout.rtl)
    )


def shorten_lines(trial: Labelled, seed: int) -> Labelled:
    """As if the page had paragraphs: some lines end early."""
    chance, lines = random.Random(seed), list(trial.layout.lines)
    if trial.layout.rtl:
        return trial
    for index, line in enumerate(lines):
        if chance.random() < 0.25:
            share = chance.uniform(0.12, 0.85)
            text = line.text[: round(share * len(line.text))]
            right = line.left + share * line.width
            lines[index] = Line(line.top, line.bottom, line.left, right, text)
    looks = (
        (each, n)
        for each, n in trial.looks
        if n is None or lines[n] is trial.layout.lines[n] or each.x < lines[n].right
    )
    return replace(trial.with_looks(in_turn(looks)), layout=Layout(lines))


def _extent(layout: Layout) -> tuple[float, float]:
    return layout.lines[0].top, layout.lines[-1].bottom


def _by_line(trial: Labelled) -> list[list[_Pair]]:
    looks = trial.looks
    return [[look for look in looks if look[1] == line] for line in range(len(trial.layout))]


def _nearest(looks: list[_Pair], x: float) -> int:
    return min(range(len(looks)), key=lambda at: abs(looks[at][0].x - x), default=0)


def in_turn(looks: Iterable[_Pair]) -> Iterator[_Pair]:
    """Give them times again. Those that followed each other keep the pause between them."""
    time, last = 0.0, None
    for fixation, line in looks:
        pause = fixation.start - last.end if last else 0.0
        time += pause if 0 < pause < 0.3 else _SACCADE_TIME
        end = time + fixation.end - fixation.start
        yield Fixation(fixation.x, fixation.y, time, end), line
        time, last = end, fixation
