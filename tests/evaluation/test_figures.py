"""Guards the figures in docs/reference/accuracy.md."""

import json
import sys
from pathlib import Path

import pytest

from psychopy_confla import LineAssigner
from psychopy_confla.cli.main import main
from psychopy_confla.core.drift.settings import DriftSettings
from psychopy_confla.evaluation.fitting import fit
from psychopy_confla.evaluation.scoring import accuracy
from psychopy_confla.evaluation.simulation import simulate
from psychopy_confla.evaluation.tables import ANALYSES, RECORDED
from psychopy_confla.evaluation.trials import read_carr
from psychopy_confla.files.tables import csv_text


@pytest.fixture(scope="module")
def table(recordings):
    carr = read_carr(recordings / "carr2022")
    return lambda name: {row[0]: row[1:] for row in ANALYSES[name](carr)[1:]}


def test_accuracy_on_carr(table):
    rows = table("accuracy")
    assert rows["nearest"][:2] == pytest.approx((92.0, 85.2), abs=0.05)
    assert rows["paper, S=1"][2:] == pytest.approx((92.48, 79.53), abs=1)
    assert rows["paper, S=10"][2:] == pytest.approx((95.55, 82.25), abs=2)
    assert rows["paper, S=N"][2:] == pytest.approx((94.0, 82.78), abs=2)
    _, mean, _, children = rows["drift"]
    assert (mean >= 97.2, children >= 96.5) == (True, True)
    assert rows["drift, smoothed"][1] > mean
    assert rows["most that a trial loses by smoothing"][1] <= 3


def test_confidence_is_calibrated(table):
    assert float(table("reliability")["drift"][-1]) <= 0.02


@pytest.mark.figures
def test_children_are_seldom_helped_wrongly(recordings):
    children = [each for each in read_carr(recordings / "carr2022") if each.group == "child"]
    skips, left_out, stuck = (row[1:] for row in ANALYSES["help"](children[::3])[1:])
    assert (skips[2], stuck[1] > 20, stuck[2] + stuck[3] < 0.2 * stuck[1]) == (0, True, True)
    assert left_out[1] - left_out[2] > 0.7 * left_out[0]


@pytest.mark.figures
def test_degraded_recordings(table):
    assert table("degraded")["drift"][1] >= 96


@pytest.mark.figures
def test_errors_of_a_whole_line(table):
    rows = table("errors")
    for name in ("+0.8 lines", "-0.8 lines", "+1.1 lines", "-1.1 lines"):
        _, live, final, error = rows[name]
        # Gaze that lies too low may be a start on the second line, and the confidence says so.
        assert (live >= 92, final >= 97, float(error) <= 0.05) == (True, True, name[0] == "-")
    assert rows["errors doubled"][1] >= 93
    for _, live, final, error in (v for k, v in rows.items() if "slip" in k and "sweep" not in k):
        assert (live >= 85, final >= 92, float(error) <= 0.08) == (True, True, True)


@pytest.mark.figures
def test_looks_at_the_line_above(table):
    rows = table("moves")
    *_, live, final = rows["with looks spliced in: to the line above"]
    assert 90 <= live <= final
    assert rows["with looks spliced in: along the line"][2] >= 99.1


@pytest.mark.figures
def test_a_check_decides_the_first_line_and_the_last_line_can_in_hindsight(table):
    rows = table("beginnings")
    assert rows["the first line, after a check"][1] >= 99
    assert rows["the second line, after a check"][1] >= 93
    assert rows["the second line, without a check"][2] >= 80


@pytest.mark.figures
def test_noise_of_a_whole_line(table):
    rows = table("scatter")
    for _, live, _, error in (rows[1], rows["1, carried over"]):
        assert (live >= 85, float(error) <= 0.08) == (True, True)
    assert rows["1, carried over"][1] > rows[1][1] + 2


@pytest.mark.figures
def test_skipped_lines(table):
    rows = table("skips")
    assert (rows["adult"][3] >= 93, rows["child"][3] >= 80) == (True, True)


def test_one_line_and_two(table):
    assert min(min(row) for row in table("short").values()) >= 97


def test_stories_read_aloud(recordings):
    *pages, (_, _, live, final, _) = RECORDED["aloud"](recordings)[1:]
    assert (len(pages), live >= 95, final >= 98) == (12, True, True)
    assert min(min(page[2:4]) for page in pages) >= 97


@pytest.mark.figures
def test_free_readers(table):
    for nearest, _, drift in table("free").values():
        assert drift > nearest


