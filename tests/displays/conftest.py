import pytest

from psychopy_confla import LineTracker
from tests.support.gaze import Scripted


@pytest.fixture
def reader(win):
    """A LineTracker on three lines of a real TextBox2."""
    # PsychoPy needs a display, which is not there yet when this file is read.
    from tests.support.displays import TEXT
    from tests.support.pixels import MONO, text_box

    tracker = LineTracker(win, text_box(win, TEXT, font=MONO, size=(1100, 600)), Scripted())
    yield tracker
    tracker.stop()
