"""How noisy a trial's gaze was, and whether its fixation durations can be used."""

import warnings
from typing import Any

from psychopy_confla.core.follower import Follower

# Characters. Beyond this, short saccades drown in the noise and their fixations merge.
_NOISIEST = 0.8


def precision_results(follower: Follower) -> dict[str, Any]:
    """The trial's columns on noise."""
    pixels = follower.precision
    characters = None if pixels is None else pixels / follower.assigner.layout.character_width
    return {
        "precision": None if pixels is None else round(pixels, 2),
        "durations_usable": None if characters is None else characters <= _NOISIEST,
    }


def warn_of_noise(name: str, summary: dict[str, Any]) -> None:
    if summary["durations_usable"] is False:
        warnings.warn(
            f"{name}: gaze was so noisy in trial {summary['trial']} ({summary['precision']:g} px) "
            "that neighbouring fixations merge. Lines are still followed, but do not analyse "
            "fixation durations. Improve the tracker's set-up, or use larger letters.",
            stacklevel=4,
        )
