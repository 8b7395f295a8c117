import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from tests.support.builder import read_csv


def confla(*words):
    command = [sys.executable, "-m", "psychopy_confla", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("display", ["highlight", "window", "boundary", "disappearing"])
def test_the_demo_ends_by_itself(tmp_path, display):
    shot = tmp_path / "shot.png"
    options = ("--seconds", 2, "--screenshot", shot, "--log", tmp_path / "demo")
    assert str(shot) in confla("demo", "--display", display, *options)
    red, _, blue = np.asarray(Image.open(shot).convert("RGB"), dtype=int).T
    assert ((red - blue > 100).sum() > 5000) == (display == "highlight")
    assert read_csv(tmp_path / "demo_fixations.csv")[0]["line"] == "0"


def test_bench_reports_every_ratio():
    assert len(re.findall(r"\d x", confla("bench", "--minutes", 0.05))) >= 10
