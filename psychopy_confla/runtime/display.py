"""The base of our displays, and of a user's own."""

from collections.abc import Sequence
from inspect import signature
from typing import TYPE_CHECKING, Any

from psychopy_confla.core.areas import Area
from psychopy_confla.core.events import Event
from psychopy_confla.core.gaze import Record

if TYPE_CHECKING:
    from psychopy_confla.runtime.tracker import LineTracker
    from psychopy_confla.runtime.trial import Trial


class Display:
    """Something on the screen that follows the reader. Make it before ``reader.start()``.

    For each page, ``before_layout`` and ``trial_started`` are called first, then ``frame`` on each
    ``update``, and ``trial_ended`` at ``stop``. ``restore`` always comes last, also after an error
    and for a page that was prepared but never shown. The experiment itself calls ``draw``.

    An argument that is kept as an attribute of the same name is a setting. Settings are logged
    with each trial, and may be changed between trials.

    Args:
        reader: The LineTracker to follow. It is kept as ``self.reader``.

    Example:
        >>> class Pointer(Display):
        ...     def trial_started(self, trial):
        ...         self.dot = visual.Circle(self.reader.win, radius=5, fillColor="red")
        ...     def frame(self, records, events):
        ...         if self.reader.line_changed:
        ...             self.dot.pos = self.reader.line_pos
        ...             self.log_change(line=self.reader.line)
        ...     def draw(self):
        ...         self.dot.draw()
        >>> pointer = Pointer(reader)
    """

    def __init__(self, reader: "LineTracker") -> None:
        self.reader = reader
        reader.displays.append(self)

    def before_layout(self) -> None:
        """The last chance to change the text. This may be called several times for one page."""

    def shown_areas(self) -> list[Area]:
        """Parts of the page that the display itself shows, and that are only looked at."""
        return []

    def trial_started(self, trial: "Trial") -> None:
        """Prepare for the page in ``trial.layout``. No gaze has come yet."""

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        """Follow the reader, whose values are up to date.

        ``records`` has the frame's new gaze, and ``events`` is for our own displays.
        """

    def draw(self) -> None:
        """Draw what lies behind the text. Changes to letters show when the text is drawn."""

    def trial_ended(self, trial: "Trial") -> None:
        """Add any results to the dictionary ``trial.summary``, which goes into PsychoPy's data."""

    def restore(self) -> None:
        """Undo whatever was done for the page."""

    def log_change(self, **shown: Any) -> None:
        """Log a ``display_change`` with what is ``shown``, if and when a flip shows it."""
        if trial := self.reader.trial:
            details = {**shown, "display": type(self).__name__}
            trial.at_flip(id(self), lambda flip: trial.note("display_change", flip, details))

    def describe(self) -> dict[str, Any]:
        """The display's kind and its settings as they are now, for the log."""
        makers = (vars(kind).get("__init__") for kind in type(self).__mro__)
        names = (name for make in filter(None, makers) for name in signature(make).parameters)
        kept = {name: vars(self)[name] for name in names if name in vars(self) and name != "reader"}
        return {"display": type(self).__name__, **kept}

    def close(self) -> None:
        """End the running trial, if any, and take no part in later ones."""
        self.reader.stop()
        if self in self.reader.displays:
            self.reader.displays.remove(self)
