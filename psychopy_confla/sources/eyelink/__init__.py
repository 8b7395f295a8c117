"""Gaze from an EyeLink, through pylink."""
