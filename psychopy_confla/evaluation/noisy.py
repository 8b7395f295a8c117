"""What a slower, noisier tracker would do to fixations and to the moving window."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from psychopy_confla.core.events import Move, ScoredFixation
from psychopy_confla.evaluation.sampled import SampledPage, sampled_pages
from psychopy_confla.evaluation.scoring import Table

_EVERY = 4  # Of 250 samples a second.
# Seconds: as for the real rates, and the two samples that it takes to see a landing.
_SETTLED = 0.05 + 2 * _EVERY / 250


def noise_effects(folder: Path) -> Table:
    """The pages read aloud at 62.5 Hz with white noise added; per cent of the true fixations."""
    table: Table = [["noise, characters", "merged with a neighbour", "window moves once settled"]]
    chance = np.random.default_rng(0)
    for noise in (0, 0.3, 0.6, 0.9, 1.5):
        outcomes = []
        for page in sampled_pages(folder)["250 Hz"]:
            samples = page.samples[::_EVERY].copy()
            spread = noise * page.layout.character_width
            samples[:, :2] += chance.normal(0, spread, (len(samples), 2))
            outcomes.append(_outcomes(replace(page, samples=samples)))
        table.append([f"{noise:g}", *(100 * np.vstack(outcomes).mean(axis=0)).tolist()])
    return table


def _outcomes(page: SampledPage) -> list[tuple[bool, bool]]:
    ours = [event.fixation for event in page.events if isinstance(event, ScoredFixation)]
    moves = np.array([event.time for event in page.events if isinstance(event, Move)])
    middles = np.array([(each.start + each.end) / 2 for each, _ in page.looks])
    covered = [(middles >= each.start) & (middles <= each.end) for each in ours]
    merged = np.any([each & (each.sum() > 1) for each in covered], axis=0)
    moved = [any((moves > e.start + _SETTLED) & (moves < e.end)) for e, _ in page.looks]
    return list(zip(merged, moved, strict=True))
