"""The drift model's settings, among them every constant that is fitted.

``threshold``
    The confidence needed to decide, 0.5.
``eagerness``
    Where gaze has just risen by 0.45 lines or more (further with a noisy tracker), the odds of a
    look at the line above are multiplied by this, 40, to choose the live and the final line.
    Displays then follow nearly all such looks, and now and then a stray fixation. The confidence
    stays the true probability of that line, so it can be under ``threshold``.
``first_line``
    The chance that reading which begins near the lines' start begins on line 0.

Those three are the ones to set by hand. All others are fitted, except ``top_offset_sd``,
``stretch_sd``, ``kind_stretch``, ``large_offset_slip``, ``slip_chance``, ``skip``, ``text_reach``
and ``least_noise``. ``offset_sd`` and ``glance_again`` were raised after the fit. A saccade here is
8 characters. Weights are relative to staying on the line, which has 1. Vertical distances are in
lines, and horizontal ones in line widths.

**The error**

``offset_sd``, ``slope_sd``, ``bend_sd``, ``stretch_sd``, ``patch_sd``, ``tilt_sd``
    How large each part may be.
``excursion_sd``
    The same for the excursion.
``top_offset_sd``
    More offset, allowed as far as ``first_line`` is near 1.
``wander``, ``slip``
    The offset's change for each fixation, and for each loss of gaze.
``slip_chance``
    The chance that a sudden rise of gaze along a line was a slip of the tracker.
``large_offset_slip``
    How much more freely an offset of over half a line changes during a return sweep.
``patch_fading``, ``patch_fading_down``, ``tilt_fading_down``
    Rates of fading for each fixation, and for each line.
``excursion_memory``, ``excursion_fading``
    The share left after a fixation, and the rate of fading for each line width.
``steady``, ``unsteady_shares``
    The chance of the first kind of tracker, and how the other four share the rest.
``kind_slope``, ``kind_stretch``, ``kind_patch``, ``kind_wander``, ``kind_excursion``
    Lists that scale the above for five kinds: steady, uneven, stretched, jittery and shifted. The
    last ignores an error that was carried over or measured away from the first letter, in case that
    is wrong.
``recovery``
    The chance, at each fixation, that the kind changes, which lets a wrong lock end.

**The scatter**

``noise``, ``least_noise``
    Its size at the start, and its floor.
``learning``, ``early_learning``, ``usual_surprise``
    How fast it adapts, how much faster at first, and the mean squared residual that it aims for.
``unrest_with_noise``
    The power of it by which the error's changes grow too.
``tails``, ``robustness``
    The degrees of freedom of t, and how far an outlier is discounted.
``blink_noise``
    More scatter after a blink.

**Reading in order**

``first_reach``
    How far along the first line reading may begin.
``sweep_width``, ``sweep_softness``
    The share of the line from which a saccade backwards is a return sweep, and how sharply.
``line_end``, ``early_sweep``
    How many saccades from its line's end a sweep may start, and its weight from further in.
``same_line``, ``skip``
    Weights of a sweep that stays on its line, and of one that skips a line.
``sweep_up``, ``sweep_up_width``
    The weight and the least length of a forward saccade that undoes a sweep.
``margin``
    In saccades, how far beyond its ends a line is half as likely.
``ends_on_last``
    How much likelier a trial is to end on the last line.

**Other moves**

``step``
    A lasting move to the line above.
``glance``, ``glance_down``, ``far_glance``
    A glance at the line above, the factor for the line below, and a glance at any line.
``step_width``, ``step_slanted``
    In saccades, how nearly vertical both are, and the share left for those that are not.
``glance_again``, ``glance_settles``
    After a glance, another at that line, and a lasting move to it.
``homing``
    A move down, for a reader who is above the place that they had reached.
``jump``, ``jump_with_size``, ``jump_anywhere``
    A move to any line, and what is added for long saccades and where reading may begin anywhere.
``after_end``
    How much more often lasting moves come once the last line has been reached.
``restless_learning``, ``restless_step``, ``restless_jump``
    How fast a reader's own rate of such moves is learnt, and what it adds to steps and jumps.

**Not reading**

``text_reach``
    How far beyond the outer lines gaze is off the text.
``not_reading``, ``off_text``
    The density of gaze that leaves off reading, and what is added off the text.
``staying_away``, ``staying_off_text``, ``staying_far_off``
    The same for gaze that was already not reading, and more still far off the text.
``looking_about``
    A glance at a line by someone who is not reading.

These names are accepted and have no effect: ``pull``, ``saccade_wander``, ``patch_fading_along``,
``kind_offset``, ``step_noise``, ``step_down``, ``jump_after_loss`` and ``glance_after_end``.
"""

import functools
from dataclasses import dataclass
from typing import Any

#: One value for each kind of tracker: steady, uneven, stretched, jittery and shifted.
ByKind = tuple[float, ...]


