"""What all displays share."""

import math
import warnings
import weakref
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.aim import Aim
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


def cell_text(value: Any) -> str:
    """An empty cell of a conditions file comes as None or NaN."""
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)


class Display(TrialObserver):
    """Make a display before ``reader.start()``, and call ``draw`` before drawing the text."""

    def __init__(self, reader: LineTracker, **settings: Any) -> None:
        self._reader, self._settings = reader, settings
        self._glyphs: Glyphs | None = None
        self._warnings: list[str] = []
        reader.observers.append(self)

    @property
    def _aim(self) -> Aim:
        assert self._reader.state
        return self._reader.state.follower.aim

    def describe(self) -> dict[str, Any]:
        return super().describe() | self._settings

    def draw(self) -> None:
        """Draw what lies behind the text. Changes to letters show when the text is drawn."""

    def close(self) -> None:
        """End the running trial, if any, and take no part in later ones."""
        self._reader.stop()
        if self in self._reader.observers:
            self._reader.observers.remove(self)

    def before_layout(self) -> None:
        # A trial whose start was refused has had no end.
        self._restore_text()
        self._warnings.clear()

    def trial_ended(self, trial: Trial) -> None:
        self._restore_text()
        # Not sooner: while displays prepare, the log has yet to begin the trial.
        while self._warnings and (log := self._reader.log):
            log.note("warning", now(), display=type(self).__name__, text=self._warnings.pop(0))

    def _restore_text(self) -> None:
        if self._glyphs:
            self._glyphs.restore()
        self._glyphs = None

    def _warn(self, text: str) -> None:
        warnings.warn(f"{self._reader.name}: {text}", stacklevel=2)
        if self._reader.log:
            self._warnings.append(text)

    def _log_at_flip(self, **shown: Any) -> None:
        if (log := self._reader.log) and self._reader.text_drawn:
            display = type(self).__name__
            self._reader.win.callOnFlip(
                lambda: log.note("display_change", now(), display=display, **shown)
            )
