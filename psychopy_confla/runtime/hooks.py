"""Calls users' functions as reading goes on."""

from collections.abc import Callable, Iterable

from psychopy_confla.core.events import Event, LineChange, WordChange
from psychopy_confla.errors import InputError, require_choice


class Hooks:
    """Callbacks by the name of what they wait for."""

    def __init__(self) -> None:
        self._callbacks: dict[str, list[Callable[..., object]]] = {
            name: [] for name in ("enter_line", "leave_line", "regression", "enter_word", "end")
        }

    def add(self, name: str, callback: Callable[..., object]) -> None:
        require_choice("event", name, self._callbacks)
        if not callable(callback):
            raise InputError(f"Give the function itself for {name!r}, without calling it.")
        # Code at the start of a Builder routine runs again for every trial.
        if callback not in self._callbacks[name]:
            self._callbacks[name].append(callback)

    def call(self, name: str, *places: int) -> None:
        for callback in self._callbacks[name]:
            callback(*places)

    def call_for(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, WordChange):
                self.call("enter_word", event.word_index)
            if not isinstance(event, LineChange):
                continue
            if event.previous is not None:
                self.call("leave_line", event.previous)
            self.call("enter_line", event.line)
            if event.previous is not None and event.line < event.previous:
                self.call("regression", event.previous, event.line)
