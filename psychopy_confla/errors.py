"""Errors and warnings whose message names the cause and the remedy, and is meant for the user."""

import math
import warnings
from collections.abc import Callable, Collection, Sequence
from typing import Any

_MOST_NAMED = 5
_warned: dict[Any, Any] = {}


class ConflaError(Exception):
    """Base of every error that this package raises on purpose.

    Example:
        >>> try:
        ...     Layout([])
        ... except ConflaError as error:
        ...     print(error)
        A layout needs at least one line. Give a Line for each line of text.
    """


class InputError(ConflaError, ValueError):
    """An argument, a layout or a file cannot be used as given."""


class TrackerError(ConflaError, RuntimeError):
    """An eye tracker or its library is missing or does not answer."""


def require_choice(what: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the choices, and list them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {what} {value!r}. Choose one of: {', '.join(choices)}.")


def require_number(
    what: str,
    value: Any,
    *,
    above: float = -math.inf,
    least: float = -math.inf,
    most: float = math.inf,
) -> float:
    """Return the value as a finite float within the bounds, or refuse it."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isfinite(number) and number > above and least <= number <= most:
        return number
    bounds = {"above": above, "at least": least, "at most": most}
    wanted = " and".join(f" {word} {at:g}" for word, at in bounds.items() if math.isfinite(at))
    raise InputError(f"{what} must be a number{wanted}, not {value!r}.")


def do_all(*steps: Callable[[], object]) -> None:
    """Take every step in order, even after one has failed, and only then raise."""
    for at, step in enumerate(steps):
        try:
            step()
        except BaseException:
            do_all(*steps[at + 1 :])
            raise


class InputWarning(UserWarning):
    """Something is implausible, was left out or went wrong, but the work goes on."""


def warn(message: str) -> None:
    """Without a line of our source beneath it, which users take for a crash."""
    warnings.warn_explicit(message, InputWarning, "psychopy-confla", 0, __name__, _warned)


def some(names: Sequence[str], separator: str = ", ") -> str:
    """The first few names, for a message."""
    rest = len(names) - _MOST_NAMED
    return separator.join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")
