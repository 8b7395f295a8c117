"""How noisy a trial's gaze was, and whether its fixation durations can be used."""

import warnings
from typing import Any

from psychopy_confla.core.follower import Follower

# Characters. Beyond this, short saccades drown in the noise and their fixations merge.
_NOISIEST = 0.7


def precision_results(follower: Follower) -> dict[str, Any]:
    """The trial's columns on noise."""
    precision, noise = follower.aim.noise.overall, follower.detection_noise
    limit = _NOISIEST * follower.assigner.layout.character_width
    return {
        "precision": None if precision is None else round(precision, 2),
        "durations_usable": None if noise is None else noise <= limit,
    }


def warn_of_noise(name: str, summary: dict[str, Any]) -> None:
    if summary["durations_usable"] is False:
        warnings.warn(
            f"{name}: gaze was so noisy in trial {summary['trial']} ({summary['precision']:g} px) "
            "that neighbouring fixations merge. Lines are still followed, but do not analyse "
            "fixation durations. Improve the tracker's set-up, or use larger letters.",
            stacklevel=4,
        )
