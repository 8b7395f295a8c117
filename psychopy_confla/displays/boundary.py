"""The boundary paradigm: a preview turns into its target as the eye crosses towards it."""

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

from psychopy_confla.clock import now
from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record
from psychopy_confla.core.layout import Layout, letters
from psychopy_confla.core.trigger import LATEST, Boundary, Trigger
from psychopy_confla.displays.base import Display, glyphs_of
from psychopy_confla.displays.masks import WIDTH_TOLERANCE
from psychopy_confla.displays.targets import Marks, Target, listed_targets
from psychopy_confla.errors import InputError, require_number
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.text.glyphs import Glyphs, quads_of
from psychopy_confla.text.textbox import as_drawn
from psychopy_confla.text.versions import written_text

# Results that have their columns first, for every target, as in the first release.
_FIRST_RESULTS = 7
# A set-up is too slow where this share of its first changes is late. Both count changes.
_TOO_MANY_LATE = 1 / 3
_JUDGED_FROM, _JUDGED_UNTIL = 3, 20
# Whether each of a reader's first changes was late. Builder makes a new display for each trial.
_lateness: "weakref.WeakKeyDictionary[LineTracker, list[bool]]" = weakref.WeakKeyDictionary()


class _Change(NamedTuple):
    target: Target
    quads: list[int]


class BoundaryChange(Display):
    """Changes each ``{preview|target}`` marked in the text, and each of ``targets``.

    A boundary lies at the end of the word before its target, unless an earlier ``{|}`` in the
    text or a word in ``boundaries`` places it. The three lists are words separated by semicolons,
    and may be set before each trial. A change over ``latest`` seconds into a fixation is late.
    """

    def __init__(
        self,
        reader: LineTracker,
        *,
        targets: str = "",
        previews: str = "",
        boundaries: str = "",
        latest: float = LATEST,
    ) -> None:
        self.targets, self.previews, self.boundaries = targets, previews, boundaries
        what = "The latest change, in seconds (0.01 is 10 ms),"
        self._latest = require_number(what, latest, least=-0.5, most=0.5)
        self._changes: dict[Boundary, _Change] = {}
        self._marks: Marks | None = None
        super().__init__(reader, latest=self._latest)

    @property
    def results(self) -> list[dict[str, Any]]:
        """For each target: when and where it changed, and whether that can be analysed."""
        return [
            {"target": target.word, "preview": target.preview}
            | self._trigger.result(boundary, self._latest)
            for boundary, (target, _) in self._changes.items()
        ]

    @property
    def places(self) -> list[Boundary]:
        """Where this page's boundaries and their targets lie."""
        return list(self._changes)

    def before_layout(self) -> None:
        super().before_layout()
        textbox = self._reader.textbox
        text = written_text(textbox)
        # The same page again, with its marks gone, keeps its targets.
        if self._marks and text.split() == self._marks.plain.split():
            return
        self._marks = Marks(textbox, text)
        if self._marks.plain != text:
            textbox.text = self._marks.plain
        if stray := [word for word in self._marks.plain.split() if set(word) & set("{|}")]:
            self._warn(
                f"{stray[0]!r} is shown as it is written. If it is meant as a target, write it as "
                "{preview|target}."
            )

    def trial_started(self, trial: Trial) -> None:
        self._glyphs = glyphs = glyphs_of(self._reader)
        layout, lists = trial.layout, (self.targets, self.previews, self.boundaries)
        targets = self._marks.targets(layout) if self._marks else []
        targets += listed_targets(self._reader.textbox, layout, *lists)
        self._layer = glyphs.add_layer(lowest=True)
        self._changes = dict(self._prepare(glyphs, layout, target) for target in targets)
        self._trigger = Trigger(layout, self._changes)
        glyphs.send()

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        if events and self._glyphs and (fired := self._trigger.take(events)):
            for boundary in fired:
                self._layer.shown[self._changes[boundary].quads] = False
            self._glyphs.send()
            self._reader.win.callOnFlip(self._flipped, fired)

    def trial_ended(self, trial: Trial) -> None:
        results = self.results
        for part in (slice(_FIRST_RESULTS), slice(_FIRST_RESULTS, None)):
            for index, result in enumerate(results):
                columns = {f"boundary{index}_{key}": result[key] for key in list(result)[part]}
                self._reader.summary.update(columns)
        if log := self._reader.log:
            for result in results:
                log.note("boundary", result["crossed"] or now(), **result)
        try:
            self._judge_set_up(results)
        finally:
            super().trial_ended(trial)

    def _flipped(self, fired: list[Boundary]) -> None:
        time = now()
        # The flip after a trial's end, or the text's, shows something else.
        for boundary in fired if self._glyphs and self._reader.text_drawn else ():
            if change := self._changes.get(boundary):
                boundary.flipped = time
                self._reader.source.mark(f"BOUNDARY {change.target.word}", time)
                if self._reader.log:
                    self._reader.log.note("display_change", time, target=change.target.word)

    def _prepare(self, glyphs: Glyphs, layout: Layout, target: Target) -> tuple[Boundary, _Change]:
        word, preview = (as_drawn(self._reader.textbox, e) for e in (target.word, target.preview))
        glyphs.require(preview)
        if abs((share := glyphs.width(preview) / glyphs.width(word)) - 1) > WIDTH_TOLERANCE:
            self._warn(
                f"The preview {target.preview!r} is {share:.0%} "
                f"as wide as {target.word!r}, which readers can see. Use a monospaced font, such "
                "as JetBrains Mono or Courier New, or letters of like widths."
            )
        line, column = target.start
        own = glyphs.lines[line][column : column + len(letters(word))]
        glyphs.set_word(self._layer, own, letters(preview), layout.rtl)
        self._layer.shown[quads_of(own)] = True
        left, right = min(e.character.left for e in own), max(e.character.right for e in own)
        boundary = Boundary(*_boundary_at(layout, *target.boundary), line, left, right)
        return boundary, _Change(target, quads_of(own))

    def _judge_set_up(self, results: list[dict[str, Any]]) -> None:
        late = _lateness.setdefault(self._reader, [])
        new = [each["problem"] == "late" for each in results if each["problem"] in (None, "late")]
        if not new or len(late) >= _JUDGED_UNTIL:
            return
        late += new
        if len(late) >= _JUDGED_FROM and sum(late) > _TOO_MANY_LATE * len(late):
            self._warn(
                f"{sum(late)} of the first {len(late)} changes came over {self._latest:g} s "
                "into the next fixation: this tracker and monitor are too slow for the boundary "
                "paradigm. Use 144 frames a second or more, 500 samples a second or more, and "
                "'Read gaze late' (read_late=True)."
            )


def _boundary_at(layout: Layout, line: int, column: int) -> tuple[int, float | None]:
    """At the end of the last letter before this place; at a line's edge, in the sweep."""
    characters = layout.lines[line].characters
    if column == len(characters) and line + 1 < len(layout):
        return line + 1, None
    before = [each for each in characters[:column] if each.text.strip()]
    if before:
        return line, before[-1].left if layout.rtl else before[-1].right
    if line == 0:
        raise InputError(
            "A target begins the text, where no saccade leads to it. Put some words before it."
        )
    return line, None
