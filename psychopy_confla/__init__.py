"""Know which line of text a participant is reading, while they read."""

from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout, Line, Word
from psychopy_confla.errors import ConflaError
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.opening import open_source
from psychopy_confla.version import __version__

__all__ = [
    "ConflaError",
    "Fixation",
    "GazeSource",
    "Layout",
    "Line",
    "Sample",
    "Word",
    "__version__",
    "open_source",
]
