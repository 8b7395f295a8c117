"""Finds gaze and pupil size in the sample events of each of ioHub's plugins."""

import math
from collections.abc import Sequence
from typing import Any

from psychopy_confla.core.gaze import RawSample, Sample
from psychopy_confla.screen import Screen
from psychopy_confla.sources.eyes import Eyes

_MONOCULAR, _BINOCULAR, _GAZEPOINT = 51, 52, 60
_LEFT_EYE = 21
_LOST = {"left": (20, 22), "right": (2, 22)}


class Samples:
    def __init__(self, model: str, screen: Screen) -> None:
        self._model, self._screen, self._eyes = model, screen, Eyes()

    def convert(self, events: Sequence[Any], shift: float) -> list[Sample]:
        # A Neon's pupils come in an event of their own, with the time of its gaze event.
        both_eyes = {each.time: each for each in events if each.type == _BINOCULAR}
        samples: list[Sample] = []
        for event in filter(self._holds_gaze, events):
            place = (*self._position(event), event.time + shift)
            if self._model == "mouse":
                samples.append(Sample(*place))
            else:
                measured = both_eyes.get(event.time, event) if self._model == "neon" else event
                samples.append(RawSample(*place, _pupils(measured)))
        return samples

    def _holds_gaze(self, event: Any) -> bool:
        if self._model == "neon":
            # Its binocular events have the eyes' optical axes in the place of gaze.
            return bool(event.type == _MONOCULAR)
        if self._model == "pupil_core" and event.type == _MONOCULAR:
            # Between its samples of gaze come others of one pupil alone.
            return math.isfinite(event.gaze_x)
        return event.type in (_MONOCULAR, _BINOCULAR, _GAZEPOINT)

    def _position(self, event: Any) -> tuple[float, float]:
        """Lost samples come as (0, 0), so only the status tells them from gaze."""
        if event.type == _MONOCULAR:
            gaze = (math.nan, math.nan) if event.status else (event.gaze_x, event.gaze_y)
        else:
            gaze = self._eyes.gaze(_eye(event, "left"), _eye(event, "right"))
        return self._screen.from_window(*gaze)


def _eye(event: Any, side: str) -> complex | None:
    x, y = getattr(event, f"{side}_gaze_x"), getattr(event, f"{side}_gaze_y")
    return None if event.status in _LOST[side] or not math.isfinite(x + y) else complex(x, y)


def _pupils(event: Any) -> dict[str, float]:
    if event.type != _MONOCULAR:
        sizes = event.left_pupil_measure1, event.right_pupil_measure1
    else:
        sizes = (event.pupil_measure1, 0) if event.eye == _LEFT_EYE else (0, event.pupil_measure1)
    left, right = (size if size and size > 0 else math.nan for size in sizes)
    return {"left_pupil": left, "right_pupil": right}
