"""Each {preview|target} in the texts changes as the eye moves towards it."""

from study import run_study

from psychopy_confla import BoundaryChange

run_study("boundary", BoundaryChange, ends_at_mark=True)
