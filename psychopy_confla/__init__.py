"""Know which line of text a participant is reading, while they read."""

from psychopy_confla.analysis.dataframes import assign, measure
from psychopy_confla.calibration.calibrating import calibrate
from psychopy_confla.calibration.check import check_drift
from psychopy_confla.core.areas import Area
from psychopy_confla.core.assigner import LineAssigner
from psychopy_confla.core.gaze import Fixation, Sample
from psychopy_confla.core.layout import Layout, Line, Word
from psychopy_confla.displays.boundary import BoundaryChange
from psychopy_confla.displays.disappearing import DisappearingText
from psychopy_confla.displays.end_mark import EndMark
from psychopy_confla.displays.highlight import Highlight
from psychopy_confla.displays.hint import Hint
from psychopy_confla.displays.window import MovingWindow
from psychopy_confla.errors import ConflaError
from psychopy_confla.files.layouts import read_layout
from psychopy_confla.patches import choose_plain_faces
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.items import check_items
from psychopy_confla.runtime.released import keep_released_names
from psychopy_confla.runtime.resuming import offer_to_resume
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.opening import open_source
from psychopy_confla.text.pages import paginate
from psychopy_confla.version import __version__

__all__ = [
    "Area",
    "BoundaryChange",
    "ConflaError",
    "DisappearingText",
    "Display",
    "EndMark",
    "Fixation",
    "GazeSource",
    "Highlight",
    "Hint",
    "Layout",
    "Line",
    "LineAssigner",
    "LineTracker",
    "MovingWindow",
    "Sample",
    "Word",
    "__version__",
    "assign",
    "calibrate",
    "check_drift",
    "check_items",
    "measure",
    "offer_to_resume",
    "open_source",
    "paginate",
    "read_layout",
]

keep_released_names()
choose_plain_faces()  # As early as can be, so that all of a study's texts have the same face.
