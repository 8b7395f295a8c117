"""The boundary paradigm: a preview turns into its target as the eye crosses towards it.

Marks hold until the Textbox gets a text again; lists hold until you change them. ``results``, the
log's ``boundary`` events and the columns ``reader.boundary0_…`` hold, for each target:

``valid``, ``problem``
    Whether the target can be analysed, and if not, why.
``delay``
    ``flipped`` less ``next_fixation``, in seconds. It is negative for a change during the saccade.
``target``, ``preview``, ``line``
    What stood where.
``crossed``
    The time of the sample that set off the change; empty if none did.
``flipped``
    When the flip that showed the target returned.
``next_fixation``
    When the first fixation after the crossing began.
``latest``
    The limit by which lateness was judged. It can be set from −0.5 to 0.5 s.
``in_time``
    Whether the change was valid, and even came before that fixation.
``boundary_x``
    In pixels; empty for a change during the return sweep.
``launch_x``, ``launch_line``, ``landing_x``, ``landing_line``
    The fixations before and after the crossing.
``target_left``, ``target_right``
    The target's edges, in pixels.

These are the problems:

``blink``
    The eyes were closed between the two fixations.
``no gaze``
    No samples came between them, as in a pause or while the text was hidden.
``off the text``
    The saccade set the change off, but landed away from the text.
``within a fixation``
    Gaze crept across, so the word changed in plain view.
``hook``
    The saccade passed the boundary, but came to rest short of it.
``preview fixated``
    The eye came to the target while it still showed its preview, and no saccade had set off the
    change.
``late``
    ``delay`` was more than ``latest``.
``text changed``
    The text was replaced or moved before the change was shown.
``never reached``
    The trial ended before a fixation beyond the boundary.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from psychopy_confla.core.events import Event
from psychopy_confla.core.gaze import Record
from psychopy_confla.core.layout import Layout, letters
from psychopy_confla.core.trigger import LATEST, Boundary, Trigger
from psychopy_confla.displays.masks import WIDTH_TOLERANCE
from psychopy_confla.displays.targets import Target, listed_targets, marked_targets
from psychopy_confla.errors import InputError, require_number
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.page import textboxes_of
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.text.glyphs import quads_of
from psychopy_confla.text.pages import MARK, without_regions
from psychopy_confla.text.textbox import as_drawn
from psychopy_confla.text.versions import held_text, rewrite

# So many of each target's results come first among the columns, since 0.2.0 had them there.
_FIRST_RESULTS = 7
# A set-up is too slow where this share of its first changes is late. Both count changes.
_TOO_MANY_LATE = 1 / 3
_JUDGED_FROM, _JUDGED_UNTIL = 3, 20


class _Change(NamedTuple):
    target: Target
    quads: list[int]


class BoundaryChange(Display):
    """Changes a preview into its target as the eye crosses a boundary on its way there.

    Mark each in the text as ``{preview|target}``, or list them. A boundary lies at the end of the
    word before its target, unless an earlier ``{|}`` in the text or ``boundaries`` places it.

    Args:
        reader: The LineTracker to follow. Its text must be a TextBox2.
        targets: Words of the text, in a list or separated by semicolons.
        previews: One for each target, with as many letters.
        boundaries: The word after which the boundary lies: one for each target, or one for all.
        latest: Seconds into a fixation beyond which a change is late.

    Example:
        >>> textbox.text = "They found the old {horse|house} empty."
        >>> change = BoundaryChange(reader)
        >>> reader.start()
        >>> change.results[0]["target"], change.results[0]["problem"]
        ('house', 'never reached')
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
        self.latest = _checked_latest(latest)
        self._changes: dict[Boundary, _Change] = {}
        super().__init__(reader)

    @property
    def results(self) -> list[dict[str, Any]]:
        """For each target: when and where it changed, and whether that can be analysed."""
        results = []
        for boundary, (target, _) in self._changes.items():
            result = self._trigger.result(boundary, self._latest)
            if not self._trial.steady and boundary not in self._shown_intact:
                result.update(in_time=False, valid=False, problem="text changed")
            results.append({"target": target.word, "preview": target.preview, **result})
        return results

    @property
    def places(self) -> list[Boundary]:
        """Where this page's boundaries and their targets lie."""
        return list(self._changes)

    def before_layout(self) -> None:
        for textbox in textboxes_of(self.reader):
            rewrite(textbox, MARK.sub(r"\2", held_text(textbox)))

    def trial_started(self, trial: Trial) -> None:
        self._trial, self._latest, self._changes = trial, _checked_latest(self.latest), {}
        self._layer, self._shown_intact = trial.add_layer(lowest=True), set[Boundary]()
        texts, layout, targets = trial.page.texts, trial.layout, []
        for text, block in zip(texts, layout.blocks, strict=True):
            text.marks_used = True
            # The marks in the text belong to the reader's first boundary display.
            if not self._earlier():
                targets += marked_targets(
                    text.textbox, text.layout, without_regions(text.written), block.lines.start
                )
        listed = self.targets, self.previews, self.boundaries
        targets += listed_targets(texts[-1].textbox, layout, *listed)
        words = (word for text in texts for word in held_text(text.textbox).split())
        if stray := [word for word in words if set(word) & set("{|}")]:
            remedy = "If it is meant as a target, write it as {preview|target}."
            trial.warn(self, f"{stray[0]!r} is shown as it is written. {remedy}")
        self._changes = dict(map(self._prepare, targets))
        self._trigger = Trigger(layout, self._changes)
        trial.page.letters.send()

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        for boundary in self._trigger.take(events):
            self._layer.shown[self._changes[boundary].quads] = False
            self._trial.page.letters.send()
            self._trial.at_flip(boundary, functools.partial(self._flipped, boundary))

    def trial_ended(self, trial: Trial) -> None:
        results, first = self.results, sum(len(each.places) for each in self._earlier())
        parts = slice(_FIRST_RESULTS), slice(_FIRST_RESULTS, None)
        for part, (index, result) in itertools.product(parts, enumerate(results, first)):
            trial.summary |= {f"boundary{index}_{key}": result[key] for key in list(result)[part]}
        for result in results:
            trial.note("boundary", result["crossed"], result)
        self._judge_set_up(results)

    def _earlier(self) -> list["BoundaryChange"]:
        before = itertools.takewhile(lambda each: each is not self, self._trial.displays)
        return [each for each in before if isinstance(each, BoundaryChange)]

    def _flipped(self, boundary: Boundary, flip: float) -> None:
        boundary.flipped, word = flip, self._changes[boundary].target.word
        if not self._trial.page.changes:
            self._shown_intact.add(boundary)
        self._trial.note("display_change", flip, {"target": word})
        self._trial.session.marker.mark(self._trial, f"BOUNDARY {word}", flip)

    def _prepare(self, target: Target) -> tuple[Boundary, _Change]:
        page, layout = self._trial.page, self._trial.layout
        line, column = target.start
        index, row = page.letters.places[line]
        textbox, glyphs = page.texts[index].textbox, page.texts[index].glyphs
        word, preview = (as_drawn(textbox, each) for each in (target.word, target.preview))
        glyphs.require(preview)
        share = glyphs.width(preview) / glyphs.width(word)
        if abs(share - 1) > WIDTH_TOLERANCE:
            self._trial.warn(
                self,
                f"The preview {target.preview!r} is {share:.0%} "
                f"as wide as {target.word!r}, which readers can see. Use a monospaced font, such "
                "as JetBrains Mono or Courier New, or letters of like widths.",
            )
        span = slice(column, column + len(letters(word)))
        part, own = self._layer.parts[index], page.letters.lines[line][span]
        glyphs.set_word(part, glyphs.lines[row][span], letters(preview), layout.rtl)
        self._layer.shown[quads_of(own)] = True
        left, right = min(e.character.left for e in own), max(e.character.right for e in own)
        boundary = Boundary(*_boundary_at(layout, *target.boundary), line, left, right)
        return boundary, _Change(target, quads_of(own))

    def _judge_set_up(self, results: list[dict[str, Any]]) -> None:
        late = self._trial.session.late_changes
        new = [each["problem"] == "late" for each in results if each["problem"] in (None, "late")]
        if not new or len(late) >= _JUDGED_UNTIL:
            return
        late += new
        if len(late) >= _JUDGED_FROM and sum(late) > _TOO_MANY_LATE * len(late):
            self._trial.warn(
                self,
                f"{sum(late)} of the first {len(late)} changes came over {self._latest:g} s "
                "into the next fixation: this tracker and monitor are too slow for the boundary "
                "paradigm. Use 144 frames a second or more, 500 samples a second or more, and "
                "'Read gaze late' (read_late=True).",
            )


def _checked_latest(latest: Any) -> float:
    what = "The latest change, in seconds (0.01 is 10 ms),"
    return require_number(what, latest, least=-0.5, most=0.5)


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
