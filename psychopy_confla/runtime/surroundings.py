"""The stimuli round a page's texts, as areas that come, move and go."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from psychopy_confla import patches
from psychopy_confla.clock import now
from psychopy_confla.core.areas import Area
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, warn
from psychopy_confla.text import stimuli

# Seconds. What changes again within this time is in motion, as a gaze cursor is, and is no area.
_STILL = 0.2
# In characters. What is thinner, such as a rule under a title, cannot be looked at by itself.
_THINNEST = 0.5


def listed(value: Any) -> list[Any]:
    """One thing or several, as a list."""
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def check_areas(areas: Any) -> None:
    for each in listed(areas):
        if not (isinstance(each, Area) or stimuli.is_stimulus(each)):
            raise InputError(
                f"{each!r} cannot be an area. Give the stimulus itself rather than its name, "
                "or an Area(name, top, bottom, left, right)."
            )


def own_names(things: Iterable[Any], taken: Iterable[str] = ()) -> Iterator[str]:
    """The name of each stimulus, with a number where it would not be the only one."""
    used = set(taken)
    for thing in things:
        name = wanted = str(getattr(thing, "name", "") or "").strip() or type(thing).__name__
        count = 1
        while name in used:
            name = f"{wanted} {(count := count + 1)}"
        used.add(name)
        yield name


class _Watched:
    """A stimulus, and its area while it stands still beside the text."""

    def __init__(self, stimulus: Any, name: str, layout: Layout) -> None:
        self.stimulus, self.name, self._layout = stimulus, name, layout
        self.drawn, self.shown, self._measured = False, True, False
        self.area: Area | None = None
        self._placing: object = None
        self._changed, self._lost = -math.inf, False
        self._locate()

    def note_drawing(self) -> None:
        self.drawn = True

    def refresh(self) -> None:
        """Call after each frame that was drawn."""
        self.shown = self.drawn and getattr(self.stimulus, "opacity", 1) != 0
        self.drawn = False
        if self.shown:
            self._locate()

    def _locate(self) -> None:
        try:
            if not self._lost:
                self._follow()
        except Exception as error:  # A study must not end for a stimulus of an unknown kind.
            self.area, self._lost = None, True
            warn(
                f"{self.name} is no area, as its place is unknown ({error!r}). Give it as an Area."
            )

    def _follow(self) -> None:
        first, rested = self._placing is None, now() - self._changed >= _STILL
        if (placing := stimuli.placing(self.stimulus)) != self._placing:
            self._placing, self.area, self._measured = placing, None, False
            self._changed = self._changed if first else now()
        if rested and not self._measured:
            self._measure()

    def _measure(self) -> None:
        self._measured, least = True, _THINNEST * self._layout.character_width
        wide = (
            e for e in stimuli.outlines(self.stimulus) if min(e[1] - e[0], e[3] - e[2]) >= least
        )
        areas = self._layout.with_areas(Area(self.name, *edges) for edges in wide).areas
        self.area = next(iter(areas), None)


class Surroundings:
    """A stimulus counts as there until a frame is drawn without it."""

    def __init__(self, given: list[Any], layout: Layout) -> None:
        check_areas(given)
        self._fixed = layout.with_areas([*layout.areas, *(e for e in given if isinstance(e, Area))])
        others = list({id(e): e for e in given if not isinstance(e, Area)}.values())
        names = own_names(others, self._fixed.area_names)
        self._watched = [_Watched(*each, layout) for each in zip(others, names, strict=True)]
        self._patches: list[patches.Patch] = []

    @property
    def areas(self) -> list[Area]:
        """The areas that are on the screen now."""
        return [*self._fixed.areas, *(e.area for e in self._watched if e.shown and e.area)]

    @property
    def names(self) -> list[str]:
        """The name of all that may be an area at some time."""
        return [*self._fixed.area_names, *(each.name for each in self._watched)]

    @property
    def drawings(self) -> list[Callable[[], object]]:
        """How to draw a picture of the areas."""
        still = (e for e in self._watched if e.area and stimuli.is_still_picture(e.stimulus))
        return [each.stimulus.draw for each in still]

    def watch(self) -> None:
        """From now until ``close``, notice which of the stimuli are drawn."""
        self._patches = [patches.before_draw(e.stimulus, e.note_drawing) for e in self._watched]

    def refresh(self, text_drawn: bool) -> bool:
        """Say whether the areas have changed. That takes a frame since the last call."""
        if not (self._watched and (text_drawn or any(each.drawn for each in self._watched))):
            return False
        before = self.areas
        for each in self._watched:
            each.refresh()
        return self.areas != before

    def close(self) -> None:
        while self._patches:
            self._patches.pop().undo()
