"""The boundary paradigm: a preview turns into its target as the eye crosses towards it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.core.events import Event, Landing, Trial
from psychopy_confla.core.gaze import Record
from psychopy_confla.core.layout import Layout
from psychopy_confla.core.trigger import Trigger
from psychopy_confla.displays.base import Display, glyphs_of
from psychopy_confla.errors import InputError
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.text.textbox import UNSPACED, Glyph, written_text

_MARK = re.compile(r"\{([^{}|]*)\|([^{}|]*)\}")


@dataclass
class _Change:
    target: str
    preview: str
    glyphs: list[Glyph]
    trigger: Trigger
    flipped: float | None = None
    next_fixation: float | None = None

    def result(self) -> dict[str, Any]:
        flipped, landed = self.flipped, self.next_fixation
        return {
            "target": self.target,
            "preview": self.preview,
            "line": self.trigger.line,
            "crossed": self.trigger.crossed,
            "flipped": flipped,
            "next_fixation": landed,
            "in_time": flipped is not None and landed is not None and flipped <= landed,
        }


class BoundaryChange(Display):
    """Changes each ``{preview|target}`` marked in the text, and each of ``targets``.

    ``targets`` and ``previews`` are words separated by semicolons, and may be set before each
    trial. The boundary lies at the end of the word before the target.
    """

    def __init__(self, reader: LineTracker, *, targets: str = "", previews: str = "") -> None:
        self.targets, self.previews = targets, previews
        self._changes: list[_Change] = []
        self._marked: list[tuple[str, str, int]] = []
        self._unmarked = ""
        super().__init__(reader)

    @property
    def results(self) -> list[dict[str, Any]]:
        """For each target: when gaze crossed, when the screen flipped, and whether in time."""
        return [change.result() for change in self._changes]

    def before_layout(self) -> None:
        textbox = self._reader.textbox
        text = written_text(textbox)
        # The same page again, with its marks gone, keeps its targets.
        if text.split() == self._unmarked.split():
            return
        self._marked = [
            (mark[2], mark[1], _MARK.sub(r"\2", text[: mark.start()]).count(mark[2]))
            for mark in _MARK.finditer(text)
        ]
        self._unmarked = _MARK.sub(r"\2", text)
        if self._marked:
            textbox.text = self._unmarked

    def trial_started(self, trial: Trial) -> None:
        self._glyphs = glyphs_of(self._reader)
        page = "\n".join(line.text for line in trial.layout.lines)
        wanted = []
        for target, preview, earlier in self._marked:
            places = [found.start() for found in re.finditer(re.escape(target), page)]
            wanted.append((target, preview, places[earlier : earlier + 1]))
        targets, previews = _split(self.targets), _split(self.previews)
        if len(targets) != len(previews):
            raise InputError(f"Give one preview for each target: {targets} has {previews}.")
        for target, preview in zip(targets, previews, strict=True):
            word = rf"(?<![^\W{UNSPACED}]){re.escape(target)}(?![^\W{UNSPACED}])"
            wanted.append((target, preview, [found.start() for found in re.finditer(word, page)]))
        self._changes = [self._prepare(trial.layout, page, *each) for each in wanted]

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        reader = self._reader
        line, fixation = None if reader.deferred else reader.line, reader.fixation
        for change in self._changes:
            if change.trigger.fires(records) and self._glyphs:
                self._glyphs.show_target(change.glyphs)
                reader.win.callOnFlip(self._flipped, change)
            change.trigger.arm(line, fixation)
            crossed = change.trigger.crossed
            for event in events:
                waiting = crossed is not None and change.next_fixation is None
                if waiting and isinstance(event, Landing) and event.fixation.end >= (crossed or 0):
                    change.next_fixation = event.fixation.start

    def trial_ended(self, trial: Trial) -> None:
        super().trial_ended(trial)
        for index, result in enumerate(self.results):
            self._reader.summary.update({f"boundary{index}_{key}": result[key] for key in result})
            if self._reader.log:
                self._reader.log.note("boundary", result["crossed"] or now(), **result)

    def _flipped(self, change: _Change) -> None:
        change.flipped = now()
        self._reader.source.mark(f"BOUNDARY {change.target}", change.flipped)
        if self._reader.log:
            self._reader.log.note("display_change", change.flipped, target=change.target)

    def _prepare(
        self, layout: Layout, page: str, target: str, preview: str, places: list[int]
    ) -> _Change:
        assert self._glyphs
        if len(preview) != len(target) or not target:
            raise InputError(f"Give {target!r} a preview of as many letters, not {preview!r}.")
        if len(places) != 1:
            raise InputError(
                f"The target {target!r} stands {len(places)} times whole on the page. "
                "Keep it on one line, and mark the one meant as {preview|target} in the text."
            )
        line = page.count("\n", 0, places[0])
        column = places[0] - page.rfind("\n", 0, places[0]) - 1
        glyphs = self._glyphs.lines[line]
        before = [each.character for each in glyphs[:column] if each.character.text.strip()]
        if not before:
            raise InputError(
                f"The target {target!r} begins a line, where only a return sweep could reach it. "
                "Reword the text, or change the box's width."
            )
        own, order = glyphs[column : column + len(target)], -1 if layout.rtl else 1
        self._glyphs.show_preview(own[::order], preview[::order])
        x = before[-1].left if layout.rtl else before[-1].right
        return _Change(target, preview, own, Trigger(layout, line, x))


def _split(words: Any) -> list[str]:
    return [word.strip() for word in str(words or "").split(";") if word.strip()]
