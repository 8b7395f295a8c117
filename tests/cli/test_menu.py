import sys
import webbrowser
from pathlib import Path
from types import SimpleNamespace

import psychopy
import pytest

from psychopy_confla.cli import menu
from tests.support.builder import read_csv

OPENED = []


def choose(monkeypatch, *answers, files=(), code="menu.show()"):
    """In place of the person at the dialog."""

    def dialog(fields, *_, **__):
        fields.update(zip(fields, answers, strict=True))
        return SimpleNamespace(OK=True)

    gui = SimpleNamespace(DlgFromDict=dialog, fileOpenDlg=lambda allowed: files)
    monkeypatch.setattr(psychopy, "gui", gui, raising=False)
    monkeypatch.setattr(webbrowser, "open", OPENED.append)
    with pytest.raises(SystemExit) as end:
        exec(code, {"menu": menu})
    return end.value.code


def test_the_examples_are_copied_beside_the_script(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "argv", [str(tmp_path / "tools.py")])
    assert choose(monkeypatch, "Copy the example studies", "") == 0
    assert (tmp_path / "confla_examples" / "boundary.psyexp").is_file()


@pytest.mark.parametrize(
    "typed", [r'report "C:\my data\p1.csv"', r'confla report "C:\my data\p1.csv"']
)
def test_a_typed_command_keeps_a_windows_path(monkeypatch, typed):
    monkeypatch.setattr(menu, "main", lambda words: words)
    assert choose(monkeypatch, "Show the demo", typed) == ["report", r"C:\my data\p1.csv"]


def test_the_manual_is_opened(monkeypatch):
    assert choose(monkeypatch, "Open the manual", "") == 0
    assert OPENED[-1].endswith("/manual/index.html")


def test_tables_are_of_the_whole_folder_with_its_corrections_and_replace_none(
    monkeypatch, tmp_path
):
    for each in (Path(__file__).parents[1] / "release" / "0.3.0").glob("p_*"):
        for name in "pq":
            (tmp_path / f"{name}{each.name[1:]}").write_bytes(each.read_bytes())
    log = [str(tmp_path / "p_fixations.csv")]
    assert choose(monkeypatch, "Write a table of words", "", files=log) == 0
    assert {row["file"] for row in read_csv(tmp_path / "words.csv")} == {
        "p_fixations.csv",
        "q_fixations.csv",
    }
    (tmp_path / "p_corrections (1).csv").write_text("not corrections")
    assert choose(monkeypatch, "Write a table of words", "", files=log) == 1
    (tmp_path / "p_corrections (1).csv").unlink()
    assert choose(monkeypatch, "Write a table of words", "", files=log) == 0
    assert len(list(tmp_path.glob("words*.csv"))) == 2
    assert choose(monkeypatch, "Write the report", "", files=log) == 0
    assert OPENED[-1] == (tmp_path / "overview.html").as_uri()
