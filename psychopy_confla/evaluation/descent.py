"""Fits the drift model's settings by gradient descent, running its own filter under JAX."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from psychopy_confla.core.drift.line_filter import Belief, LineFilter, Start, Step
from psychopy_confla.core.drift.maths import Array, Maths, Number
from psychopy_confla.core.drift.page import Extent, Gaze, PageShape, Window
from psychopy_confla.core.drift.ruler import Ruler
from psychopy_confla.core.drift.settings import CHANCES, FROM_ANYWHERE, DriftSettings
from psychopy_confla.evaluation.trials import OFF_TEXT, Labelled


def _where(condition: Number, one: Any, other: Any) -> Any:
    return jax.tree.map(functools.partial(jnp.where, condition), one, other)


# In single precision, the gradients of very slight hypotheses overflow.
jax.config.update("jax_enable_x64", True)
_JAX = Maths(
    arrays=jnp,
    # JAX's own is slow on stacks of small matrices.
    matmul=lambda left, right: (left[..., None] * right[..., None, :, :]).sum(axis=-2),
    rows=lambda record, stack: lambda index: record(*jnp.asarray(stack)[index]),
    cached=lambda function: function,
    choose=lambda condition, usual, otherwise: _where(condition, usual, otherwise()),
    numbers=tuple,
    number=lambda value: value,
    exp=jnp.exp,
    logistic=jax.nn.sigmoid,
    clip=jnp.clip,
    bisect=lambda borders, value: (borders <= value).sum(),
)
# Settings that say what is wanted of the model, or matter at moments too rare to steer a fit.
_NOT_FITTED = (
    *("threshold", "eagerness", "first_line", "top_offset_sd", "text_reach", "least_noise"),
    *("stretch_sd", "kind_stretch", "large_offset_slip", "slip_chance", "skip"),
)
# Trials are laid end to end in strips of fixations, of which each step takes several.
_STRIP, _STRIPS = 512, 16
# The rate of descent, and the most that a strip's gradient may be, in medians.
_RATE, _CLIPPED = 0.04, 30.0
# A trial counts by the square root of its length, if it has this many fixations or more.
_SHORT_TRIAL = 50
# Added to each probability, since some labels are wrong.
_DOUBT = 0.003
# Weights in the loss: the first fixation of a look at another line, the answers after smoothing,
# and the pull towards the starting values.
_MOVED, _SMOOTHED, _STAYING_NEAR = 3.0, 0.5, 2e-4


class _Strip(NamedTuple):
    """An entry for each fixation."""

    page: Array
    gaze: Gaze
    opens: Array
    anywhere: Array
    line: Array
    weight: Array
    moved: Array


def descend(
    trials: Sequence[Labelled], start: DriftSettings, steps: Iterable[float]
) -> dict[str, Any]:
    """The fitted settings, to three digits. ``steps`` rise from 0 to 1; each takes a few trials."""
    pages, strips = _pack(trials)
    origin = values = {
        name: jnp.log(jnp.array(value) / (1 - value if name in CHANCES else 1))
        for name, value in asdict(start).items()
        if name not in _NOT_FITTED
    }
    optimiser = optax.adam(_RATE)
    state, chance = optimiser.init(values), np.random.default_rng(0)
    for done in steps:
        chosen = chance.choice(len(strips.line), _STRIPS)
        batch = jax.tree.map(lambda each, chosen=chosen: each[chosen], strips)
        changes, state = optimiser.update(_gradient(values, origin, start, pages, batch), state)
        slowing = (1 + math.cos(math.pi * done)) / 2
        values = {name: values[name] + slowing * changes[name] for name in values}
    return {name: _rounded(each) for name, each in _natural(values).items()}


def _rounded(values: Array) -> Any:
    return tuple(map(_rounded, values)) if values.ndim else float(f"{values:.3g}")


def _natural(values: dict[str, Array]) -> dict[str, Array]:
    return {k: jax.nn.sigmoid(v) if k in CHANCES else jnp.exp(v) for k, v in values.items()}


@functools.partial(jax.jit, static_argnames="start")
def _gradient(
    values: dict[str, Array],
    origin: dict[str, Array],
    start: DriftSettings,
    pages: PageShape,
    batch: _Strip,
) -> dict[str, Array]:
    def loss(values: dict[str, Array], strip: _Strip) -> Number:
        return _loss(replace(start, **_natural(values)), pages, strip) / batch.weight.sum()

    gradients = jax.vmap(jax.grad(loss), in_axes=(None, 0))(values, batch)
    # A trial on the edge between two locks has a huge gradient, which would drown the others.
    sizes = jax.vmap(optax.global_norm)(gradients)
    shares = jnp.minimum(1, _CLIPPED * jnp.median(sizes) / (sizes + 1e-30))
    return {
        name: shares.dot(gradients[name]) + _STAYING_NEAR * (values[name] - origin[name])
        for name in values
    }


def _loss(settings: DriftSettings, pages: PageShape, strip: _Strip) -> Number:
    """How little probability the true lines get, live and after smoothing."""

    unknown = Start(0.0, 0.0, False, settings.noise)

    def filter_for(row: _Strip) -> LineFilter:
        first_line = jnp.where(row.anywhere, FROM_ANYWHERE["first_line"], settings.first_line)
        page = jax.tree.map(lambda each: each[row.page], pages)
        return LineFilter(_JAX, replace(settings, first_line=first_line), page)

    def forwards(belief: Belief, row: _Strip) -> tuple[Belief, Step]:
        model = filter_for(row)
        belief = _where(row.opens, model.start(unknown), belief)
        return model.advance(belief, row.gaze)

    def backwards(hindsight: Array, entry: tuple[Step, Array, Array]) -> tuple[Array, Array]:
        step, closes, at_end = entry
        step, earlier = any_filter.look_back(step, jnp.where(closes, at_end, hindsight))
        return earlier, step.slots

    def surprise(step: Step, slots: Array, row: _Strip) -> Number:
        window = Window(*pages.windows[row.page, step.window])
        on_true_line = window.is_line * (window.line == row.line)
        true = jnp.where(row.line == OFF_TEXT, 1 - window.is_line, on_true_line)
        return -jnp.log(slots.dot(true) + _DOUBT)

    any_filter = filter_for(jax.tree.map(lambda each: each[0], strip))
    opening = jax.tree.map(jnp.asarray, any_filter.start(unknown))
    _, steps = jax.lax.scan(forwards, opening, strip)
    at_end = jax.vmap(lambda row, step: filter_for(row).at_end(step))(strip, steps)
    closes = jnp.roll(strip.opens, -1)
    _, smoothed = jax.lax.scan(backwards, opening.weights, (steps, closes, at_end), reverse=True)
    live, final = (jax.vmap(surprise)(steps, each, strip) for each in (steps.slots, smoothed))
    live_weight = strip.weight * (1 + _MOVED * strip.moved)
    return live_weight.dot(live) + _SMOOTHED * strip.weight.dot(final)


def _pack(trials: Sequence[Labelled]) -> tuple[PageShape, _Strip]:
    """All pages, padded to one size, and strips filled with whole trials where they fit."""
    pages = [Ruler(trial.layout, trial.layout.areas).page() for trial in trials]
    most = max(len(page.windows) for page in pages)
    padded = [
        page._replace(
            extents=np.resize(
                page.extents, (max(each.blocks for each in pages), len(Extent._fields))
            ),
            windows=np.resize(page.windows, (most, *page.windows.shape[1:])),
            spans=np.resize(page.spans, (most, 2)),
            borders=np.array([*page.borders, *[np.inf] * (most - len(page.borders))]),
        )
        for page in pages
    ]
    strips: list[list[tuple[float, ...]]] = []
    for index, trial in enumerate(trials):
        rows = list(_rows(index, trial))[:_STRIP]
        roomy = next((each for each in strips if len(each) + len(rows) <= _STRIP), None)
        if roomy is None:
            strips.append(roomy := [])
        roomy += rows
    blank = (0, *Gaze(0.0, 0.0, 0.0), True, False, 0, 0.0, 0.0)
    table = np.array([each + [blank] * (_STRIP - len(each)) for each in strips], float)
    page, *seen, opens, anywhere, line, weight, moved = table.transpose(2, 0, 1)
    stacked = PageShape(*(jnp.array(np.array(each), float) for each in zip(*padded, strict=True)))
    gaze = Gaze(*seen)
    gaze = gaze._replace(block=gaze.block.astype(int))
    return stacked, _Strip(page.astype(int), gaze, opens > 0, anywhere > 0, line, weight, moved)


def _rows(index: int, trial: Labelled) -> Iterator[tuple[float, ...]]:
    ruler, last, before = Ruler(trial.layout, trial.layout.areas), None, None
    for fixation, line in trial.looks:
        weight = (line is not None) / math.sqrt(max(len(trial.lines), _SHORT_TRIAL))
        moved = before is not None and line == before - 1 != OFF_TEXT
        seen = ruler.sight(fixation, last)
        yield index, *seen.gaze, last is None, trial.begins != "top", line or 0, weight, moved
        last, before = seen, line
