"""Calls users' functions as reading goes on."""

import functools
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

from psychopy_confla.core.events import Event, LineChange, Skip, Stuck, WordChange
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, require_choice

_EVENTS = ("enter_line", "leave_line", "regression", "skip_line", "enter_word", "stuck", "end")


class _Hook(NamedTuple):
    callback: Callable[..., object]
    #: The line that added it, and the definition of its function.
    origin: Hashable
    round: int


class Hooks:
    """Callbacks by the name of what they wait for.

    Code at the start of a trial runs again for every trial, and makes its functions anew. So a
    hook replaces those that the same line added for an earlier trial, from the same definition.
    """

    def __init__(self) -> None:
        self._round = 0
        self._hooks: dict[str, list[_Hook]] = {name: [] for name in _EVENTS}

    def next_round(self) -> None:
        """A trial has begun or ended."""
        self._round += 1

    def add(self, name: str, callback: Callable[..., object], line: Hashable) -> None:
        require_choice("event", name, self._hooks)
        if not callable(callback):
            raise InputError(f"Give the function itself for {name!r}, without calling it.")
        new = _Hook(callback, (line, _definition(callback)), self._round)
        kept = [e for e in self._hooks[name] if e.origin != new.origin or e.round == new.round]
        self._hooks[name] = kept + [new] * all(each.callback != callback for each in kept)

    def call(self, name: str, *places: int) -> None:
        for hook in self._hooks[name]:
            hook.callback(*places)

    def call_for(self, events: Iterable[Event], layout: Layout) -> None:
        for event in events:
            if isinstance(event, WordChange):
                self.call("enter_word", event.word_index)
            elif isinstance(event, Stuck):
                self.call("stuck", event.word_index)
            elif isinstance(event, Skip):
                self.call("skip_line", event.line)
            elif isinstance(event, LineChange):
                self._call_for_change(event, layout)

    def _call_for_change(self, change: LineChange, layout: Layout) -> None:
        if change.previous is not None:
            self.call("leave_line", change.previous)
        self.call("enter_line", change.line)
        if change.previous is not None and change.is_regression(layout):
            self.call("regression", change.previous, change.line)


def _definition(callback: Callable[..., object]) -> Hashable:
    while isinstance(callback, functools.partial):
        callback = callback.func
    name = getattr(callback, "__qualname__", type(callback).__qualname__)
    return name, getattr(getattr(callback, "__code__", None), "co_firstlineno", None)
