"""Disappearing text: each word goes once it has been fixated for a moment."""

from collections.abc import Sequence
from typing import Any

from psychopy_confla.core.events import Event, Trial
from psychopy_confla.core.gaze import Record
from psychopy_confla.displays.base import Display, glyphs_of
from psychopy_confla.displays.masks import check_mask, chosen_masks, mask_layer
from psychopy_confla.errors import require_number
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.text.glyphs import quads_of

# Anything longer was surely meant as milliseconds.
_LONGEST = 5.0


class DisappearingText(Display):
    """Masks the fixated word ``after`` so many seconds on it, until the eye leaves that word."""

    def __init__(self, reader: LineTracker, *, after: float = 0.06, mask: str = "blank") -> None:
        what = "The time until a word goes, in seconds (0.06 is 60 ms),"
        self._after = require_number(what, after, least=0, most=_LONGEST)
        self._mask = check_mask(mask)
        super().__init__(reader, after=after, mask=mask)

    def trial_started(self, trial: Trial) -> None:
        self._glyphs = glyphs = glyphs_of(self._reader)
        self._layout = trial.layout
        masks = chosen_masks(glyphs, self._mask, True, trial.number)
        self._layer = mask_layer(glyphs, masks, self._warn)
        self._quads = [
            quads_of(
                [e for e in row if word.left <= e.character.left <= e.character.right <= word.right]
            )
            for row, line in zip(glyphs.lines, trial.layout.lines, strict=True)
            for word in line.words
        ]
        self._gone: int | None = None
        self._word_time = 0.0

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        if (word := self._word_to_hide()) == self._gone or not self._glyphs:
            return
        self._gone = word
        self._layer.shown[:] = False
        if word is not None:
            self._layer.shown[self._quads[word]] = True
        self._glyphs.send()
        fixation = self._reader.fixation if self._aim.landed else None
        self._log_at_flip(word_index=word, landed=fixation.start if fixation else None)

    def _word_to_hide(self) -> int | None:
        reader, aim = self._reader, self._aim
        word, step = reader.word_index, max(reader.word_time - self._word_time, 0)
        self._word_time = reader.word_time
        if aim.line is None or reader.deferred:
            return None
        if not aim.landed:
            return self._gone if self._layout.word_at(aim.line, aim.x) == self._gone else None
        # This frame is seen only at its flip. PsychoPy may assume too slow a monitor.
        due = reader.word_time + min(_until_flip(reader.win), step) >= self._after
        return word if due or word == self._gone else None


def _until_flip(win: Any) -> float:
    try:
        return float(win.getFutureFlipTime(clock="now"))
    except IndexError:  # The window has yet to flip for the first time.
        return 0.0
