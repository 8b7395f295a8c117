import csv

import pytest
from psychopy import data

from psychopy_confla import BoundaryChange, ConflaError, MovingWindow, check_items
from psychopy_confla.runtime.items import shifting_cells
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
    rows[10] = {**GOOD, "question": 'Was it "wet", then?'}

    def show(row):
        box.text, change.targets, change.previews = row["text"], row["target"], row["target"]

    with pytest.raises(ConflaError) as error:
        check_items(reader, rows, show)
    found = [line.strip() for line in str(error.value).splitlines()[1:]]
    wanted = {2: "empty", 4: "'stream'", 9: "on one line", 10: "runs off", 11: "'question'"}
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
    with pytest.warns(UserWarning, match=r"row 1: The text shows \{a\|b\} as it is"):
        check_items(reader, [{"text": "no display {a|b}"}])


@pytest.mark.parametrize(
    "cell", ["a, b", 'say "a" now', '"a", b', 'a, "b, c"', '"open', 'a "b"\nc', "“a”, b", 'a, "b"']
)
def test_cells_are_flagged_just_where_psychopys_file_shifts(tmp_path, cell):
    experiment = data.ExperimentHandler(savePickle=False, saveWideText=False)
    experiment.addData("cell", cell)
    experiment.addData("next", "here")
    experiment.nextEntry()
    experiment.saveAsWideText(str(tmp_path / "own.csv"))
    with open(tmp_path / "own.csv", encoding="utf-8-sig", newline="") as file:
        shifted = next(csv.DictReader(file))["next"] != "here"
    assert bool(shifting_cells({"cell": cell})) == shifted
