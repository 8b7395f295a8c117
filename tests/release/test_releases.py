"""What each release offered still works. The stored files are never edited."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest
from psychopy import experiment

from psychopy_confla.cli.main import main
from tests.support.builder import compile_experiment, data_of, read_csv, run
from tests.support.defaults import add_loop, output_of
from tests.support.interface import interface


def stored(name):
    paths = sorted(Path(__file__).parent.glob(f"*/{name}"))
    return pytest.mark.parametrize("path", paths, ids=[path.parent.name for path in paths])


def broken_calls(was, now):
    """Ways to call that worked, and no longer do or mean something else."""
    positional = [each for each in was if each[1].startswith("POSITIONAL")]
    lost = [each for each in was if each not in now]
    moved = [old for old, new in zip(positional, now, strict=False) if old != new]
    required = [e for e in now if e not in was and e[2] is None and not e[1].startswith("VAR")]
    return lost + moved + required


@stored("interface.json")
def test_names_signatures_flags_and_parameters_remain(path):
    released, current = json.loads(path.read_text("utf-8")), interface()
    for name, parameters in released["calls"].items():
        assert name in current["calls"]
        if parameters is not None:
            assert broken_calls(parameters, current["calls"][name]) == [], name
    for owner, options in released["choices"].items():
        for name, choices in options.items():
            now = current["choices"][owner][name]
            assert not now or set(choices) <= set(now), (owner, name)


@pytest.mark.parametrize("form", ["as compiled then", "compiled now"])
@stored("study.psyexp")
def test_a_study_runs_unattended(path, form, tmp_path):
    if form == "compiled now":
        exp = experiment.Experiment()
        exp.loadFromXML(str(path))
        script = compile_experiment(exp, tmp_path)
    else:
        script = Path(shutil.copy(path.with_name("compiled.py.txt"), tmp_path / "compiled.py"))
    run(script)
    (row,), fixations = data_of(tmp_path)
    assert (row["reader.finished"], row["reader.boundary0_target"]) == ("True", "walked")
    assert set(json.loads(row["entered"])) == {0, 1}
    released = list(read_csv(path.with_name("p_fixations.csv"))[0])[:-2]  # Less its two variables.
    assert list(fixations[0])[: len(released)] == released


@stored("script.py.txt")
def test_a_script_runs(path, tmp_path):
    run(Path(shutil.copy(path, tmp_path / "script.py")))
    assert {row["page"] for row in read_csv(tmp_path / "data" / "p01_fixations.csv")} == {"0", "1"}


@stored("subclasses.py.txt")
def test_subclasses_of_sources_and_displays_work(path, tmp_path):
    run(Path(shutil.copy(path, tmp_path / "script.py")))
    assert {row["trial"] for row in read_csv(tmp_path / "data" / "p01_samples.csv")} == {"10"}


def test_a_study_of_0_2_0_runs_with_quotation_marks_in_its_conditions(tmp_path):
    exp = experiment.Experiment()
    exp.loadFromXML(str(Path(__file__).parent / "0.2.0" / "study.psyexp"))
    add_loop(exp, tmp_path, [quoted := 'He said "no", twice.'], first=2)
    run(compile_experiment(exp, tmp_path))
    (row,), _ = data_of(tmp_path)
    assert (row["text"], row["reader.finished"]) == (quoted, "True")
    assert "items.csv, row 1: Its straight quotation marks" in output_of(tmp_path)


@stored("p_fixations.csv")
def test_a_log_opens_whole(path, tmp_path, capsys):
    table = shutil.copytree(path.parent, tmp_path / "log") / path.name
    assert main(["assign", str(table)]) == 0
    again = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    shared = ("trial", "x", "end", "line", "confidence", "drift", "final_line", "final_confidence")
    logged = [[row[column] for column in shared] for row in read_csv(table)]
    assert [[row[column] for column in shared] for row in again] == logged != []
    assert main(["report", str(table)]) == 0
