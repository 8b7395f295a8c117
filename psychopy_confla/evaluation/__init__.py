"""Scoring, simulation, degradation, fitting and plots."""
