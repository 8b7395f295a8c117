import math

import pytest
from psychopy.iohub.devices.eyetracker import BinocularEyeSampleEvent, MonocularEyeSampleEvent

from psychopy_confla import ConflaError, open_source
from tests.support.gaze import page
from tests.support.trials import trial_on


@pytest.mark.parametrize("kind", [MonocularEyeSampleEvent, BinocularEyeSampleEvent])
def test_lost_samples_are_not_gaze_at_the_centre(win, iohub, kind):
    iohub.kind = kind
    source = open_source("iohub", win)
    source.start_recording()
    iohub.send([(640, 400, 0.1), (math.nan, math.nan, 0.2)])
    centre, lost = source.poll()
    assert (centre.x, centre.y, math.isnan(lost.x)) == (640, 400, True)


@pytest.mark.parametrize("was_recording", [True, False])
def test_recording_is_left_as_it_was(win, iohub, was_recording):
    iohub.recording = was_recording
    with trial_on(win, "iohub", page(), None):
        assert iohub.recording
    assert iohub.recording == was_recording


def test_no_tracker_names_the_remedy(win):
    with pytest.raises(ConflaError, match="Experiment Settings"):
        open_source("iohub", win)
