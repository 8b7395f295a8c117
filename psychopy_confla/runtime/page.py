"""Gets a page and its displays ready, ahead of the trial where it can."""

import warnings
from collections.abc import Sequence
from typing import Any

from psychopy_confla.core.layout import Layout
from psychopy_confla.runtime.observer import TrialObserver
from psychopy_confla.text.pages import MARK, wrap_right_to_left
from psychopy_confla.text.textbox import textbox_layout


def read_page(textbox: Any, observers: Sequence[TrialObserver]) -> Layout:
    if isinstance(textbox, Layout):
        return textbox
    for observer in observers:
        observer.before_layout()
    wrap_right_to_left(textbox)
    layout = textbox_layout(textbox)
    if mark := MARK.search(" ".join(line.text for line in layout.lines)):
        warnings.warn(
            f"The text shows {mark[0]} as it is written. To change a preview into its target, add "
            "a boundary display (in a script, make a BoundaryChange before start()).",
            stacklevel=2,
        )
    return layout


class ReadyPage:
    """A page whose displays have been set up. Any change to it means doing that again."""

    def __init__(
        self, number: int, layout: Layout, textbox: Any, observers: Sequence[TrialObserver]
    ) -> None:
        self.layout, self._number = layout, number
        self._vertices, self._displays = _vertices(textbox), _settings(observers)

    def still_holds(self, number: int, textbox: Any, observers: Sequence[TrialObserver]) -> bool:
        same_text = _vertices(textbox) is self._vertices
        return same_text and (number, _settings(observers)) == (self._number, self._displays)


def _vertices(textbox: Any) -> object:
    """A TextBox2 makes these anew whenever it is changed or moved."""
    return getattr(textbox, "verticesPix", textbox)


def _settings(observers: Sequence[TrialObserver]) -> list[tuple[TrialObserver, str]]:
    return [
        (each, repr({name: value for name, value in vars(each).items() if name[0] != "_"}))
        for each in observers
    ]
