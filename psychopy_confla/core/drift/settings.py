"""The drift model's settings, among them every constant that is fitted."""

from dataclasses import dataclass
from typing import Any

#: One value for each kind of tracker: steady, uneven, stretched, jittery and shifted.
ByKind = tuple[float, ...]


@dataclass(frozen=True)
class DriftSettings:
    """Described in docs/models.md. Vertical distances are in lines, horizontal in line widths."""

    threshold: float = 0.5
    eagerness: float = 10.0
    # The error.
    offset_sd: float = 0.0628
    top_offset_sd: float = 0.9
    slope_sd: float = 0.353
    bend_sd: float = 0.533
    stretch_sd: float = 0.01
    patch_sd: float = 0.207
    tilt_sd: float = 0.629
    excursion_sd: float = 0.218
    # How it changes.
    wander: float = 0.0171
    saccade_wander: float = 0.0289
    slip: float = 0.285
    pull: float = 0.000203
    patch_fading: float = 0.024
    patch_fading_along: float = 0.0446
    patch_fading_down: float = 0.173
    tilt_fading_down: float = 0.225
    excursion_memory: float = 0.898
    excursion_fading: float = 1.47
    # Kinds of tracker.
    steady: float = 0.252
    recovery: float = 0.00173
    unsteady_shares: ByKind = (0.932, 1.13, 0.525, 0.487)
    kind_offset: ByKind = (1.43, 0.903, 0.911, 2.0, 3.92)
    kind_slope: ByKind = (0.94, 2.25, 0.586, 0.803, 1.17)
    kind_stretch: ByKind = (1.0, 0.5, 5.0, 1.0, 0.5)
    kind_patch: ByKind = (0.158, 0.902, 0.498, 1.49, 1.3)
    kind_wander: ByKind = (0.153, 1.96, 0.726, 2.25, 0.855)
    kind_excursion: ByKind = (0.341, 0.817, 0.48, 3.76, 2.1)
    # The scatter of fixations.
    noise: float = 0.162
    least_noise: float = 0.05
    learning: float = 0.0277
    early_learning: float = 1.88
    usual_surprise: float = 0.55
    unrest_with_noise: float = 0.73
    tails: float = 13.3
    robustness: float = 0.0407
    blink_noise: float = 0.388
    step_noise: float = 0.102
    # Reading in order.
    first_line: float = 0.995
    first_reach: float = 0.192
    sweep_width: float = 0.327
    sweep_softness: float = 0.0469
    early_sweep: float = 0.0425
    line_end: float = 0.882
    same_line: float = 0.0071
    skip: float = 0.00211
    sweep_up: float = 0.375
    sweep_up_width: float = 0.487
    ends_on_last: float = 26.7
    margin: float = 0.135
    # Other moves.
    step: float = 0.000192
    step_down: float = 0.0831
    step_width: float = 1.1
    step_slanted: float = 0.0906
    glance: float = 0.0763
    glance_down: float = 0.194
    glance_again: float = 0.481
    glance_settles: float = 0.00369
    far_glance: float = 0.0015
    jump: float = 0.000365
    jump_with_size: float = 8.87
    jump_after_loss: float = 0.00116
    after_end: float = 25.6
    glance_after_end: float = 2.39
    jump_anywhere: float = 0.00127
    homing: float = 0.0206
    restless_learning: float = 0.25
    restless_step: float = 0.0897
    restless_jump: float = 2.54
    # Not reading.
    not_reading: float = 2.58e-05
    off_text: float = 0.00486
    text_reach: float = 0.9
    staying_away: float = 0.00764
    staying_off_text: float = 0.354
    staying_far_off: float = 0.487
    looking_about: float = 0.246

    @property
    def sure_of_top(self) -> float:
        """Near 1 only where the first line is as good as known."""
        return self.first_line**8


#: The settings that lie between 0 and 1, and those that must be above 0.
CHANCES = (
    *("threshold", "steady", "recovery", "pull", "excursion_memory", "learning"),
    *("first_line", "early_sweep", "sweep_up", "restless_learning"),
)
POSITIVE = (
    *("offset_sd", "noise", "least_noise", "tails", "sweep_softness", "margin"),
    *("step", "step_width", "jump"),
)
#: Where reading may begin anywhere.
FROM_ANYWHERE: dict[str, Any] = {"first_line": 0.3}

_ERRORS = ("slope_sd", "bend_sd", "stretch_sd", "patch_sd", "tilt_sd", "excursion_sd", "slip")
_HABITS = ("step_noise", "blink_noise", "learning", "first_line")
#: For a pointer: it is where it says, and goes wherever it likes.
WITHOUT_DRIFT = {
    **dict.fromkeys((*_ERRORS, *_HABITS, "wander", "saccade_wander"), 0.0),
    **{"offset_sd": 0.001, "noise": 0.13, "least_noise": 0.13, "step": 0.5, "jump": 0.5},
    "eagerness": 1.0,
}
