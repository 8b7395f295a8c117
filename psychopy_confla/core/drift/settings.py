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
    offset_sd: float = 0.051
    top_offset_sd: float = 0.9
    slope_sd: float = 0.169
    bend_sd: float = 0.56
    stretch_sd: float = 0.00684
    patch_sd: float = 0.184
    tilt_sd: float = 0.692
    excursion_sd: float = 0.182
    # How it changes.
    wander: float = 0.0203
    saccade_wander: float = 0.0407
    slip: float = 0.275
    pull: float = 0.000218
    patch_fading: float = 0.0145
    patch_fading_along: float = 0.0437
    patch_fading_down: float = 0.21
    tilt_fading_down: float = 0.155
    excursion_memory: float = 0.923
    excursion_fading: float = 0.899
    # Kinds of tracker.
    steady: float = 0.189
    recovery: float = 0.00183
    unsteady_shares: ByKind = (1.08, 0.527, 0.694, 0.884)
    kind_offset: ByKind = (1.37, 1.04, 1.19, 1.49, 2.67)
    kind_slope: ByKind = (0.885, 1.53, 0.503, 0.712, 1.21)
    kind_stretch: ByKind = (0.871, 0.442, 3.65, 0.833, 0.406)
    kind_patch: ByKind = (0.11, 1.43, 0.158, 0.663, 0.66)
    kind_wander: ByKind = (0.131, 2.34, 0.825, 1.77, 0.424)
    kind_excursion: ByKind = (0.597, 0.803, 0.572, 2.08, 0.773)
    # The scatter of fixations.
    noise: float = 0.23
    least_noise: float = 0.05
    learning: float = 0.0311
    early_learning: float = 2.41
    usual_surprise: float = 0.61
    unrest_with_noise: float = 0.625
    tails: float = 11.1
    robustness: float = 0.026
    blink_noise: float = 0.522
    step_noise: float = 0.0943
    # Reading in order.
    first_line: float = 0.995
    first_reach: float = 0.253
    sweep_width: float = 0.304
    sweep_softness: float = 0.0355
    early_sweep: float = 0.026
    line_end: float = 0.684
    same_line: float = 0.00707
    skip: float = 0.0032
    sweep_up: float = 0.418
    sweep_up_width: float = 0.557
    ends_on_last: float = 35.1
    margin: float = 0.0733
    # Other moves.
    step: float = 0.000165
    step_down: float = 0.0606
    step_width: float = 1.13
    step_slanted: float = 0.0916
    glance: float = 0.0745
    glance_down: float = 0.135
    glance_again: float = 0.38
    glance_settles: float = 0.00398
    far_glance: float = 0.00082
    jump: float = 0.000337
    jump_with_size: float = 8.24
    jump_after_loss: float = 0.000742
    after_end: float = 14.1
    glance_after_end: float = 2.74
    jump_anywhere: float = 0.00171
    homing: float = 0.0196
    restless_learning: float = 0.351
    restless_step: float = 0.0774
    restless_jump: float = 2.29
    # Not reading.
    not_reading: float = 2.54e-05
    off_text: float = 0.00572
    text_reach: float = 0.9
    staying_away: float = 0.00931
    staying_off_text: float = 0.209
    staying_far_off: float = 0.557
    looking_about: float = 0.173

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
