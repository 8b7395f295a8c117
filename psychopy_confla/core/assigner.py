"""Assigns fixations to lines, one at a time, with either model."""

import math
import sys
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from psychopy_confla.core.areas import Area
from psychopy_confla.core.covers import PastCovers, uncovered
from psychopy_confla.core.drift.model import DriftModel
from psychopy_confla.core.drift.settings import (
    CHANCES,
    EARLIER_DEFAULTS,
    FROM_ANYWHERE,
    POSITIVE,
    RETIRED,
    DriftSettings,
)
from psychopy_confla.core.events import Assignment, DriftPrior, Revision
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.paper import PRESETS, PaperModel, PaperSettings, check_page
from psychopy_confla.errors import InputError, require_choice, require_number

MODELS = ("drift", "paper")
BEGINNINGS = ("top", "anywhere")
_DEFAULT_PIXELS_PER_CM = 36.0
_FARTHEST_PIXEL = 1e9
_POSITIVE = ("sigma_scale", *POSITIVE)
_CHANCES = ("vote_share", "vote_weight", *CHANCES)


class LineAssigner:
    """Answers each fixation at once, from the past alone. It needs no PsychoPy.

    Args:
        layout: The page.
        model: "drift" or "paper".
        lookahead: After how many more fixations each answer is revised: see ``take_revisions``.
        settings: Changes to the model's settings, by name. The manual lists them.
        prior: What the last trial's ``carry`` gave.
        pixels_per_cm: The screen's, for the paper's limit on speed. The default is 36.
        begins: Where reading starts: "top" or "anywhere".

    Example:
        >>> assigner = LineAssigner(Layout([Line(100, 160, 300, 900), Line(160, 220, 300, 900)]))
        >>> assigner.update(Fixation(x=320, y=138, start=0.0, end=0.2)).line
        0
    """

    def __init__(
        self,
        layout: Layout,
        model: str = "drift",
        *,
        lookahead: int = 0,
        settings: Mapping[str, Any] | None = None,
        prior: DriftPrior | None = None,
        pixels_per_cm: float | None = None,
        begins: str = "top",
    ) -> None:
        if not isinstance(layout, Layout):
            raise InputError(f"Give the lines as Layout([Line(...), ...]), not {layout!r}.")
        require_choice("model", model, MODELS)
        require_choice("beginning", begins, BEGINNINGS)
        if model == "paper":
            check_page(uncovered(layout))
        self.layout, self._name, self._prior, self._begins = layout, model, prior, begins
        self._lookahead = int(require_number("lookahead", lookahead, least=0))
        self._pixels_per_cm = require_number(
            "pixels_per_cm", pixels_per_cm or _DEFAULT_PIXELS_PER_CM, above=0
        )
        self._settings = _read_settings(model, begins, dict(settings or {}), self._lookahead)
        self._model = self._build(self._settings, self._lookahead)
        self._revisions: deque[Revision] = deque()

    def update(self, fixation: Fixation) -> Assignment:
        """Score a finished fixation, and learn from it."""
        _check(fixation)
        return self._model.update(fixation, self._revisions)

    def peek(self, fixation: Fixation) -> Assignment:
        """Score a fixation in progress, changing nothing."""
        _check(fixation)
        return self._model.peek(fixation)

    def rehearse(self, ending: Fixation | None, coming: Fixation | None) -> None:
        """Do a little of ``update(ending)`` and then of ``peek(coming)``, changing no answer."""
        if isinstance(model := self._model.model, DriftModel):
            model.rehearse(ending, coming)

    def show(self, areas: Iterable[Area], hidden: Collection[str], time: float) -> None:
        """From this ``time`` on, just these ``areas`` are there, and no text in ``hidden``."""
        self.layout = self.layout.showing(areas, hidden, time)
        self._model.set_layout(self.layout)

    def take_revisions(self) -> list[Revision]:
        """The revised answers since the last call, each with its fixation's index."""
        taken = list(self._revisions)
        self._revisions.clear()
        return taken

    def finish(self) -> None:
        """End the trial, so that the last revisions can be taken."""
        self._revisions.extend(self._model.finish())

    def assign_all(self, fixations: Iterable[Fixation]) -> list[Assignment]:
        """Run a fresh assigner through a trial's fixations, for the last answer on each."""
        answers = [self.update(fixation) for fixation in fixations]
        self.finish()
        for revision in self.take_revisions():
            answers[revision.index] = revision.answer
        return answers

    def smooth(self, fixations: Iterable[Fixation]) -> list[Assignment]:
        """Answers for a whole trial's fixations, each in the light of all. Changes nothing."""
        settings = self._settings
        if isinstance(settings, PaperSettings):
            settings = replace(settings, segment=0, segment_seconds=0.0, overlap=0)
        model = self._build(settings, sys.maxsize)
        for fixation in fixations:
            _check(fixation)
            model.update(fixation, None)
        return [revision.answer for revision in model.finish()]

    def carry(self) -> DriftPrior | None:
        """What was learnt of the drift, as the next trial's ``prior``."""
        return self._model.model.carry()

    def describe(self) -> dict[str, Any]:
        """Plain data from which ``from_description`` makes an assigner that answers the same."""
        return {
            "model": self._name,
            "lookahead": self._lookahead,
            "settings": asdict(self._settings),
            "prior": asdict(self._prior) if self._prior else None,
            "pixels_per_cm": self._pixels_per_cm,
            "begins": self._begins,
        }

    @classmethod
    def from_description(cls, layout: Layout, description: Mapping[str, Any]) -> "LineAssigner":
        """An assigner for this layout, from the description that ``describe`` gave."""
        prior = description["prior"] and DriftPrior(**description["prior"])
        return cls(layout, **{**description, "prior": prior})

    def _build(self, settings: Any, lookahead: int) -> PastCovers:
        page = uncovered(self.layout)
        model = (
            PaperModel(page, settings, self._pixels_per_cm)
            if isinstance(settings, PaperSettings)
            else DriftModel(page, settings, self._prior, lookahead)
        )
        return PastCovers(model, self.layout, lookahead > 0)


