"""What Builder's generated code calls."""

from typing import Any

from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.opening import open_source


def shared_source(kind: str, win: Any, **options: Any) -> GazeSource:
    """One connection for all of a window's components that ask for the same source."""
    sources = vars(win).setdefault("_confla_sources", {})
    key = kind, repr(sorted(options.items()))
    if key not in sources:
        sources[key] = open_source(kind, win, **options)
    return sources[key]
