"""The gaze-contingent displays."""

from psychopy_confla.runtime.display_boundary import BoundaryChange
from psychopy_confla.runtime.display_highlight import Highlight
from psychopy_confla.runtime.display_window import MovingWindow

__all__ = ["BoundaryChange", "Highlight", "MovingWindow"]
