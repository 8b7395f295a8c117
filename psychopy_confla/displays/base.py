"""What all displays share."""

import weakref
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.events import Trial
from psychopy_confla.errors import InputError
from psychopy_confla.runtime.observer import TrialObserver
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.text.glyphs import Glyphs

_in_use: "weakref.WeakKeyDictionary[Any, Glyphs]" = weakref.WeakKeyDictionary()


def glyphs_of(reader: LineTracker) -> Glyphs:
    """The glyphs of this trial's text, shared by the reader's displays so that they combine."""
    if not hasattr(reader.textbox, "glFont"):
        raise InputError("This display changes letters, so it needs a TextBox2, not a Layout.")
    if reader not in _in_use or _in_use[reader].restored:
        _in_use[reader] = Glyphs(reader.textbox)
    return _in_use[reader]


class Display(TrialObserver):
    """Make a display before ``reader.start()``, and call ``draw`` before drawing the text."""

    def __init__(self, reader: LineTracker) -> None:
        self._reader = reader
        self._glyphs: Glyphs | None = None
        reader.observers.append(self)

    def draw(self) -> None:
        """Draw what lies behind the text. Changes to letters show when the text is drawn."""

    def close(self) -> None:
        """End the running trial, if any, and take no part in later ones."""
        self._reader.stop()
        if self in self._reader.observers:
            self._reader.observers.remove(self)

    def trial_ended(self, trial: Trial) -> None:
        if self._glyphs:
            self._glyphs.restore()
        self._glyphs = None

    def _log_at_flip(self, **shown: Any) -> None:
        if log := self._reader.log:
            display = type(self).__name__
            self._reader.win.callOnFlip(
                lambda: log.note("display_change", now(), display=display, **shown)
            )