@pytest.mark.figures
def test_a_slip_back_from_a_whole_line_is_followed(table):
    rows = table("recovery")
    assert min(rows[f"{begins}: 81-120"][0] for begins in ("top", "anywhere")) > 75


@pytest.mark.figures
def test_samples_are_as_good_as_fixations(table):
    rows = table("samples")
    assert min(rows["60 Hz"][0], rows["1000 Hz"][0]) >= rows["fixations"][0] - 1


@pytest.mark.parametrize(
    "distortion", [{"slope": -0.1}, {"slope": 0.1}, {"shift": -0.2}, {"shift": 0.2}]
)
def test_the_worst_slopes_and_shifts(distortion):
    assert sum(accuracy(simulate(seed, **distortion), "drift") for seed in range(10)) >= 900


def test_boundaries_fire_on_their_own_line():
    _, (_, fired, wrong), (_, _, raw_wrong) = ANALYSES["boundaries"]([])
    assert fired >= 95
    assert wrong <= 1 < raw_wrong


def test_a_participant_has_no_say_in_their_own_settings(recordings):
    carr = read_carr(recordings / "carr2022")
    one, two = carr[0], next(trial for trial in carr if trial.participant != carr[0].participant)
    tried = [{"mu_shift": shift} for shift in (0.96, 1.0, 1.04)]
    chosen = max(tried, key=lambda settings: accuracy(two, "paper", settings))
    held_out = fit([one, two], "paper", tried).held_out[0]
    assert accuracy(held_out, "paper") == accuracy(one, "paper", chosen) != accuracy(one, "paper")


def test_own_trials_give_tables_and_plots(tmp_path, capsys):
    trial = simulate(0)
    rows = [
        [1, 1, f.x, f.y, f.start, f.end, n]
        for f, n in zip(trial.fixations, trial.lines, strict=True)
    ]
    (tmp_path / "t.csv").write_text("participant,trial,x,y,start,end,line\n" + csv_text(rows))
    edges = csv_text([e.top, e.bottom, e.left, e.right] for e in trial.layout.lines)
    (tmp_path / "l.csv").write_text("top,bottom,left,right\n" + edges)
    files = ["--trials", tmp_path / "t.csv", "--lines", tmp_path / "l.csv", "--plots", tmp_path]
    assert (
        main(["evaluate", "accuracy", "reliability", "segments", "ablation", *map(str, files)]) == 0
    )
    assert "| drift | 100.0 |" in capsys.readouterr().out
    assert len(list(tmp_path.glob("*.png"))) == 4


def evaluate(table, *options, lines="lines6.csv"):
    cases = Path(__file__).parents[1] / "files" / "cases"
    files = "--trials", str(cases / table), "--lines", str(cases / lines)
    return main(["evaluate", *options, *files])


@pytest.mark.parametrize("table", ["lab6_short.csv", "lab6_ms.csv"])
def test_awkward_tables_are_evaluated(table, capsys):
    assert evaluate(table, "degraded", "samples", "moves", "errors", "short", "free") == 0
    assert "nan" not in capsys.readouterr().out


@pytest.mark.parametrize("table", ["lab_from1.csv", "lab_minus.csv", "lab_empty.csv"])
def test_unusable_labels_are_refused(table, capsys):
    assert evaluate(table, "accuracy", lines="lines.csv") == 1
    assert table in capsys.readouterr().err


def test_held_out_tables_need_folds(capsys):
    assert evaluate("lab6.csv", "short", "--fit", "drift", "--folds", "0") == 1
    assert "nobody is held out" in capsys.readouterr().err


@pytest.mark.parametrize("jax", [True, False], ids=["by descent", "without JAX"])
def test_settings_are_fitted_to_own_trials(jax, capsys, monkeypatch):
    if jax:
        monkeypatch.setattr("psychopy_confla.evaluation.fitting._VARIATIONS", 100)
        monkeypatch.setattr("psychopy_confla.evaluation.descent._STRIPS", 3)
    else:
        monkeypatch.setitem(sys.modules, "jax", None)
    assert evaluate("lab6.csv", "short", "--fit", "drift", "--folds", "2", "--steps", "2") == 0
    out, held_out = capsys.readouterr().out.split("## short")
    assert "| two lines |" in held_out
    settings = json.loads(out[out.index("{") :])
    assert ("kind_slope" in settings, "| all | 100.0 |" in out) == (jax, True)
    described = LineAssigner(simulate(0).layout, settings=settings).describe()["settings"]
    assert described["noise"] == settings["noise"] != DriftSettings().noise
