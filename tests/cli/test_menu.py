import sys
from types import SimpleNamespace

import psychopy
import pytest

from psychopy_confla.cli import menu


def choose(monkeypatch, *answers, files=()):
    """In place of the person at the dialog."""

    def dialog(fields, *_, **__):
        fields.update(zip(fields, answers, strict=True))
        return SimpleNamespace(OK=True)

    gui = SimpleNamespace(DlgFromDict=dialog, fileOpenDlg=lambda allowed: files)
    monkeypatch.setattr(psychopy, "gui", gui, raising=False)
    with pytest.raises(SystemExit) as end:
        menu.show()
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
