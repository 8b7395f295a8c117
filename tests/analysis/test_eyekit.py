"""Our measures against Eyekit's, on real recordings. With -s, this prints the docs' figures."""

import itertools
import sys
from collections import Counter

import eyekit
import pytest

from psychopy_confla.analysis.assigning import AssignOptions, assign_files
from psychopy_confla.analysis.measures import Measuring

text = sys.modules["eyekit.text"]  # The package hides it.
# Eyekit keeps whole pixels, so it is given tenths. Its boxes include both edges; ours only one.
TENTHS, HAIR = 10, 1e-3
MEASURES = {
    "fixations": eyekit.measure.number_of_fixations,
    "first_fixation_ms": eyekit.measure.initial_fixation_duration,
    "gaze_ms": eyekit.measure.gaze_duration,
    "total_ms": eyekit.measure.total_fixation_duration,
    "landing_position": lambda *both: (eyekit.measure.initial_landing_position(*both) or 1) - 1,
    "go_past_ms": eyekit.measure.go_past_duration,
    "regressions_in": eyekit.measure.number_of_regressions_in,
}
# Eyekit tells forwards from backwards by x alone, which holds only for a text in one row.
NEED_ONE_ROW = ("go_past_ms", "regressions_in")


def areas(layout, shift):
    """Of a fixed-width page. Each word's first cell is the space or margin before it."""
    margin = 4 * layout.character_width
    for number, line in enumerate(layout.lines):
        for before, word in zip((None, *line.words), line.words, strict=False):
            start = before.right if before else word.left - margin
            has_space = word.left == start
            width = (word.right - word.left) / (len(word.text) + has_space)
            edges = [start, *(word.right - n * width for n in range(len(word.text), -1, -1))]
            edges += [word.right + margin] * (word is line.words[-1])
            edges = [TENTHS * (edge + shift * number) - HAIR for edge in edges]
            y = 0 if shift else 100 * number
            cells = [
                text.Character("x", left, y - 1, right, y + 1, y, 0)
                for left, right in itertools.pairwise(edges)
            ]
            yield text.InterestArea(cells, (0, 0, 0), [0, 0, 0, 0], False)


def sequence(trial, shift):
    return eyekit.FixationSequence(
        [
            (
                round(TENTHS * (each.x + shift * line)),
                0 if shift else 100 * line,
                round(1000 * each.start),
                round(1000 * each.end),
            )
            for each, line in zip(trial.fixations, trial.lines, strict=True)
            if line is not None
        ]
    )


@pytest.mark.figures
@pytest.mark.filterwarnings("ignore::psychopy_confla.errors.InputWarning")
@pytest.mark.parametrize(
    ("files", "lines"),
    [
        ("carr2022/fixations/sample.json", "carr2022/passages.json"),
        ("oral_reading/*.asc", "oral_reading/{picture_name}.region.csv"),
    ],
)
def test_measures_agree_with_eyekits(recordings, files, lines):
    options = AssignOptions(str(recordings / lines))
    agreeing, words = Counter(), 0
    for trial in assign_files(sorted(recordings.glob(files)), options, pytest.fail):
        rows = list(Measuring().rows([trial], tell=len, skip=pytest.fail))
        words += len(rows)
        for way, shift, names in (("page", 0, MEASURES), ("row", 10_000, NEED_ONE_ROW)):
            fixations = sequence(trial, shift)
            for row, area in zip(rows, areas(trial.layout, shift), strict=True):
                for name in names:
                    agreeing[name, way] += (row.get(name) or 0) == MEASURES[name](area, fixations)
    print(f"\n{files}, {words} words")
    for (name, way), count in agreeing.items():
        print(f"{name} ({way}): {count / words:.2%}")
    for name in MEASURES:
        assert agreeing[name, "row" if name in NEED_ONE_ROW else "page"] >= 0.99 * words, name
