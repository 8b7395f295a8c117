"""Guards the figures in docs/figures.md."""

import pytest

from psychopy_confla.cli.main import main
from psychopy_confla.evaluation.fitting import fit
from psychopy_confla.evaluation.scoring import accuracy
from psychopy_confla.evaluation.simulation import simulate
from psychopy_confla.evaluation.tables import ANALYSES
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
    median, mean, _, children = rows["drift"]
    assert (median >= 97.5, mean >= 95.5, children >= 93.5) == (True, True, True)
    assert rows["drift, smoothed"][1] > 96.9


def test_confidence_is_calibrated(table):
    assert float(table("reliability")["drift"][-1]) <= 0.03


def test_degraded_recordings(table):
    median, mean = table("degraded")["drift"]
    assert (median >= 93, mean >= 89) == (True, True)


def test_free_readers(table):
    for nearest, _, drift in table("free").values():
        assert drift > nearest


def test_a_wrong_lock_is_doubted_and_then_undone(table):
    rows = table("recovery")
    assert rows["81-120"][0] > rows["6-20"][0] + 10
    assert max(when_wrong for _, _, when_wrong in rows.values()) < 90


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
    _, held_out = fit([one, two], "paper", tried)
    assert held_out[0] == accuracy(
        one, "paper", max(tried, key=lambda s: accuracy(two, "paper", s))
    )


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
