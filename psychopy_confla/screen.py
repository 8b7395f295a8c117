"""Converts between a PsychoPy window's units and our pixels (origin top left, y down)."""

import math
from typing import Any

from psychopy_confla.errors import InputError

Point = tuple[float, float]

_FLAT_UNITS = ("degFlat", "degFlatPos")


class Screen:
    """A window's geometry at this moment. ``units`` defaults to the window's own.

    Our pixel is PsychoPy's ``pix`` unit: on a Retina display, two device pixels.
    """

    def __init__(self, win: Any, units: str | None = None) -> None:
        self.units: str = units or win.units
        self._monitor = win.monitor
        shrink = 2.0 if win.useRetina else 1.0
        self.width = float(win.size[0]) / shrink
        self.height = float(win.size[1]) / shrink
        self._scale = self._pixels_per_unit()

    @property
    def pixels_per_cm(self) -> float | None:
        """From the window's Monitor; None where its width or size is not set."""
        width, size = self._monitor.getWidth(), self._monitor.getSizePix()
        if not width or size is None or not size[0]:
            return None
        return float(size[0]) / float(width)

    def to_window(self, x: float, y: float) -> Point:
        """A position in our pixels, in the window's units."""
        across, up = self.size_to_window(x - self.width / 2, self.height / 2 - y)
        if self.units in _FLAT_UNITS:
            return self._unflatten(across, up)
        return across, up

    def from_window(self, x: float, y: float) -> Point:
        """A position in the window's units, in our pixels."""
        if self.units in _FLAT_UNITS:
            from psychopy.tools.monitorunittools import deg2pix

            across, up = map(float, deg2pix([x, y], self._monitor, correctFlat=True))
        else:
            across, up = float(x) * self._scale[0], float(y) * self._scale[1]
        return across + self.width / 2, self.height / 2 - up

    def size_to_window(self, width: float, height: float) -> Point:
        """A size in our pixels, in the window's units."""
        return width / self._scale[0], height / self._scale[1]

    def _pixels_per_unit(self) -> Point:
        if self.units in ("pix", "pixels"):
            return 1.0, 1.0
        if self.units == "height":
            return self.height, self.height
        if self.units == "norm":
            return self.width / 2, self.height / 2
        from psychopy.tools.monitorunittools import cm2pix, deg2pix

        convert = cm2pix if self.units == "cm" else deg2pix
        try:
            scale = float(convert(1.0, self._monitor))
        except ValueError as error:
            raise InputError(
                f"The window's units are {self.units!r}, but its monitor lacks a size or distance "
                f"({error}). Fill them in in the Monitor Center, or use 'pix' or 'height' units."
            ) from error
        return scale, scale

    def _unflatten(self, across: float, up: float) -> Point:
        """Invert PsychoPy's flat-screen correction, for which it has no inverse of its own."""
        x, y = math.radians(across), math.radians(up)
        # PsychoPy sets x = hypot(1, tan v) * tan u and y = hypot(1, tan u) * tan v, in distances.
        spread = 1 + x * x - y * y
        tan_v_squared = (math.sqrt(spread * spread + 4 * y * y) - spread) / 2
        tan_u = x / math.sqrt(1 + tan_v_squared)
        tan_v = math.copysign(math.sqrt(tan_v_squared), y)
        return math.degrees(math.atan(tan_u)), math.degrees(math.atan(tan_v))
