"""What becomes of a trial: whether it is cut short, and whether its row is shown again."""

from typing import TYPE_CHECKING, Any

from psychopy_confla.clock import now
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import warn
from psychopy_confla.runtime.loops import Showing
from psychopy_confla.runtime.session import Session
from psychopy_confla.sources.setup import ask, is_open

if TYPE_CHECKING:
    from psychopy_confla.runtime.tracker import LineTracker


def cannot_repeat(reader: "LineTracker", showing: Showing | None) -> str | None:
    """Why the row of this ``showing`` cannot be put back, if it cannot."""
    if not showing or showing.loop.has_ended:
        return "it is in no running loop of the experiment's"
    if not showing.put_back and showing.repeats >= reader.most_repeats:
        return f"its row has been repeated {showing.repeats} times, which is the limit"
    return None


def put_back(reader: "LineTracker", showing: Showing | None, reason: str) -> bool:
    """Says whether the row will be shown again."""
    if obstacle := cannot_repeat(reader, showing):
        warn(f"{reader.name}: the trial is not repeated ({reason}), as {obstacle}.")
    elif reader.course and showing and not showing.put_back:
        reader.course.put_back(showing, reason)
    return not obstacle


class Outcome:
    """Of one trial. Once it is ``aborted``, the experiment should leave the rest of it out."""

    def __init__(self, reader: "LineTracker", session: Session) -> None:
        self._reader, self._session = reader, session
        #: What the experimenter chose: "repeat", "skip", "end" or "unknown".
        self.choice: str | None = None
        self.showing: Showing | None = None
        self._on_host = False
        self._fault: str | None = None
        self._columns: dict[str, Any] = {}

    @property
    def aborted(self) -> bool:
        return self._on_host or self.choice is not None

    def begin(self, number: int, layout: Layout) -> None:
        if course := (reader := self._reader).course:
            self.showing = course.current()
            self._columns = course.begin_text(number, reader.name, layout, reader.log)

    def watch(self) -> None:
        source = self._session.source
        self._on_host |= source.was_aborted()
        self._fault = source.tracker_fault or self._fault

    def give_up(self) -> None:
        self.choice = "repeat"

    def decide(self) -> None:
        """At the trial's end. This may wait for the experimenter."""
        reader, session = self._reader, self._session
        self.watch()
        if self._on_host:
            session.marker.clear_screen(reader.win)
            self.choice = session.await_choice()
            if self.choice == "repeat":
                put_back(reader, self.showing, "Host")
        elif self._is_to_ask():
            session.marker.clear_screen(reader.win)
            text = f"The tracker failed during this trial. {self._fault}"
            if reader.log:
                reader.log.note("asked", now(), text=text, about="fault")
            if ask(reader.win, f"{text}\n\nL: show it again later\nG: go on", "lg") == "l":
                put_back(reader, self.showing, "tracker fault")
                self.give_up()

    def results(self) -> dict[str, Any]:
        again = {"put_back_for": self.showing and self.showing.put_back} if self._columns else {}
        return {"aborted": self.choice, **self._columns, **again}

    def obey(self) -> None:
        """Once all is saved."""
        if self._on_host and self.choice:
            self._session.obey(self.choice)

    def _is_to_ask(self) -> bool:
        reader = self._reader
        if reader.on_fault != "ask" or not self._fault or cannot_repeat(reader, self.showing):
            return False
        from psychopy.constants import FINISHED

        quitting = getattr(reader.course and reader.course.experiment, "status", 0) == FINISHED
        return is_open(reader.win) and not (self.aborted or quitting or self._session.exiting)
