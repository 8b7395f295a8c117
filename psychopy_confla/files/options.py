"""What a user may have to say about a recording, because the file does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from psychopy_confla.errors import InputError, require_choice, require_number

ROLES = ("participant", "trial", "eye", "x", "y", "start", "end", "duration", "time")
#: Those of a table of boxes.
BOX_ROLES = ("top", "bottom", "left", "right", "width", "height", "word", "character", "text")
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
UNITS = ("pixels", "fraction", "pix", "height", "norm")


@dataclass(frozen=True)
class ReadOptions:
    """The flags of ``confla assign`` that say how a recording is read."""

    eye: str | None = None
    encoding: str | None = None
    #: A table's own column for each role.
    columns: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    units: str | None = None
    screen: tuple[float, float] | None = None
    #: The messages that mark the text's onset, and its end.
    onset: str | None = None
    offset: str | None = None
    #: Columns that choose the page, so that a change in one begins a trial.
    page_columns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.eye is not None:
            require_choice("eye", self.eye, ("left", "right"))
        if self.time_unit is not None:
            require_choice("unit of time", self.time_unit, PER_SECOND)
        if self.units is not None:
            require_choice("units", self.units, UNITS)
        for role in self.columns:
            require_choice("role of a column", role, (*ROLES, *BOX_ROLES))
        for side in self.screen or ():
            require_number("Each side of the screen", side, above=0, most=1e6)
        if self.units not in (None, "pixels") and not self.screen:
            raise InputError(f"{self.units} units need the window's size: add --screen 1920x1080.")
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"Unknown encoding {self.encoding!r}. Give one such as cp1252, cp1251 or gbk."
            ) from None


def parse_columns(text: str) -> dict[str, str]:
    """From ``x=gaze_x,y=gaze_y``."""
    pairs = [part.partition("=") for part in text.split(",") if part.strip()]
    if not all(name.strip() for _, _, name in pairs):
        raise InputError(f"Name the columns as in x=gaze_x,y=gaze_y,time=t, not as {text!r}.")
    return {role.strip().lower(): name.strip() for role, _, name in pairs}
