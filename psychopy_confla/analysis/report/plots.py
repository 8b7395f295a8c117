"""Small plots of a trial over time."""

import math
from collections.abc import Sequence

from psychopy_confla.analysis.report.markup import Markup, tag
from psychopy_confla.files.recorded import AssignedTrial

_WIDTH, _HEIGHT = 520, 150
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 505, 10, 110


def plots(trial: AssignedTrial) -> Markup | None:
    """The confidence and the drift with which each fixation was first answered."""
    scored = [pair for pair in zip(trial.fixations, trial.answers, strict=True) if pair[1]]
    if not scored:
        return None
    zero = scored[0][0].start if trial.onset is None else trial.onset
    times = [max(fixation.start - zero, 0) for fixation, _ in scored]
    confidences = [answer.confidence for _, answer in scored if answer]
    drifts = [answer.drift / trial.layout.pitch for _, answer in scored if answer]
    most = math.ceil(max(1, *map(abs, drifts)))
    return tag(
        "div",
        _plot(times, confidences, "Confidence", (0, 0.5, 1)),
        _plot(times, drifts, "Drift down (lines)", (most, 0, -most)),
        class_="plots",
    )


def _plot(times: list[float], values: list[float], label: str, ticks: Sequence[float]) -> Markup:
    """``ticks`` run from the bottom to the top."""
    step = _round_step(max(*times, 1) / 8)
    steps = math.ceil(max(*times, 1) / step)

    def x(time: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * time / (steps * step)

    def y(value: float) -> float:
        return _BOTTOM + (_TOP - _BOTTOM) * (value - ticks[0]) / (ticks[-1] - ticks[0])

    seconds = [step * count for count in range(steps + 1)]
    points = " ".join(f"{x(t):.1f},{y(v):.1f}" for t, v in zip(times, values, strict=True))
    axes = f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" + "".join(
        f"M{x(t):.1f} {_BOTTOM}v4" for t in seconds
    )
    return tag(
        "svg",
        tag("path", class_="grid", d="".join(f"M{_LEFT} {y(v):.1f}H{_RIGHT}" for v in ticks)),
        tag("path", class_="axis", d=axes),
        *(tag("text", f"{value:g}", x=_LEFT - 16, y=y(value)) for value in ticks),
        *(tag("text", f"{time:g}", x=x(time), y=_BOTTOM + 13) for time in seconds),
        tag("text", "Time (s)", x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 10),
        tag("text", label, transform=f"translate(12 {(_TOP + _BOTTOM) / 2}) rotate(-90)"),
        tag("polyline", points=points),
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        aria_label=f"{label} over time",
    )


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * each for each in (1, 2, 5, 10) if power * each >= least)
