"""Errors whose message names the cause and the remedy, and is meant for the user."""

from collections.abc import Collection


class ConflaError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(ConflaError, ValueError):
    """An argument, a layout or a file cannot be used as given."""


class TrackerError(ConflaError, RuntimeError):
    """An eye tracker or its library is missing or does not answer."""


def require_choice(what: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the choices, and list them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {what} {value!r}. Choose one of: {', '.join(choices)}.")
