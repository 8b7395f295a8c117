"""What a table's headings say of their units."""

import re

from psychopy_confla.errors import InputError
from psychopy_confla.files.tables import Row

_UNIT = re.compile(r"(?:[\[(] ?(?:[a-z]+ )?([^\s\[\]()]+) ?[\])]|[_. ]([a-zµμ]+))$")
_TIMES = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "µs", "μs", "microseconds"), "us"),
    "ns": "ns",
}
_NO_PIXELS = ("mm", "cm", "deg", "degrees", "dva", "°", "%", "norm", "normalized", "normalised")


def time_unit(row: Row, column: str) -> str | None:
    return _TIMES.get(_unit(row, column))


def require_pixels(row: Row, columns: list[str], remedy: str) -> None:
    for column in columns:
        if (unit := _unit(row, column)) in _NO_PIXELS:
            raise InputError(
                f"{row.place}: {row.names[column]} is in {unit}, not in pixels. {remedy}"
            )


def _unit(row: Row, column: str) -> str:
    found = _UNIT.search(row.names[column].strip().lower())
    return found[1] or found[2] if found else ""
