"""Loads Tobii's library, and gives its many exceptions one kind."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from psychopy_confla.errors import TrackerError

WRONG_PYTHON = (
    "Tobii's library exists for Python 3.10 only. Use PsychoPy Studio with its default "
    "Python 3.10, or install PsychoPy with pip on Python 3.10."
)


def import_tobii() -> Any:
    try:
        import tobii_research
    except ImportError as error:
        if sys.version_info[:2] != (3, 10):
            raise TrackerError(WRONG_PYTHON) from error
        raise TrackerError("Tobii's library is missing: pip install tobii-research") from error
    return tobii_research


@contextlib.contextmanager
def refusal_means(failure: str) -> Iterator[None]:
    """``failure`` has ``{}`` for the library's reason."""
    try:
        yield
    except Exception as error:
        # Its exceptions share no base class, and some statuses become a ValueError.
        if type(error) is not ValueError and not type(error).__module__.startswith("tobii"):
            raise
        raise TrackerError(failure.replace("{}", str(error).strip("'"))) from error
