"""What runs inside an experiment: the tracker, displays, calibration and the log."""
