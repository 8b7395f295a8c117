"""With -s, this prints the docs' figures on strays."""

from dataclasses import replace

import pytest

from psychopy_confla.analysis.assigning import AssignOptions, assign_files
from psychopy_confla.analysis.cleaning import ON_LINES, Cleaning
from psychopy_confla.analysis.measured import Measured
from psychopy_confla.core.events import Assignment
from psychopy_confla.evaluation.trials import read_aloud, read_carr


def pairs(recordings, readers):
    """Each trial as it is assigned, and with its true lines."""
    if readers == "Carr":
        folder, true = recordings / "carr2022", read_carr(recordings / "carr2022")
        paths, lines = [folder / "fixations" / "sample.json"], folder / "passages.json"
    else:
        folder = recordings / "oral_reading"
        true = [each for each in read_aloud(folder) if each.group.endswith("right")]
        paths, lines = sorted(folder.glob("*.asc")), folder / "{picture_name}.region.csv"
    assigned = assign_files(paths, AssignOptions(str(lines)), pytest.fail)
    for trial, labels in zip(assigned, true, strict=True):
        final = [None if e is None else Assignment.given(e, trial.layout) for e in labels.lines]
        yield trial, replace(trial, final=final)


@pytest.mark.parametrize("readers", ["Carr", "aloud"])
def test_dropping_strays_gives_the_first_passes_back(recordings, readers):
    due = before = after = dropped = fixations = 0
    for trial, truly in pairs(recordings, readers):
        true = Measured(truly, Cleaning()).first_passes()
        plain, cleaned = (Measured(trial, Cleaning(drop_strays=each)) for each in (False, True))
        due, before = due + len(true), before + len(true - plain.first_passes())
        after += len(true - cleaned.first_passes())
        dropped += len(plain.looks) - len(cleaned.looks)
        fixations += plain.counts[ON_LINES]
    print(f"{readers}: {before / due:.1%} of {due} first passes lost, then {after / due:.1%}")
    print(f"{dropped / fixations:.1%} of {fixations} fixations dropped")
    assert (after / due <= 0.03, dropped / fixations <= 0.015) == (True, True)
