"""docs/analysis.md, followed from the shipped study to its table."""

import re
import shlex
from collections import defaultdict
from pathlib import Path
from statistics import mean

import pytest
from psychopy import experiment

from psychopy_confla.analysis.measures import COLUMNS
from psychopy_confla.cli.main import main
from tests.support.builder import (
    compile_experiment,
    data_of,
    needs_xdotool,
    read_csv,
    run,
    set_params,
    xdotool,
)

DOCS = Path(__file__).parents[2] / "docs"


@needs_xdotool
def test_the_boundary_study_gives_mean_gaze_durations(tmp_path, monkeypatch):
    guide = (DOCS / "analysis.md").read_text("utf-8")
    copy, *commands = (shlex.split(each) for each in re.findall(r"(?m)^    confla (.*)", guide))
    monkeypatch.chdir(tmp_path)
    assert main(copy) == 0
    monkeypatch.chdir(study := tmp_path / copy[-1])
    exp = experiment.Experiment()
    exp.loadFromXML(str(study / "boundary.psyexp"))
    set_params(exp.getComponentFromName("reader"), speed="2")
    set_params(exp.getComponentFromName("display"), latest="0.5")
    run(compile_experiment(exp, study), meanwhile=lambda _: xdotool("key", "space", "y"))
    # What the report saves where nothing needed correcting.
    header = "file,participant,trial,fixation,start,x,y,corrected_line\n"
    (study / "data" / "p_corrections.csv").write_text(header)
    assert [main(command) for command in commands] == [0] * len(commands)
    names = {}
    exec(re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1], names)

    words, times = read_csv("words.csv"), defaultdict(list)
    targets = [row for row in words if row["target"]]
    assert [(row["word"], row["valid"]) for row in targets] == [
        (row[f"reader.boundary{n}_target"], row[f"reader.boundary{n}_valid"])
        for row in data_of(study)[0]
        for n in (0, 1)
    ]
    for row in targets:
        assert (row["preview"] == row["word"]) == (row["condition"] == "identical")
        if row["valid"] == "True" and row["gaze_ms"] and row["blink"] == "False":
            times[row["condition"]].append(float(row["gaze_ms"]))
    assert set(times) == {"identical", "different"}
    expected = {condition: mean(each) for condition, each in times.items()}
    assert names["means"].to_dict() == pytest.approx(expected)


def test_every_measure_is_defined():
    manual = (DOCS / "measures.md").read_text("utf-8")
    assert [column for e in COLUMNS.values() for column in e if f"`{column}`" not in manual] == []
