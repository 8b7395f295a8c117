"""Gaze from the tracker that PsychoPy's ioHub runs."""
