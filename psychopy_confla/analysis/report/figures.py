"""A trial's figures: its page with the fixations, which report.js puts on lines, and its plots."""

import json
import math
from collections.abc import Iterator, Sequence

from psychopy_confla.analysis.corrections import fixation_cells, trial_cells
from psychopy_confla.analysis.report.markup import Markup, tag
from psychopy_confla.analysis.targets import TargetResult
from psychopy_confla.core.areas import Block, bounds
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.places import Places
from psychopy_confla.files.recorded import AssignedTrial

# In lines. A line's fixations run on a track above its letters, so that both can be read.
_TRACK, _LETTERS, _LARGEST_RADIUS = -0.27, 0.2, 0.24
# Seconds at which a fixation's circle has its largest size.
_LONG = 0.5
# Most wrong lines have less confidence than this.
_DOUBTFUL = 0.9
_WIDTH, _HEIGHT = 520, 150
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 505, 10, 110


def scanpath(trial: AssignedTrial, targets: list[TargetResult]) -> Markup:
    layout, places = trial.layout, Places(trial.layout)
    # Marks are sized by the lines, unless those lie very far apart for their letters.
    unit = min(layout.pitch, 5 * layout.character_width)
    left, top, right, bottom = _view(layout, unit)
    recorded = " ".join(f"{each.x:.1f},{each.y:.1f}" for each in trial.fixations)
    return tag(
        "svg",
        *_areas(layout, unit),
        *_text(layout, places, unit),
        *(mark for target in targets for mark in _target(target, layout, places, unit)),
        *_checks(trial, unit),
        tag("path", class_="recorded saccades", d=f"M{recorded}" if recorded else None),
        tag("path", class_="assigned saccades"),
        *(_fixation(trial, index, unit) for index in range(len(trial.fixations))),
        class_="scanpath",
        viewBox=f"{left:.0f} {top:.0f} {right - left:.0f} {bottom - top:.0f}",
        tabindex=0,
        role="application",
        aria_label=f"Fixations of trial {trial.name}",
        data_cells=trial_cells(trial),
        data_status=trial.status,
        data_tracks=json.dumps((layout.centres + _TRACK * unit).round(1).tolist()),
        data_texts=json.dumps([[*bounds([e]), e.lines[0], e.lines[-1]] for e in layout.blocks]),
    )


def _view(layout: Layout, unit: float) -> tuple[float, float, float, float]:
    top, bottom, left, right = bounds((*layout.lines, *layout.areas))
    # A short text would otherwise be drawn huge.
    spare = max(1.5 * unit, (60 * layout.character_width - (right - left)) / 2)
    top = min(top - 0.6 * unit, layout.centres.min() - 1.5 * unit)
    bottom = max(bottom + 0.6 * unit, layout.centres.max() + 1.5 * unit)
    return left - spare, top, right + spare, bottom


def _areas(layout: Layout, unit: float) -> Iterator[Markup]:
    """A frame with its name round each part of a page that has several."""
    for part in layout.parts:
        top, bottom, left, right = bounds([part])
        if isinstance(part, Block):
            first, last = layout.centres[[part.lines[0], part.lines[-1]]].tolist()
            top, bottom = first - 0.5 * unit, last + 0.5 * unit
        box = {"x": left, "y": top, "width": right - left, "height": bottom - top}
        yield tag("rect", class_="area read" if isinstance(part, Block) else "area", **box)
        place = {"x": right, "y": top - 0.16 * unit, "font_size": 0.28 * unit}
        yield tag("text", part.name, class_="area-name", **place)


def _text(layout: Layout, places: Places, unit: float) -> Iterator[Markup]:
    size = min(0.5 * unit, 1.7 * layout.character_width)
    for number, line in enumerate(layout.lines):
        y = line.centre + _LETTERS * unit
        top, height = line.centre - 0.48 * unit, 0.96 * unit
        yield tag("rect", class_="band", x=line.left, y=top, width=line.width, height=height)
        margin = layout.block_of[number].left - 0.6 * unit
        label = {"x": margin, "y": line.centre, "font_size": 0.35 * unit}
        yield tag("text", number, class_="label", data_shade=number % 4, **label)
        words = enumerate(line.words, layout.first_words[number])
        boxes = [(word.text, *places.edges_of(number, index)) for index, word in words]
        for text, left, right in boxes or [(line.text, line.left, line.right)]:
            place = {"x": (left + right) / 2, "y": y, "font_size": size, "textLength": right - left}
            fit = {"lengthAdjust": "spacingAndGlyphs", "direction": "rtl" if layout.rtl else None}
            yield tag("text", text, class_="word", **place, **fit)


