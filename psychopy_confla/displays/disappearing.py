"""Disappearing text: each word goes once it has been fixated for a moment."""

from collections.abc import Sequence
from typing import Any

from psychopy_confla.core.events import Event
from psychopy_confla.core.gaze import Record
from psychopy_confla.displays.masks import check_mask, chosen_masks, mask_layer
from psychopy_confla.errors import require_number
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.text.glyphs import quads_of

# Anything longer was surely meant as milliseconds.
_LONGEST = 5.0


class DisappearingText(Display):
    """Masks the fixated word after a moment, until the eye leaves that word.

    The fixated word goes at the first flip at which it has been fixated for ``after`` seconds, and
    comes back when the eye leaves it. A second fixation on the same word does not bring it back. It
    cannot go before the landing has been found, which takes about 30 ms.

    Args:
        reader: The LineTracker to follow. Its text must be a TextBox2.
        after: Seconds of fixation on a word until it goes.
        mask: What it leaves: "blank", "x", "random" or any one character.

    Example:
        >>> display = DisappearingText(reader, after=0.06)
    """

    def __init__(self, reader: LineTracker, *, after: float = 0.06, mask: str = "blank") -> None:
        self.after, self.mask = after, mask
        self._check_settings()
        super().__init__(reader)

    def trial_started(self, trial: Trial) -> None:
        self._check_settings()
        self._trial, letters = trial, trial.page.letters
        self._layer = mask_layer(trial, self, chosen_masks(letters, self.mask, True, trial.number))
        self._quads = [
            quads_of(
                [e for e in row if word.left <= e.character.left <= e.character.right <= word.right]
            )
            for row, line in zip(letters.lines, trial.layout.lines, strict=True)
            for word in line.words
        ]
        self._gone: int | None = None
        self._word_time = 0.0

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        if (word := self._word_to_hide()) == self._gone:
            return
        self._gone = word
        self._layer.shown[:] = False
        if word is not None:
            self._layer.shown[self._quads[word]] = True
        self._trial.page.letters.send()
        fixation = self.reader.fixation if self._trial.follower.aim.landed else None
        self.log_change(word_index=word, landed=fixation.start if fixation else None)

    def _check_settings(self) -> None:
        what = "The time until a word goes, in seconds (0.06 is 60 ms),"
        self.after = require_number(what, self.after, least=0, most=_LONGEST)
        check_mask(self.mask)

    def _word_to_hide(self) -> int | None:
        reader, aim = self.reader, self._trial.follower.aim
        word, step = reader.word_index, max(reader.word_time - self._word_time, 0)
        self._word_time = reader.word_time
        if aim.line is None or reader.deferred:
            return None
        if not aim.landed:
            return self._gone if self._trial.layout.word_at(aim.line, aim.x) == self._gone else None
        # This frame is seen only at its flip. PsychoPy may assume too slow a monitor.
        due = reader.word_time + min(_until_flip(reader.win), step) >= self.after
        return word if due or word == self._gone else None


def _until_flip(win: Any) -> float:
    try:
        return float(win.getFutureFlipTime(clock="now"))
    except IndexError:  # The window has yet to flip for the first time.
        return 0.0
