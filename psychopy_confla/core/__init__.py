"""Geometry, fixation detection and the line models. Needs NumPy alone."""
