"""Calibrating, the check before a text, and their screens."""
