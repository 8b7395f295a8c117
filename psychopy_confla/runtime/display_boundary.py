"""The boundary paradigm: a preview stands in for a target until gaze crosses a boundary."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from psychopy_confla.clock import now
from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record
from psychopy_confla.errors import InputError
from psychopy_confla.runtime.display_canvas import Display
from psychopy_confla.runtime.display_targets import Target, find_targets, target_cells
from psychopy_confla.runtime.display_trigger import Boundary, BoundaryTrigger
from psychopy_confla.runtime.textbox import Page, rewriters, shown_text, warn_of_missing_glyphs
from psychopy_confla.runtime.textbox_quads import Quads, Stamp, advance, stamped_quads

if TYPE_CHECKING:
    from psychopy_confla.runtime.tracker import LineTracker

_COLUMNS = "target", "preview", "line", "trigger", "crossed", "flipped", "next_fixation", "in_time"


class BoundaryChange(Display):
    """Shows each target's preview until gaze passes the end of the word before it, on its line.

    Mark targets in the text as ``{target|preview}``, or map targets to previews in ``targets``,
    which may be set anew before each trial. ``changes`` holds this trial's boundaries in order.
    """

    def __init__(
        self,
        reader: "LineTracker",
        *,
        targets: Mapping[str, str] | None = None,
        name: str = "boundary",
    ) -> None:
        self.targets = targets
        self.changes: list[Boundary] = []
        self._marked = self._left_as = ""
        self._found: list[Target] = []
        self._unflipped: list[Boundary] = []
        super().__init__(reader, name)

    def attach(self) -> None:
        if self not in self._reader.observers:
            if rewriters(self._canvas.textbox):
                raise InputError("A text takes one boundary display. Give it all the targets.")
            rewriters(self._canvas.textbox).append(self._take_markup)
        super().attach()

    def remove(self) -> None:
        if self in self._reader.observers:
            rewriters(self._canvas.textbox).remove(self._take_markup)
        super().remove()

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        if fired := self._trigger.feed(records, events):
            self._unflipped += fired
            self._canvas.repaint()

    def trial_ended(self, trial: Trial) -> None:
        reader = self._reader
        for number, change in enumerate(self.changes):
            details = {**asdict(change), "in_time": change.in_time}
            if reader.log:
                reader.log.note("boundary", change.crossed or now(), display=self.name, **details)
            reader.summary.update({f"{self.name}.{number}.{key}": details[key] for key in _COLUMNS})
            if change.next_fixation is not None:
                verdict = "IN_TIME" if change.in_time else "LATE"
                reader.source.mark(f"BOUNDARY {number} {verdict}", change.next_fixation)
        if self.changes:
            reader.summary[f"{self.name}.all_in_time"] = all(each.in_time for each in self.changes)

    def _take_markup(self) -> None:
        textbox = self._canvas.textbox
        # By identity: a text that was set again, even to the same words, brings its own targets.
        if textbox.rawText is not self._left_as:
            self._marked = textbox.rawText
        plain, self._found = find_targets(self._marked, _checked(self.targets))
        if plain != textbox.rawText:
            textbox.text = plain

    def _prepare(self, page: Page, trial: Trial) -> None:
        textbox = self._canvas.textbox
        self._left_as, self._size = textbox.rawText, len(page.cells)
        self._spans = [target_cells(page, target) for target in self._found]
        pairs = list(zip(self._found, self._spans, strict=True))
        self.changes = [_boundary(page, *pair) for pair in pairs]
        stamps = [stamp for pair in pairs for stamp in self._stamps(page, *pair)]
        self._previews = stamped_quads(textbox, page, stamps)
        self._trigger, self._unflipped = BoundaryTrigger(page.layout, self.changes), []

    def _stamps(self, page: Page, target: Target, span: range) -> Iterator[Stamp]:
        """The preview, stretched or narrowed to exactly the target's room."""
        textbox = self._canvas.textbox
        letters = shown_text(textbox, target.preview)
        warn_of_missing_glyphs(textbox, letters)
        cells = sorted(span, key=lambda index: page.cells[index].left)
        pen, right = page.cells[cells[0]].left, page.cells[cells[-1]].right
        widths = [advance(textbox, letter) * textbox.letterSpacing for letter in letters]
        squeeze = (right - pen) / max(sum(widths), 1.0)
        for index, (letter, width) in enumerate(zip(letters, widths, strict=True)):
            yield Stamp(letter, cells[index * len(cells) // len(letters)], pen, squeeze)
            pen += width * squeeze

    def _paint(self, quads: Quads) -> Quads:
        previewed = np.zeros(self._size, dtype=bool)
        for change, span in zip(self.changes, self._spans, strict=True):
            # An identical preview keeps the target's own glyphs, bold or italic as they may be.
            waiting = change.crossed is None and change.preview != change.target
            previewed[span.start : span.stop] = waiting
        return quads.within(~previewed) + self._previews.within(previewed)

    def _drawn(self) -> None:
        if self._unflipped:
            self._reader.win.callOnFlip(self._time_flip, self._unflipped)
            self._unflipped = []

    def _time_flip(self, changes: Sequence[Boundary]) -> None:
        flipped = now()
        if self._reader.trial is None:
            return
        for change in changes:
            change.flipped, number = flipped, self.changes.index(change)
            self._reader.source.mark(f"BOUNDARY {number} CROSSED", change.crossed or flipped)
            self._reader.source.mark(f"BOUNDARY {number} FLIPPED", flipped)
            self._flipped({"line": change.line, "target": change.target})


def _boundary(page: Page, target: Target, span: range) -> Boundary:
    line, first = int(page.lines[span.start]), span.start
    if first == 0 or page.lines[first - 1] != line:
        warnings.warn(
            f"The target {target.text!r} begins line {line}, so no saccade along the line can "
            "cross its boundary and it will change late. Move it further into the line.",
            stacklevel=2,
        )
    elif page.cells[first - 1].text.isspace():
        first -= 1
    cell = page.cells[first]
    return Boundary(target.text, target.preview, line, cell.right if page.layout.rtl else cell.left)


def _checked(targets: Mapping[str, str] | None) -> dict[str, str]:
    """Leave out the empty cells of a conditions file, which stand for trials without a target."""
    if not isinstance(targets, Mapping | None):
        raise InputError(f"Give targets as {{'target': 'preview'}}, not {targets!r}.")
    given = {key: value for key, value in (targets or {}).items() if not _is_empty(key)}
    for target, preview in given.items():
        if _is_empty(preview):
            raise InputError(f"The target {target!r} has no preview. For a blank one, give ' '.")
    return {str(target).strip(): str(preview) for target, preview in given.items()}


def _is_empty(value: object) -> bool:
    return value is None or value == "" or (isinstance(value, float) and math.isnan(value))
