import shutil
from pathlib import Path

import pytest


@pytest.fixture
def cases(tmp_path, monkeypatch):
    """Work in a copy of the small, made-up files."""
    folder = shutil.copytree(Path(__file__).with_name("cases"), tmp_path / "cases")
    monkeypatch.chdir(folder)
    return folder
