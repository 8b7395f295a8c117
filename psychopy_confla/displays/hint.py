"""Help with a word that the reader is stuck on: a hint beside it, a sound, or both."""

import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from psychopy_confla.core.areas import Cover
from psychopy_confla.core.events import Event
from psychopy_confla.core.gaze import Record
from psychopy_confla.displays.labels import Label
from psychopy_confla.files.hints import Help, Hints
from psychopy_confla.runtime.display import Display
from psychopy_confla.runtime.overlay import Overlay
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.runtime.trial import Trial

_SOUNDS_KEPT = 200
_AREA = "hint"


class Hint(Display):
    """Helps with a word while the reader is ``stuck`` on it. Call ``draw`` on each frame.

    Args:
        reader: The LineTracker to follow. Its ``stuck_after`` says how soon help comes.
        table: A file with the columns word, and hint or sound or both; or hints by word.
        color: That of a hint's letters: a name, a hex code or three numbers from -1 to 1.
        background: That of the box behind them.

    Example:
        >>> hint = Hint(reader, {"orchard": "or-chard"})
        >>> hint.draw()
    """

    def __init__(
        self,
        reader: LineTracker,
        table: str | os.PathLike[str] | Mapping[str, str],
        *,
        color: Any = "black",
        background: Any = "lightskyblue",
    ) -> None:
        Hints(table)  # A bad table is refused now.
        self.table, self.color, self.background = table, color, background
        self._overlay: Overlay | None = None
        self._label: Label | None = None
        self._playing: Any = None
        super().__init__(reader)

    def trial_started(self, trial: Trial) -> None:
        hints, self._trial = Hints(self.table), trial
        found = (hints.for_word(word.text) for word in trial.layout.words)
        self._helps = {index: each for index, each in enumerate(found) if each}
        trial.with_help.update(self._helps)
        trial.page.area_names.append(_AREA)
        # All is made now, as making it would cost frames.
        texts = dict.fromkeys(each.text for each in self._helps.values() if each.text)
        self._labels = {text: Label(trial, text, self.color, self.background) for text in texts}
        for problem in {each.problem for each in self._labels.values()}:
            if problem:
                trial.warn(self, f"A hint cannot be shown as it is written. {problem}")
        self._sounds = {e.sound: self._load(e.sound) for e in set(self._helps.values()) if e.sound}
        self._word: int | None = None
        self._given: list[str] = []
        self._overlay = Overlay(trial, self._draw_label)

    def frame(self, records: Sequence[Record], events: Sequence[Event]) -> None:
        word = self._trial.follower.difficulties.stuck.word
        if (word := word if word in self._helps else None) == self._word:
            return
        self._end_help()
        self._word, given = word, Help("") if word is None else self._helps[word]
        if word is not None:
            if label := self._labels.get(given.text):
                label.put_beside(word)
            self._label, self._playing = label, given.sound and self._sounds[given.sound]
            self._tell_speaker("play")
            if self._label or self._playing:
                self._given.append(self._trial.layout.words[word].text)
        self._trial.cover(self, Cover(_AREA, *self._label.edges) if self._label else None)
        played = given.sound.name if given.sound and self._playing else None
        self.log_change(word_index=word, hint=given.text or None, sound=played)

    def draw(self) -> None:
        if self._overlay and self._label and self.reader.text_drawn:
            self._overlay.draw(self._label.edges)

    def trial_ended(self, trial: Trial) -> None:
        trial.summary["helped_with"] = [*trial.summary.get("helped_with", ()), *self._given]

    def restore(self) -> None:
        self._end_help()
        if self._overlay:
            self._overlay.close()
        self._overlay = None

    def _draw_label(self) -> None:
        if self._label and self.reader.text_drawn:
            self._label.draw()

    def _end_help(self) -> None:
        self._tell_speaker("stop")
        self._label = self._playing = None

    def _load(self, path: Path) -> Any:
        try:
            return _sound(os.path.abspath(path), path.stat().st_mtime)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # PsychoPy's error for a missing speaker is no Exception.
            self._warn_of_silence(error, path.name)
            return None

    def _tell_speaker(self, action: str) -> None:
        try:
            if self._playing:
                getattr(self._playing, action)()
        except Exception as error:  # The trial must outlast headphones that are pulled out.
            self._playing = None
            self._warn_of_silence(error, "A sound")

    def _warn_of_silence(self, error: BaseException, what: str) -> None:
        remedy = "Check the file, and the speaker in PsychoPy's settings."
        self._trial.warn(self, f"{what} cannot be played ({str(error).strip()}). {remedy}")


@functools.lru_cache(_SOUNDS_KEPT)
def _sound(path: str, modified: float) -> Any:
    from psychopy import sound

    return sound.Sound(path, autoLog=False)
