"""The parts of a page: blocks of lines, which are read, and areas, which are only looked at."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple, Protocol, TypeVar

from psychopy_confla.errors import InputError, require_number

EDGES = ("top", "bottom", "left", "right")
#: The name of the area at which a reader looks to end the trial.
END_MARK = "end_mark"


class Edged(Protocol):
    @property
    def top(self) -> float: ...
    @property
    def bottom(self) -> float: ...
    @property
    def left(self) -> float: ...
    @property
    def right(self) -> float: ...


AnyEdged = TypeVar("AnyEdged", bound=Edged)


@dataclass(frozen=True, slots=True)
class Area:
    """A part of the page that is looked at, but whose lines are not followed, such as a picture.

    Args:
        name: What ``reader.area`` and the log call it.
        top: Its edges are pixels from the top left of the window.
        bottom: Greater than ``top``.
        left: Less than ``right``.
        right: Its right edge.
        since: The sample time in seconds from which it is there; None for from the start.
        until: The sample time at which it goes; None for never. A fixation counts as on an area
            that was there when it began.

    Example:
        >>> picture = Area("picture", top=100, bottom=400, left=950, right=1250)
        >>> page = Layout([Line(100, 160, 300, 900)], areas=[picture])
    """

    name: str
    top: float
    bottom: float
    left: float
    right: float
    _: KW_ONLY
    since: float | None = None
    until: float | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip()):
            raise InputError(
                f"An area needs a name, not {self.name!r}: Area(name, top, bottom, left, right)."
            )
        check_edges(self, f"The area {self.name}")

    def is_there(self, time: float) -> bool:
        """Whether it is on the screen at this sample ``time``, in seconds."""
        begun = self.since is None or self.since <= time
        return begun and (self.until is None or time < self.until)

    def timeless(self) -> tuple[str, float, float, float, float]:
        """Its name and edges, which are the same each time that it appears."""
        return self.name, self.top, self.bottom, self.left, self.right


class Cover(Area):
    """An area that may lie over the text, and then hides it, as a hint does."""

    __slots__ = ()


class Block(NamedTuple):
    """Lines that are read one after the other: a title, a passage or a column."""

    name: str
    lines: range
    top: float
    bottom: float
    left: float
    right: float


def check_edges(box: Edged, what: str) -> None:
    """Make the edges of a frozen dataclass floats, or refuse them."""
    for edge in EDGES:
        object.__setattr__(box, edge, require_number(f"{what}'s {edge}", getattr(box, edge)))
    if box.top >= box.bottom:
        raise InputError(
            f"{what}'s top ({box.top:g}) must be less than its bottom ({box.bottom:g}): "
            "give pixels from the top left of the window, with y growing downwards."
        )
    if box.left >= box.right:
        raise InputError(
            f"{what}'s left ({box.left:g}) must be less than its right ({box.right:g}), "
            "in right-to-left text too."
        )


def bounds(boxes: Iterable[Edged]) -> tuple[float, float, float, float]:
    """The top, bottom, left and right of the smallest box round all of these."""
    tops, bottoms, lefts, rights = zip(*((e.top, e.bottom, e.left, e.right) for e in boxes))  # noqa: B905
    return min(tops), max(bottoms), min(lefts), max(rights)


def overlap(one: Edged, other: Edged) -> tuple[float, float]:
    """How far two boxes overlap across and down. Where they are apart, that is negative."""
    across = min(one.right, other.right) - max(one.left, other.left)
    return across, min(one.bottom, other.bottom) - max(one.top, other.top)


def distance(box: Edged, x: float, y: float) -> float:
    return math.hypot(max(box.left - x, 0, x - box.right), max(box.top - y, 0, y - box.bottom))


def nearest(boxes: Iterable[AnyEdged], x: float, y: float) -> AnyEdged:
    """Of two that both hold this point, such as a picture and its frame, the narrower."""
    return min(boxes, key=lambda box: (distance(box, x, y), box.right - box.left))


def lies_on_text(area: Area, lines: Sequence[Edged]) -> bool:
    """Whether it covers half of these lines, as a backdrop does, or they cover half of it."""

    def size(box: Edged) -> float:
        return (box.right - box.left) * (box.bottom - box.top)

    def shared(box: Edged) -> float:
        across, down = overlap(area, box)
        return max(across, 0) * max(down, 0)

    whole = Area("text", *bounds(lines))
    return 2 * sum(map(shared, lines)) > sum(map(size, lines)) or 2 * shared(whole) > size(area)


def changed_to(areas: Iterable[Area], shown: Iterable[Area], time: float) -> tuple[Area, ...]:
    """The areas with their times, where from this ``time`` on just those ``shown`` are there."""
    new, kept = {area.timeless(): area for area in shown}, []
    for area in areas:
        stays = new.pop(area.timeless(), None) is not None if area.until is None else True
        kept.append(area if stays else replace(area, until=time))
    return *kept, *(replace(e, since=time) for e in new.values() if e.until is None)
