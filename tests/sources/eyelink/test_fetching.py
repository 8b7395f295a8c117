"""No EDF is stranded on the Host, and none is fetched at the cost of other data."""

import os
import sys

import pytest

from psychopy_confla import LineTracker, open_source
from psychopy_confla.cli.main import main
from tests.cli.test_menu import choose
from tests.support.builder import compile_experiment, data_of, new_experiment, run, with_wire
from tests.support.gaze import page
from tests.support.trials import show_a_trial

KILLED = 9 if sys.platform == "win32" else -9


def strand(win, eyelink, folder, **options):
    """A session whose file the Host does not give up. Returns that file's name there."""
    source = open_source("eyelink", win, folder=folder, **options)
    show_a_trial(LineTracker(win, page(), source, log=folder / "anna"))
    eyelink.refusals["receiveDataFile"] = [RuntimeError("timed out")]
    source.close()
    return source.describe()["edf"]


def test_after_a_hard_kill_the_next_start_says_so_and_the_command_fetches(win, eyelink, tmp_path):
    code = {"Before Experiment": with_wire("EyeLinkWire"), "Each Frame": "os.kill(os.getpid(), 9)"}
    exp = new_experiment(code=code, source="eyelink", edf="p1")
    run(compile_experiment(exp, tmp_path), status=KILLED)
    folder, eyelink.files["p1.EDF"] = tmp_path / "data", ["killed"]
    with pytest.warns(UserWarning, match=r"left p1\.EDF on .* confla fetch"):
        source = open_source("eyelink", win, edf="p1", folder=folder)
    source.close()
    assert source.describe()["edf"] != "p1.EDF"
    eyelink.calls.clear()
    assert main(["fetch", str(folder)]) == 0
    calls = [call for _, call in eyelink.calls]
    assert ("openDataFile" in calls, calls[-2:]) == (False, ["closeDataFile", "receiveDataFile"])
    assert (folder / "p1.EDF").read_text() == "killed"
    assert (folder / source.describe()["edf"]).exists()
    assert not list(folder.glob("*.unfetched"))


def test_the_dialog_fetches_under_the_participants_name(win, eyelink, tmp_path, monkeypatch):
    note = tmp_path / f"{strand(win, eyelink, tmp_path)}.unfetched"
    assert choose(monkeypatch, "Fetch an EDF from the EyeLink", "", files=[str(note)]) == 0
    assert "TRIALID 0" in (tmp_path / "anna.EDF").read_text("utf-8")
    assert not note.exists()


def test_a_file_that_is_gone_or_has_no_note(win, eyelink, tmp_path, capsys):
    eyelink.files["other.EDF"] = eyelink.files.pop(strand(win, eyelink, tmp_path, edf="p1"))
    assert main(["fetch", str(tmp_path)]) == 1
    assert f"delete {tmp_path / 'p1.EDF.unfetched'}" in capsys.readouterr().err
    assert main(["fetch", str(tmp_path), "--edf", "other"]) == 0
    assert [each.name for each in tmp_path.rglob("*.EDF")] == ["other.EDF"]
    (tmp_path / "p1.EDF.unfetched").write_text("[]")
    assert main(["fetch", str(tmp_path)]) == main(["fetch", str(tmp_path / "none")]) == 1
    said = capsys.readouterr().err
    assert ("is damaged" in said, "not a folder" in said) == (True, True)


def test_a_folder_may_have_any_letters(win, eyelink, tmp_path):
    folder = tmp_path / "Müller 数据"
    source = open_source("eyelink", win, folder=folder)
    show_a_trial(LineTracker(win, page(), source, log=tmp_path / "Zoë"))
    eyelink.while_waiting = lambda: open("video.mp4", "w").close()
    source.close()
    assert sorted(each.name for each in folder.iterdir()) == ["Zoë.EDF", "video.mp4"]
    assert os.getcwd() == str(tmp_path)


def test_a_dummy_leaves_no_note(win, eyelink, tmp_path):
    source = open_source("eyelink", win, address=None, folder=tmp_path)
    assert not list(tmp_path.iterdir())
    source.close()


@pytest.mark.parametrize(("ending", "killed"), [("", False), ("", True), ("1 / 0", True)])
def test_psychopys_data_are_on_disk_before_the_edf_is_copied(tmp_path, ending, killed):
    hang = "wire.while_waiting = lambda: os.kill(os.getpid(), 9)" * killed
    code = {"Before Experiment": with_wire("EyeLinkWire") + hang}
    code["Each Frame"] = "continueRoutine = frameN < 3"
    code["End Routine"] = f"thisExp.addData('answer', 'y')\n{ending}"
    exp = new_experiment(code=code, source="eyelink")
    run(compile_experiment(exp, tmp_path), status=KILLED * killed)
    (row,), _ = data_of(tmp_path)
    assert row["answer"] == "y"
    assert len(list((tmp_path / "data").glob("*.csv"))) == 4  # PsychoPy's, and three of the log.
