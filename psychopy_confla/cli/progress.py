"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Collection, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def with_progress(items: Collection[Item], label: str) -> Iterator[Item]:
    """Yield the items, counting them: in place on a terminal, now and then in a log."""
    terminal = sys.stderr.isatty()
    interval, ending = (0.1, "\r") if terminal else (5.0, "\n")
    shown = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - shown >= interval:
            shown = time.monotonic()
            print(f"{label}: {done}/{len(items)}", end=ending, file=sys.stderr, flush=True)
        yield item
    print(f"{label}: {len(items)}/{len(items)}", file=sys.stderr, flush=True)
