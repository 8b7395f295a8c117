"""Says so when a file can be read, but perhaps not as its owner expects."""

import warnings
from collections.abc import Sequence

_MOST_NAMED = 5


class InputWarning(UserWarning):
    """Something in a file is implausible, or was left out."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def some(names: Sequence[str], separator: str = ", ") -> str:
    """The first few names, for a message."""
    rest = len(names) - _MOST_NAMED
    return separator.join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")