def _target(target: TargetResult, layout: Layout, places: Places, unit: float) -> Iterator[Markup]:
    edges = [edge for word in target.words for edge in places.edges_of(target.line, word)]
    top = layout.lines[target.line].centre - 0.48 * unit
    title = tag("title", f"{target.preview} → {target.text}: {target.problem or 'valid'}")
    if edges:
        box = {"x": min(edges), "y": top, "width": max(edges) - min(edges), "height": 0.96 * unit}
        yield tag("rect", title, class_="target invalid" if target.problem else "target", **box)
    if target.boundary_x is not None:
        top = layout.lines[target.boundary_line].centre - 0.55 * unit
        stroke = f"M{target.boundary_x:.1f} {top:.1f}v{1.1 * unit:.1f}"
        yield tag("path", class_="boundary", d=stroke)


def _checks(trial: AssignedTrial, unit: float) -> Iterator[Markup]:
    """A cross on the target, with a stroke to where gaze rested."""
    for check in trial.logged.details("drift_check"):
        arm, centre = round(0.2 * unit), f"M{check['x']:.1f} {check['y']:.1f}"
        error = f"{check['error_x'] or 0:.1f} {check['error_y'] or 0:.1f}"
        path = f"{centre}m{-arm} 0h{2 * arm}{centre}m0 {-arm}v{2 * arm}{centre}l{error}"
        yield tag("path", tag("title", "The check before the text"), class_="check", d=path)


def _fixation(trial: AssignedTrial, index: int, unit: float) -> Markup:
    fixation, final = trial.fixations[index], trial.final[index]
    line, seconds = final.final_line if final else None, fixation.end - fixation.start
    radius = _LARGEST_RADIUS * unit * math.sqrt(min(max(seconds / _LONG, 0.15), 1))
    about = f"Fixation {index}, {1000 * seconds:.0f} ms"
    if final and final.area and not final.on_text:
        about += f", on {final.area}"
    elif final and index not in trial.corrected:
        about += f", confidence {final.confidence:.2f}"
    unsure = final and (final.deferred or (final.on_text and final.confidence < _DOUBTFUL))
    x, y, dot = fixation.x, fixation.y, 0.1 * unit
    mark = tag("circle", r=radius), tag("text", index, font_size=0.19 * unit)
    return tag(
        "g",
        tag("title", about),
        tag("rect", class_="recorded", x=x - dot / 2, y=y - dot / 2, width=dot, height=dot),
        tag("g", *mark, class_="mark", transform=f"translate({x:.1f} {y:.1f})"),
        class_="fixation unsure" if unsure else "fixation",
        data_x=x,
        data_y=y,
        data_line=line,
        data_model_line=trial.corrected.get(index, line),
        data_cells=fixation_cells(trial, index),
    )


def plots(trial: AssignedTrial) -> Markup | None:
    """The confidence and the drift with which each fixation was first answered."""
    scored = [pair for pair in zip(trial.fixations, trial.answers, strict=True) if pair[1]]
    scored = [(e, answer) for e, answer in scored if answer and (answer.on_text or not answer.area)]
    if not scored:
        return None
    zero = scored[0][0].start if trial.onset is None else trial.onset
    times = [max(fixation.start - zero, 0) for fixation, _ in scored]
    confidences = [answer.confidence for _, answer in scored if answer]
    drifts = [answer.drift / trial.layout.pitch for _, answer in scored if answer]
    most = math.ceil(max(1, *map(abs, drifts)))
    confidence = _plot(times, confidences, "Confidence", (0, 0.5, 1))
    drift = _plot(times, drifts, "Drift down (lines)", (most, 0, -most))
    return tag("div", confidence, drift, class_="plots")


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
    marks = "".join(f"M{x(time):.1f} {_BOTTOM}v4" for time in seconds)
    axes = f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}{marks}"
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
