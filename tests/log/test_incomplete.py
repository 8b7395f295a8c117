"""Logs that a kill, a full disk or a user's variables have got at."""

import errno
import re
import tempfile
from pathlib import Path

import pytest

from tests.support.builder import read_csv
from tests.support.formats import confla
from tests.support.gaze import read


def run_trials(reader, *variables):
    for each in variables:
        reader.start(each)
        read(reader, [0, 1])
        reader.stop()


@pytest.fixture
def log(reader, tmp_path):
    """The fixation table of two trials of 14 fixations."""
    run_trials(reader, {"Trial": 1, "story": "otter\r"}, {"Trial": 0, "story": "b"})
    reader.log.close()
    return tmp_path / "p01_fixations.csv"


def cut(path, keep):
    data = path.read_bytes()
    path.write_bytes(data[: keep(len(data))])


def test_variables_stay_variables(log):
    assert len(read_csv(log)) == 28
    live, anew = confla("assign", log), confla("assign", log, "--lookahead", 3)
    for column in ("trial", "Trial", "story", "final_line", "participant"):
        assert anew.column(column) == live.column(column)
    assert [live.rows[0][key] for key in ("trial", "Trial", "story")] == ["0", "1", "otter\r"]


def test_an_unquoted_cr_of_an_earlier_release_is_read(log):
    log.write_bytes(log.read_bytes().replace(b'"otter\r"', b"otter\r"))
    assert len(confla("assign", log, "--model", "drift").rows) == 28


@pytest.mark.parametrize("share", [0, 0.7, 0.99])
def test_missing_samples_lose_no_fixation(log, share):
    whole = confla("assign", log)
    cut(log.with_name("p01_samples.csv"), lambda size: int(share * size))
    result = confla("assign", log)
    assert result.rows == whole.rows
    assert "lacks samples" in result.said


def test_a_last_row_without_a_newline_is_whole(log):
    cut(log, lambda size: size - 1)
    assert confla("report", log).said == ""
    assert len(confla("assign", log, "--model", "drift").rows) == 28
    assert log.with_name("p01_report.html").read_text("utf-8").count("<circle") == 28


def test_missing_fixations_are_named(log):
    log.write_bytes(b"".join(log.read_bytes().splitlines(keepends=True)[:-2]))
    assert "incomplete: trial 1" in confla("assign", log, "--model", "drift").said
    assert len(confla("assign", log).rows) == 28


def test_a_trial_without_its_layout_is_named(log):
    cut(log.with_name("p01_trials.jsonl"), lambda size: size - 50)
    result = confla("assign", log)
    assert (result.status, len(result.rows)) == (1, 14)
    assert "Trial 1 has no layout" in result.said
    assert "Trial 1 has no layout" in confla("report", log).said


@pytest.fixture
def fill_disk(monkeypatch, tmp_path):
    """In a filled folder, a write puts down a few bytes and fails, as on a full disk."""
    full, real_open = [], Path.open
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))

    def open_on_full_disk(path, mode="r", *more, **options):
        file = real_open(path, mode, *more, **options)
        if mode not in ("r", "rb") and any(is_full(path) for is_full in full):
            real_write = file.write

            def write(data):
                real_write(data[:7])
                raise OSError(errno.ENOSPC, "No space left on device")

            file.write = write
        return file

    monkeypatch.setattr(Path, "open", open_on_full_disk)
    return full.append


def test_the_rescued_log_is_whole(reader, fill_disk, tmp_path, capsys):
    run_trials(reader, {})
    fill_disk(lambda path: path.parent == tmp_path)
    run_trials(reader, {}, {})
    reader.log.close()
    folder = Path(re.search(r"whole log is in (.*)\. Move", capsys.readouterr().err)[1])
    result = confla("assign", folder / "p01_fixations.csv")
    assert (result.status, result.said, len(result.rows)) == (0, "", 42)
    assert len(read_csv(folder / "p01_fixations.csv")) == 42
    assert not list(tmp_path.glob("*.part"))


def test_a_failed_rescue_says_what_was_lost(reader, fill_disk, tmp_path, capsys):
    run_trials(reader, {})
    fill_disk(lambda path: path.name.endswith("_samples.csv"))
    run_trials(reader, {})
    reader.log.close()
    assert re.search(
        r"samples.csv has lost its last \d+ rows, from trial 1", capsys.readouterr().err
    )
    result = confla("assign", tmp_path / "p01_fixations.csv")
    assert len(result.rows) == 28
    assert "lacks samples of trial 1" in result.said


@pytest.mark.parametrize("name", ["out.csv", "out.json"])
def test_a_failed_write_leaves_nothing(log, fill_disk, tmp_path, name):
    fill_disk(lambda path: path.parent == tmp_path)
    result = confla("assign", log, "-o", tmp_path / name)
    assert result.status == 1
    assert "No space" in result.said
    assert not list(tmp_path.glob("out*"))
