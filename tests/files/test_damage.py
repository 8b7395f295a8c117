"""However a file is damaged, the result is an answer or a message, never a traceback."""

import contextlib
import gzip
import os
import random
import shutil
from pathlib import Path

import pytest
import tables
from hypothesis import given, settings
from hypothesis import strategies as st

from psychopy_confla import ConflaError
from psychopy_confla.files.labelled import read_labelled
from tests.support import formats
from tests.support.damage import damaged
from tests.support.formats import PAGES, RECORDINGS, confla

LOG = Path(__file__).parents[1] / "release" / "0.2.0"
LOG_FILES = ["p_fixations.csv", "p_samples.csv", "p_events.csv", "p_trials.jsonl"]
NAMES = [*RECORDINGS, *PAGES, *LOG_FILES, "zipped.asc.gz", "book.xlsx", "labels.csv"]


def write_all(folder):
    for name, text in {**RECORDINGS, **PAGES}.items():
        (folder / name).write_text(text, "utf-8")
    for name in LOG_FILES:
        shutil.copy(LOG / name, folder)
    shutil.copy(Path(__file__).with_name("cases") / "lab_na.csv", folder / "labels.csv")
    shutil.copy(Path(__file__).with_name("cases") / "lines.csv", folder / "three.csv")
    (folder / "zipped.asc.gz").write_bytes(
        gzip.compress(RECORDINGS["events.asc"].encode(), mtime=0)
    )
    formats.write_xlsx(folder / "book.xlsx")
    formats.write_hdf5(folder / "hub.hdf5")
    return folder


def commands(path):
    folder, name = path.parent, path.name
    if name in LOG_FILES:
        table = folder / LOG_FILES[0]
        plain = [[command, table] for command in ("assign", "report", "measures")]
        return [*plain, ["assign", table, "--model", "paper"]]
    if name in PAGES:
        names = ("assign", "report", "measures")
        return [[command, folder / "plain.csv", "--lines", path] for command in names]
    if name.endswith((".asc", ".json")):
        return [["assign", path]]
    units = ["--units", "height", "--screen", "1280x800"] * name.endswith(".hdf5")
    return [["assign", path, "--lines", folder / "lines.csv", *units]]


def survives(path, seed):
    whole = path.read_bytes()
    path.write_bytes(damaged(whole, random.Random(seed)))
    try:
        if path.name == "labels.csv":
            with contextlib.suppress(ConflaError):
                assert read_labelled(path, path.with_name("three.csv"))
        for command in commands(path):
            result = confla(*command)
            assert result.status == 0 or result.said
            assert "encountered in" not in result.said, "NumPy's own warning"
    finally:
        path.write_bytes(whole)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_all(tmp_path_factory.mktemp("formats"))


@pytest.mark.filterwarnings("ignore::psychopy_confla.errors.InputWarning")
@pytest.mark.parametrize("name", NAMES)
@given(seed=st.integers(0, 2**32))
def test_damage_gives_an_answer_or_a_message(folder, name, seed):
    survives(folder / name, seed)


@given(seed=st.integers(0, 2**32))
@settings(max_examples=6)  # Each takes a process.
def test_damaged_hdf5_gives_an_answer_or_a_message(folder, seed):
    survives(folder / "hub.hdf5", seed)


def test_code_in_an_hdf5_file_is_not_run(folder, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    path = Path(shutil.copy(folder / "hub.hdf5", tmp_path))
    shutil.copy(folder / "lines.csv", tmp_path)
    with tables.open_file(path, "a") as file:
        file.set_node_attr("/", "trap", Trap())
    assert len(confla(*commands(path)[0]).rows) == 6
    assert not (tmp_path / "ran").exists()
