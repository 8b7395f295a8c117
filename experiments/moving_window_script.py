"""Only the letters near the gaze can be read."""

from study import run_study

from psychopy_confla import MovingWindow

run_study("moving_window", lambda reader: MovingWindow(reader, before=4, after=14))
