"""Progress of long work, and messages beside it, on standard error."""

import sys
from collections.abc import Collection, Iterator
from typing import Any

from tqdm import tqdm  # type: ignore[import-untyped]


def with_progress(items: Collection[Any], label: str) -> Iterator[Any]:
    """Yield the items, counting them: often on a terminal, now and then in a log."""
    yield from tqdm(items, label, mininterval=0.1 if sys.stderr.isatty() else 5)


def say(message: str) -> None:
    """Print a message without breaking the bar."""
    tqdm.write(message, sys.stderr)
