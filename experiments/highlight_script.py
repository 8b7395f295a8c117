"""Young readers see the line that they are on highlighted."""

from study import run_study

from psychopy_confla import Highlight

run_study("highlight", lambda reader: Highlight(reader, "line", color="gold"))
