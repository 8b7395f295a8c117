"""Opens a gaze source by name."""

import inspect
import pkgutil
from typing import Any

from psychopy_confla.errors import InputError, require_choice
from psychopy_confla.shutdown import call_at_exit
from psychopy_confla.sources.base import GazeSource

_CLASSES = {
    "eyelink": "eyelink.source:EyeLinkSource",
    "tobii": "tobii.source:TobiiSource",
    "iohub": "iohub.source:IoHubSource",
    "mouse": "mouse:MouseSource",
    "replay": "replay:ReplaySource",
    "simulated": "simulated:SimulatedSource",
}
SOURCES = tuple(_CLASSES)


def open_source(kind: str, win: Any, **options: Any) -> GazeSource:
    """Connect to a source of gaze. It is closed when Python exits, if not before.

    Args:
        kind: "eyelink", "tobii", "iohub", "mouse", "replay" or "simulated".
        win: The PsychoPy window that the participant looks at.
        options: That kind's own, as on the manual's page of gaze sources.

    Example:
        >>> source = open_source("simulated", win, seed=3)
    """
    require_choice("gaze source", kind, SOURCES)
    source_class = pkgutil.resolve_name(f"psychopy_confla.sources.{_CLASSES[kind]}")
    signature = inspect.signature(source_class)
    try:
        signature.bind(win, **options)
    except TypeError as error:
        known = ", ".join(list(signature.parameters)[1:]) or "none"
        raise InputError(f"The {kind} source: {error}. Its options are: {known}.") from None
    source = source_class(win, **options)
    call_at_exit(source.close)
    return source
