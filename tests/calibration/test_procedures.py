import json

import pytest

from psychopy_confla import LineTracker, calibrate, check_drift, open_source
from tests.support.gaze import page


def test_a_drift_check_seeds_the_model_until_a_calibration(win, tmp_path):
    source = open_source("simulated", win)
    show_target = source.show_target
    source.show_target = lambda x, y: show_target(x, y + 40)
    reader = LineTracker(win, page(), source, log=tmp_path / "p")
    assert check_drift(reader, (-400, 250))["error_y"] == pytest.approx(40, abs=1)
    reader.start()
    reader.stop()
    trial = json.loads((tmp_path / "p_trials.jsonl").read_text("utf-8"))
    assert trial["assigner"]["prior"]["offset"] == pytest.approx(40, abs=1)
    calibrate(reader)
    assert source.drift_prior is None
