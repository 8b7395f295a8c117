import csv
import pickle

import pytest
from psychopy import data

from psychopy_confla import BoundaryChange, ConflaError, LineTracker, MovingWindow, check_items
from tests.support.gaze import Scripted, page
from tests.support.pixels import MONO, ink, text_box

GOOD = {"text": "We walked by the river.", "target": "river"}


def test_all_bad_rows_are_listed_at_once_and_nothing_is_left_behind(win, reader):
    reader.textbox = box = text_box(win, "as before", font=MONO, size=(300, 300))
    before, change = ink(win, box), BoundaryChange(reader)
    MovingWindow(reader)
    rows = [GOOD] * 11
    rows[1] = {**GOOD, "text": float("nan")}
    rows[3] = {**GOOD, "target": "stream"}
    rows[8] = {"text": "We walked a well-known way.", "target": "well-known"}
    rows[9] = {**GOOD, "text": GOOD["text"] + " more" * 200}

    def show(row):
        box.text, change.targets, change.previews = row["text"], row["target"], row["target"]

    with pytest.raises(ConflaError) as error:
        check_items(reader, rows, show)
    found = [line.strip() for line in str(error.value).splitlines()[1:]]
    wanted = {2: "empty", 4: "'stream'", 9: "on one line", 10: "runs off"}
    assert [line.split(":")[0] for line in found] == [f"row {each}" for each in wanted]
    assert all(part in line for part, line in zip(wanted.values(), found, strict=True))
    assert (ink(win, box) == before).all()
    assert reader.source.next_trial == 0


def test_the_last_items_targets_do_not_reach_the_first_trial(win, reader):
    reader.textbox, change = text_box(win, "", font=MONO), BoundaryChange(reader)
    check_items(reader, [{"text": "by the {rover|river}"}])
    reader.textbox.text = "by the river"
    reader.start()
    assert change.results == []


def test_pages_columns_and_stray_marks(win, reader):
    reader.textbox = text_box(win, "", size=(300, 300))
    check_items(reader, [{"story": "more " * 300}], "story", pages=True)
    with pytest.raises(ConflaError, match="no column 'text', only story"):
        check_items(reader, [{"story": "more"}])
    with pytest.warns(UserWarning, match=r"row 1: No display .* mark \{a\|b\}"):
        check_items(reader, [{"text": "no display {a|b}"}])


CELLS = ["a, b", 'say "a" now', '"a", b', 'a, "b, c"', '"open', 'a "b"\nc', "a; b", "a\tb\rc"]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_no_text_shifts_the_columns_of_psychopys_file(win, tmp_path, delimiter):
    experiment = data.ExperimentHandler(savePickle=False, saveWideText=False)
    LineTracker(win, page(), Scripted(), experiment=experiment)
    for cell in CELLS:
        experiment.addData("cell", cell)
        experiment.addData("next", "here")
        experiment.nextEntry()
    experiment.saveAsWideText(str(tmp_path / "own.csv"), delim=delimiter)
    with open(tmp_path / "own.csv", encoding="utf-8-sig", newline="") as file:
        rows = [(row["cell"], row["next"]) for row in csv.DictReader(file, delimiter=delimiter)]
    assert rows == [(cell, "here") for cell in CELLS]
    experiment.saveAsPickle(str(tmp_path / "own"))
    stored = pickle.loads((tmp_path / "own.psydat").read_bytes())
    assert [row["cell"] for row in stored.entries] == CELLS


def test_quotation_marks_are_only_warned_of(win, reader):
    reader.textbox = text_box(win, "")
    with pytest.warns(UserWarning, match="row 2: Its straight quotation marks"):
        check_items(reader, [GOOD, {**GOOD, "question": 'Was it "wet", then?'}])