def live_and_final(
    assigner: LineAssigner, fixations: Sequence[Fixation]
) -> tuple[list[Assignment], list[Assignment]]:
    """What ``assign_all`` and ``smooth`` give, from one pass of the filter where that will do."""
    about = assigner.describe()
    if about["model"] == "paper" or about["lookahead"]:
        return assigner.assign_all(fixations), assigner.smooth(fixations)
    whole = LineAssigner.from_description(assigner.layout, {**about, "lookahead": sys.maxsize})
    live = [whole.update(fixation) for fixation in fixations]
    whole.finish()
    return live, [revision.answer for revision in whole.take_revisions()]


def changed_settings(description: Mapping[str, Any]) -> dict[str, Any]:
    """Settings that were not the defaults; none before 0.3, whose model was another."""
    model, begins = description["model"], description.get("begins", "top")
    usual = asdict(_read_settings(model, begins, {}, description["lookahead"]))
    given = description["settings"]
    if model == "drift" and "eagerness" not in given:
        return {}
    earlier = EARLIER_DEFAULTS if given.keys() != usual.keys() else {}
    return {
        name: value
        for name, value in given.items()
        if name in usual and value not in earlier.get(name, ())
        if not np.array_equal(value, usual[name])
    }


def _check(fixation: Fixation) -> None:
    placed = abs(fixation.x) + abs(fixation.y) < _FARTHEST_PIXEL
    if not (placed and math.isfinite(fixation.start + fixation.end)):
        raise InputError(f"{fixation} has no usable position or time. Leave lost gaze out.")


def _read_settings(model: str, begins: str, given: dict[str, Any], lookahead: int) -> Any:
    defaults: Any = DriftSettings(**({} if begins == "top" else FROM_ANYWHERE))
    if model == "paper":
        preset = str(given.pop("preset", "1"))
        require_choice("preset", preset, PRESETS)
        window = {"segment": lookahead + 1, "overlap": lookahead} if lookahead else {}
        defaults, given = PaperSettings(), {**PRESETS[preset], **window, **given}
    else:
        given = {name: value for name, value in given.items() if name not in RETIRED}
    known = asdict(defaults)
    for name, value in given.items():
        require_choice(f"setting of the {model} model", name, known)
        given[name] = _read_setting(name, value, known[name])
    return replace(defaults, **given)


def _read_setting(name: str, value: Any, usual: Any) -> Any:
    if isinstance(usual, tuple):
        if not isinstance(value, list | tuple) or len(value) != len(usual):
            raise InputError(f"{name} must be a list of {len(usual)} numbers, not {value!r}.")
        return tuple(require_number(name, each, above=0) for each in value)
    above, most = 0 if name in _POSITIVE else -math.inf, 1 if name in _CHANCES else math.inf
    return type(usual)(require_number(name, value, above=above, least=0, most=most))
