"""The drift model's settings, and its idea of how readers move between lines."""

import math
from dataclasses import dataclass

from psychopy_confla.core.layout import Layout


@dataclass(frozen=True)
class DriftSettings:
    """Described in docs/models.md. Vertical distances are in lines, horizontal in line widths."""

    threshold: float = 0.6
    steady: float = 0.5
    noise: float = 0.18
    offset_sd: float = 0.36
    slope_sd: float = 0.49
    stretch_sd: float = 0.019
    excursion_sd: float = 0.17
    excursion_memory: float = 0.61
    wander: float = 0.047
    saccade_wander: float = 0.13
    pull: float = 0.0024
    first_line: float = 0.5
    sweep_width: float = 0.43
    sweep_softness: float = 0.042
    early_sweep: float = 0.34
    step: float = 0.0022
    sweep_up: float = 0.62
    skip: float = 0.13
    jump: float = 0.005
    not_reading: float = 0.0019
    least_noise: float = 0.14
    learning: float = 0.05


#: For a pointer: it is where it says, and goes wherever it likes.
WITHOUT_DRIFT = {
    **dict.fromkeys(
        (
            "slope_sd",
            "excursion_sd",
            "stretch_sd",
            "wander",
            "saccade_wander",
            "learning",
            "steady",
        ),
        0.0,
    ),
    **{"offset_sd": 0.001, "noise": 0.13, "least_noise": 0.13, "step": 0.5, "jump": 0.5},
}


def logistic(value: float) -> float:
    return 0.5 + 0.5 * math.tanh(value / 2)


class Moves:
    """Chances of changing line, given a saccade's two ends along the reading direction."""

    def __init__(self, layout: Layout, settings: DriftSettings) -> None:
        self._settings = settings
        self._scale = (-1 if layout.rtl else 1) / layout.width
        edges = [
            sorted((line.left * self._scale, line.right * self._scale)) for line in layout.lines
        ]
        self._origin = min(start for start, _ in edges)
        self.starts = [start - self._origin for start, _ in edges]
        self.ends = [end - self._origin for _, end in edges]
        # A return sweep runs from a line's end to the next one's start, however short that is.
        following = [*self.starts[1:], self.starts[-1]]
        self._sweeps = [end - start for end, start in zip(self.ends, following, strict=True)]
        self._saccade = 8 * layout.character_width / layout.width
        self._per_line = len(layout) ** -0.5
        self.margin = 0.4 * self._saccade

    def along(self, x: float) -> float:
        """How far ``x`` is from the start of the lines, in line widths."""
        return x * self._scale - self._origin

    def chances(
        self, line: int, launch: float, landing: float, jump: float
    ) -> tuple[float, float, float, float, float]:
        """Of staying, going down one line, up one, down two, and to any one other line."""
        settings, sweep, ahead = self._settings, self._sweeps[line], landing - launch
        swept = returned = 0.0
        if ahead < 0:
            back = -ahead / max(sweep, self._saccade)
            at_end = logistic((launch - self.ends[line] + 0.25 * sweep + self._saccade) * 12)
            swept = logistic((back - settings.sweep_width) / settings.sweep_softness)
            swept *= settings.early_sweep + (0.98 - settings.early_sweep) * at_end
        elif ahead > 0.1 + self._saccade:
            returned = settings.sweep_up * logistic((ahead - self._saccade - 0.4) * 12)
        if sweep < 2 * self._saccade:
            # From a very short line, a sweep looks like any other saccade.
            swept = min(max(swept, 0.3), 0.7)
        other = jump * (0.25 + 3 * abs(ahead)) * self._per_line
        near = settings.step + other
        skip = settings.skip * swept
        return (1 - swept) * (1 - returned), swept + near, returned + near, skip + other, other
