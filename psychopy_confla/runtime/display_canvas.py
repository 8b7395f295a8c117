"""What all displays share: one canvas for each text, on which they act in turn."""

from typing import TYPE_CHECKING, Any

import numpy as np

from psychopy_confla.clock import now
from psychopy_confla.core.events import Trial
from psychopy_confla.runtime.observer import TrialObserver
from psychopy_confla.runtime.textbox import Page, read_page, require_textbox
from psychopy_confla.runtime.textbox_quads import (
    Flags,
    Quads,
    draw_layers,
    layout_token,
    page_quads,
    stand_ins,
)

if TYPE_CHECKING:
    from psychopy_confla.runtime.tracker import LineTracker


class Display(TrialObserver):
    """Base of the displays. Make one before ``reader.start()``; it serves every later trial."""

    #: Displays act from the lowest stage up, so that a mask also covers a preview.
    _stage = 0
    #: Whether the plain text would give away what this display hides.
    _conceals = True

    def __init__(self, reader: "LineTracker", name: str) -> None:
        require_textbox(reader.textbox)
        self.name, self._reader = name, reader
        self._unshown: dict[str, Any] | None = None
        self._canvas = Canvas.of(reader.textbox)
        self.attach()

    def draw(self) -> None:
        """Draw the text with all its displays. The same as ``textbox.draw()``: call only one."""
        self._reader.textbox.draw()

    def attach(self) -> None:
        """Undo ``remove``, from the next trial on."""
        if self not in self._reader.observers:
            self._reader.observers.append(self)
            self._canvas.add(self)

    def remove(self) -> None:
        """Stop acting on the text. Call it between trials."""
        if self in self._reader.observers:
            self._reader.observers.remove(self)
            self._canvas.remove(self)

    def trial_started(self, trial: Trial) -> None:
        self._unshown = None
        self._canvas.prepare(self, trial)

    def _prepare(self, page: Page, trial: Trial) -> None:
        """Do all that is slow, before the first frame."""

    def _paint(self, quads: Quads) -> Quads:
        return quads

    def _faint(self) -> tuple[Flags, float] | None:
        """The cells to draw faintly, and their opacity."""
        return None

    def _draw_under(self) -> None:
        """Draw behind the text."""

    def _changed(self, **details: Any) -> None:
        """Have the text repainted, and log these details with the flip that shows it."""
        self._canvas.repaint()
        self._unshown = details

    def _drawn(self) -> None:
        if self._unshown is not None:
            self._reader.win.callOnFlip(self._flipped, self._unshown)
            self._unshown = None

    def _flipped(self, details: dict[str, Any]) -> None:
        if self._reader.log and self._reader.trial:
            self._reader.log.note("display_change", now(), display=self.name, **details)


class Canvas:
    """Takes over a TextBox2's ``draw``, so that no order of drawing can show the plain text."""

    def __init__(self, textbox: Any) -> None:
        self.textbox = textbox
        self._displays: list[Display] = []
        self._prepared: list[Display] = []
        self._trial: Trial | None = None
        self._token: object = None
        self._quads = Quads(np.zeros((0, 4, 8)), np.zeros(0, dtype=np.intp))
        self._nothing = stand_ins(textbox, self._quads)
        self._layers: list[dict[str, Any]] = []

    @classmethod
    def of(cls, textbox: Any) -> "Canvas":
        if "_confla_canvas" not in vars(textbox):
            textbox._confla_canvas = cls(textbox)
        return textbox._confla_canvas

    def add(self, display: Display) -> None:
        self._displays.append(display)
        self.textbox.draw = self._draw

    def remove(self, display: Display) -> None:
        self._displays.remove(display)
        self._prepared = [each for each in self._prepared if each is not display]
        self.repaint()
        if not self._displays:
            del self.textbox.draw

    def prepare(self, display: Display, trial: Trial) -> None:
        if trial is not self._trial:
            self._trial, self._prepared = trial, []
            self._page = read_page(self.textbox)
            self._quads = page_quads(self.textbox, self._page)
            self._token = layout_token(self.textbox)
        display._prepare(self._page, trial)
        self._prepared = sorted([*self._prepared, display], key=lambda each: each._stage)
        self.repaint()

    def repaint(self) -> None:
        self._layers = []

    def _draw(self) -> None:
        running = any(each._reader.trial is self._trial for each in self._prepared)
        ready = self._prepared if running or self._token is layout_token(self.textbox) else []
        if not running and any(each._conceals and each not in ready for each in self._displays):
            draw_layers(self.textbox, [self._nothing], lambda: None)
        elif not ready:
            type(self.textbox).draw(self.textbox)
        else:
            self._layers = self._layers or self._compose()
            draw_layers(self.textbox, self._layers, self._draw_under)
            for display in ready:
                display._drawn()

    def _draw_under(self) -> None:
        for display in self._prepared:
            display._draw_under()

    def _compose(self) -> list[dict[str, Any]]:
        quads, faint_layers = self._quads, []
        for display in self._prepared:
            quads = display._paint(quads)
        for cells, opacity in filter(None, (each._faint() for each in self._prepared)):
            if opacity > 0:
                faint_layers.append(stand_ins(self.textbox, quads.within(cells), opacity))
            quads = quads.within(~cells)
        return [stand_ins(self.textbox, quads), *faint_layers]
