"""SR Research's screens on a computer without a speaker, or with a lab's old copy of them."""

import sys

import pytest
from psychopy.hardware.exceptions import DeviceNotConnectedError

from psychopy_confla import LineTracker, calibrate, open_source
from tests.support.gaze import page

NAME = "EyeLinkCoreGraphicsPsychoPy"
OLD_COPY = f"""
import pylink
from psychopy import sound

class {NAME}(pylink.EyeLinkCustomDisplay):
    def __init__(self, tracker, win):
        pylink.EyeLinkCustomDisplay.__init__(self)
        self.beep = sound.Sound("A")

    def setTargetSize(self, size):
        self.size = size

    def play_beep(self, which):
        self.beep.play()
"""


@pytest.fixture
def set_up(win, eyelink, monkeypatch):
    """Calibrates with these options, and returns the screens after they have beeped."""
    shown = []

    def beep(link):
        shown.append(eyelink.pylink.eyelink.customGraphics)
        shown[-1].play_beep(eyelink.pylink.CAL_TARG_BEEP)

    def run(**options):
        assert calibrate(LineTracker(win, page(), source), **options)["calibrated"]
        return shown[-1]

    monkeypatch.setattr(eyelink.pylink.EyeLink, "doTrackerSetup", beep)
    source = open_source("eyelink", win)
    yield run
    source.close()


@pytest.fixture
def _no_speaker(monkeypatch):
    def refuse(*_, **__):
        raise DeviceNotConnectedError("No speaker")

    __import__(NAME)
    monkeypatch.setattr("psychopy.sound.Sound", refuse)
    monkeypatch.setattr(sys.modules[f"{NAME}.{NAME}"], "Sound", refuse)


@pytest.mark.usefixtures("_no_speaker")
def test_without_a_speaker_the_calibration_is_silent(set_up):
    with pytest.warns(UserWarning, match=r"silent \(No speaker"):
        set_up()


@pytest.mark.usefixtures("_no_speaker")
@pytest.mark.filterwarnings("ignore:The EyeLink's screens are silent")
@pytest.mark.parametrize("sounds", [True, False])
def test_a_labs_old_copy_works(set_up, tmp_path, monkeypatch, sounds):
    (tmp_path / f"{NAME}.py").write_text(OLD_COPY)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, NAME)
    with pytest.warns(UserWarning, match=r"\.py is too old to have setCalibrationColors"):
        assert set_up(sounds=sounds, target_size=30).size == 30
