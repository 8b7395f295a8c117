"""Keeps a look at something that lies over the text, such as a hint, away from the model."""

from collections import deque
from dataclasses import replace
from typing import Any

from psychopy_confla.core.areas import Cover, distance
from psychopy_confla.core.drift.model import DriftModel
from psychopy_confla.core.events import Assignment, Revision
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.paper import PaperModel


class PastCovers:
    """Stands for a ``model``, which would take such a look for reading, or for drift.

    With ``revises``, each such look has its place among the model's revisions.
    """

    def __init__(self, model: DriftModel | PaperModel, layout: Layout, revises: bool) -> None:
        self.model, self._covers, self._revises = model, _covers_of(layout), revises
        self._last: Assignment | None = None
        #: The indices of the fixations that the model has not had.
        self._left_out: list[int] = []
        self._count, self._kept_back = 0, deque[Revision]()

    def peek(self, fixation: Fixation) -> Assignment:
        return self._on_cover(fixation) or self.model.peek(fixation)

    def update(self, fixation: Fixation, revisions: Any) -> Assignment:
        index, self._count = self._count, self._count + 1
        if answer := self._on_cover(fixation):
            self._left_out.append(index)
            self._kept_back += [Revision(index, answer)] * self._revises
            return answer
        answer = self.model.update(fixation, revised := list[Revision]())
        if answer.on_text:
            self._last = answer
        if revised:
            revisions.extend(self._among_all(revised))
        return answer

    def finish(self) -> list[Revision]:
        revisions = [*self._among_all(self.model.finish()), *self._kept_back]
        self._kept_back.clear()
        return revisions

    def set_layout(self, layout: Layout) -> None:
        self._covers = _covers_of(layout)
        self.model.set_layout(uncovered(layout))

    def _on_cover(self, fixation: Fixation) -> Assignment | None:
        if last := self._last:
            for cover in self._covers:
                there = cover.is_there(fixation.start)
                if there and not distance(cover, fixation.x, fixation.y - last.drift):
                    return replace(last, line=None, on_text=False, area=cover.name)
        return None

    def _among_all(self, revised: list[Revision]) -> list[Revision]:
        merged = []
        for revision in revised:
            index = revision.index
            for each in self._left_out:
                index += each <= index
            while self._kept_back and self._kept_back[0].index < index:
                merged.append(self._kept_back.popleft())
            merged.append(Revision(index, revision.answer))
        return merged


def uncovered(layout: Layout) -> Layout:
    """The page as a model knows it."""
    areas = [area for area in layout.areas if not isinstance(area, Cover)]
    return layout if len(areas) == len(layout.areas) else layout.with_areas(areas)


def _covers_of(layout: Layout) -> list[Cover]:
    return [area for area in layout.areas if isinstance(area, Cover)]