@dataclass(frozen=True)
class DriftSettings:
    """Each is explained at the top of this file."""

    threshold: float = 0.5
    eagerness: float = 40.0
    # The error.
    offset_sd: float = 0.06
    top_offset_sd: float = 0.9
    slope_sd: float = 0.355
    bend_sd: float = 0.518
    stretch_sd: float = 0.01
    patch_sd: float = 0.24
    tilt_sd: float = 0.495
    excursion_sd: float = 0.151
    # How it changes.
    wander: float = 0.0204
    slip: float = 0.263
    slip_chance: float = 0.01
    large_offset_slip: float = 1.0
    patch_fading: float = 0.0199
    patch_fading_down: float = 0.25
    tilt_fading_down: float = 0.164
    excursion_memory: float = 0.93
    excursion_fading: float = 0.993
    # Kinds of tracker.
    steady: float = 0.222
    recovery: float = 0.00138
    unsteady_shares: ByKind = (1.07, 0.447, 0.516, 1.16)
    kind_slope: ByKind = (0.764, 3.68, 0.58, 0.747, 1.17)
    kind_stretch: ByKind = (1.0, 0.5, 5.0, 1.0, 0.5)
    kind_patch: ByKind = (0.133, 1.28, 0.151, 1.22, 0.523)
    kind_wander: ByKind = (0.237, 2.31, 0.787, 1.4, 0.7)
    kind_excursion: ByKind = (0.59, 0.87, 0.674, 2.23, 0.715)
    # The scatter of fixations.
    noise: float = 0.236
    least_noise: float = 0.05
    learning: float = 0.0222
    early_learning: float = 1.54
    usual_surprise: float = 0.558
    unrest_with_noise: float = 0.521
    tails: float = 14.9
    robustness: float = 0.0253
    blink_noise: float = 0.599
    # Reading in order.
    first_line: float = 0.995
    first_reach: float = 0.181
    sweep_width: float = 0.333
    sweep_softness: float = 0.0353
    early_sweep: float = 0.041
    line_end: float = 0.801
    same_line: float = 0.00657
    skip: float = 0.07
    sweep_up: float = 0.351
    sweep_up_width: float = 0.484
    ends_on_last: float = 39.7
    margin: float = 0.0962
    # Other moves.
    step: float = 0.000189
    step_width: float = 0.877
    step_slanted: float = 0.112
    glance: float = 0.0785
    glance_down: float = 0.11
    glance_again: float = 0.7
    glance_settles: float = 0.00369
    far_glance: float = 0.000741
    jump: float = 0.000364
    jump_with_size: float = 9.52
    after_end: float = 26.4
    jump_anywhere: float = 0.00145
    homing: float = 0.0268
    restless_learning: float = 0.233
    restless_step: float = 0.0684
    restless_jump: float = 2.81
    # Not reading.
    not_reading: float = 3.47e-05
    off_text: float = 0.00548
    text_reach: float = 0.9
    staying_away: float = 0.00669
    staying_off_text: float = 0.36
    staying_far_off: float = 0.465
    looking_about: float = 0.336

    @functools.cached_property
    def sure_of_top(self) -> float:
        """Near 1 only where the first line is as good as known."""
        return self.first_line**8


#: The settings that lie between 0 and 1, and those that must be above 0.
CHANCES = (
    *("threshold", "steady", "recovery", "slip_chance", "excursion_memory", "learning"),
    *("first_line", "early_sweep", "sweep_up", "restless_learning"),
)
POSITIVE = (
    *("offset_sd", "noise", "least_noise", "tails", "sweep_softness", "margin"),
    *("step", "step_width", "jump"),
)
FROM_ANYWHERE: dict[str, Any] = {"first_line": 0.3}
#: Settings of earlier versions that made no difference. They are accepted, and ignored.
RETIRED = (
    *("pull", "saccade_wander", "patch_fading_along", "kind_offset", "step_noise", "step_down"),
    *("jump_after_loss", "glance_after_end"),
)
#: The defaults of version 0.3 that have changed, which its logs hold beside the user's own choices.
EARLIER_DEFAULTS = {"offset_sd": (0.0405,), "skip": (0.00254, 0.02), "glance_again": (0.558,)}

_ERRORS = ("slope_sd", "bend_sd", "stretch_sd", "patch_sd", "tilt_sd", "excursion_sd", "slip")
_HABITS = ("blink_noise", "learning", "first_line")
#: For a pointer: it is where it says, and goes wherever it likes.
WITHOUT_DRIFT = {
    **dict.fromkeys((*_ERRORS, *_HABITS, "wander", "slip_chance"), 0.0),
    **{"offset_sd": 0.001, "noise": 0.13, "least_noise": 0.13, "step": 0.5, "jump": 0.5},
    "eagerness": 1.0,
}
