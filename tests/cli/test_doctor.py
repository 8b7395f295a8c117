import os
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


GRAPHICS, PYLINK = "psychopy-eyelink-coregraphics", "sr-research-pylink"


@pytest.mark.parametrize(
    ("versions", "status", "said"),
    [
        ({}, 0, "needed for Tobii: pip install TittaPy"),
        ({PYLINK: "2.1.762.0", GRAPHICS: "2.1.762.0"}, 0, "2.1.762.0\n         It may not report"),
        ({PYLINK: "2.1.762.0", GRAPHICS: "2.2.1.1"}, 1, "2.2.1.1 needs pylink 2.2"),
        ({PYLINK: "2.0.0.0"}, 1, "2.0.0.0 is older than 2.1"),
        ({"tobii-research": "1.9.0"}, 1, "1.9.0 is older than 1.11"),
        ({"tobii-research": "1.11.0"}, 0, "1.11.0\n         It does not report"),
        ({"tobii-research": "2.1.0"}, 0, "2.1.0\n         It finds no TX300"),
        ({"TittaPy": "2.1.0"}, 0, "Network Runtime"),
    ],
)
def test_each_library_is_named_with_what_it_cannot_do(monkeypatch, capsys, versions, status, said):
    monkeypatch.setattr(doctor, "_version", versions.get)
    monkeypatch.setattr(sys, "version_info", (3, 11, 0))
    assert main(["doctor"]) == status
    assert said in capsys.readouterr().out


def test_plain_doctor_loads_no_library_of_tobiis(tmp_path):
    for name in ("tobii_research", "TittaPy_v1", "TittaPy_v2"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('this would look for trackers')")
    command = [sys.executable, "-m", "psychopy_confla", "doctor"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "TittaPy 2" in done.stdout) == (0, True), done.stderr


def test_a_console_in_code_page_1252_takes_any_letter(tmp_path):
    command = [sys.executable, "-m", "psychopy_confla", "examples", tmp_path / "Łódź 数据"]
    windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    for stream in ("stdout", "stderr"):  # The second time, the folder is taken.
        done = subprocess.run(command, env=windows, capture_output=True, encoding="cp1252")
        assert "\\u0141ód" in getattr(done, stream)
        assert "Traceback" not in done.stderr
