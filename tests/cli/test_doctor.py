import subprocess
import sys

import pytest

from psychopy_confla.calibration.targets import TargetScreen
from psychopy_confla.cli import doctor
from psychopy_confla.cli.main import main
from tests.support.iohub import iohub_port  # noqa: F401
from tests.support.wires import EyeLinkWire


@pytest.fixture
def _quick(win, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(doctor, "open_window", lambda full_screen: win)
    monkeypatch.setattr(doctor, "_WATCH_SECONDS", 0.5)
    monkeypatch.setattr(win, "close", lambda: None)
    monkeypatch.setattr(TargetScreen, "hold", lambda *_: None)


@pytest.mark.usefixtures("_quick")
def test_a_tracker_is_calibrated_and_found_silent(monkeypatch, capsys):
    EyeLinkWire(monkeypatch).refusals["doTrackerSetup"] = [None]
    assert main(["doctor", "--source", "eyelink", "--calibrate"]) == 1
    assert "ok       calibration\nPROBLEM  no samples came" in capsys.readouterr().out
    main(["doctor", "--source", "simulated"])
    assert "ok       rate 500 Hz" in capsys.readouterr().out


@pytest.mark.usefixtures("iohub_port")
def test_real_iohub_is_tested():
    # The pointer follows no target here, so the wait for it is cut short.
    quick = (
        "from psychopy_confla.calibration import targets; targets._TIMEOUT = 0.1; "
        "from psychopy_confla.cli.main import main; "
        "main(['doctor', '--source', 'iohub', '--tracker', 'mouse'])"
    )
    done = subprocess.run([sys.executable, "-c", quick], capture_output=True, text=True, check=True)
    assert "ok       rate 50 Hz" in done.stdout


def test_a_wrong_pylink_beside_the_right_one(tmp_path, monkeypatch, capsys):
    (tmp_path / "pylink_square-1.0.dist-info").mkdir()
    (tmp_path / "pylink_square-1.0.dist-info/METADATA").write_text(
        "Name: pylink-square\nVersion: 1"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert main(["doctor"]) == 1
    assert "pip uninstall pylink-square" in capsys.readouterr().out


def test_a_psychopy_with_tobiis_library_is_named(monkeypatch, capsys):
    monkeypatch.setattr(doctor, "_version", lambda package: None)
    monkeypatch.setattr(sys, "version_info", (3, 11, 0))
    assert main(["doctor"]) == 0
    assert "PsychoPy Studio" in capsys.readouterr().out
