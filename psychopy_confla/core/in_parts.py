"""Work that can be done a part at a time, so that no frame has to do all of it."""

from collections.abc import Callable, Generator
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")
#: Yields between its parts, and returns its result.
Parts = Generator[None, None, Result]


class Work(Generic[Result]):
    """Where a part is interrupted, as by Ctrl+C, the work begins again."""

    def __init__(self, begin: Callable[..., Parts[Result]], *arguments: Any) -> None:
        self._begin, self._arguments = begin, arguments
        self._parts: Parts[Result] | None = None
        self._result: Result | None = None

    def go_on(self) -> Result | None:
        """The result, if it was there already. Otherwise one more part is done."""
        if self._result is not None:
            return self._result
        parts, self._parts = self._parts or self._begin(*self._arguments), None
        try:
            next(parts)
        except StopIteration as end:
            self._result = end.value
        self._parts = parts
        return None

    def finish(self) -> Result:
        while self._result is None:
            self.go_on()
        return self._result
