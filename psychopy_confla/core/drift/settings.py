"""The drift model's settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DriftSettings:
    """Described in docs/models.md. Vertical distances are in lines, horizontal in line widths."""

    threshold: float = 0.6
    steady: float = 0.86
    recovery: float = 1e-05
    noise: float = 0.095
    least_noise: float = 0.073
    learning: float = 0.031
    offset_sd: float = 0.16
    slope_sd: float = 0.24
    stretch_sd: float = 0.017
    patch_sd: float = 0.25
    excursion_sd: float = 0.084
    excursion_memory: float = 0.77
    wander: float = 0.025
    saccade_wander: float = 0.035
    pull: float = 0.0015
    first_line: float = 0.66
    sweep_width: float = 0.3
    sweep_softness: float = 0.047
    early_sweep: float = 0.1
    step: float = 0.00025
    sweep_up: float = 0.5
    skip: float = 0.038
    jump: float = 0.0019
    not_reading: float = 7.4e-05


_ERRORS = ("slope_sd", "stretch_sd", "patch_sd", "excursion_sd", "wander", "saccade_wander")
#: For a pointer: it is where it says, and goes wherever it likes.
WITHOUT_DRIFT = {
    **dict.fromkeys((*_ERRORS, "learning", "steady"), 0.0),
    **{"offset_sd": 0.001, "noise": 0.13, "least_noise": 0.13, "step": 0.5, "jump": 0.5},
}
