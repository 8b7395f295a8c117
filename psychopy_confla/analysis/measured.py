"""One trial, cleaned and ready to be measured."""

from collections import Counter
from typing import Any

from psychopy_confla.analysis.cleaning import ON_LINES, Cleaning
from psychopy_confla.analysis.looks import looks_of, losses_of
from psychopy_confla.analysis.passes import Passes
from psychopy_confla.analysis.spans import words_of_lines
from psychopy_confla.core.places import Places
from psychopy_confla.files.recorded import AssignedTrial


class Measured:
    """``fates`` counts the fixations that are on no word, and ``counts`` what cleaning met."""

    def __init__(self, trial: AssignedTrial, cleaning: Cleaning) -> None:
        self.trial, self.places, self._cleaning = trial, Places(trial.layout), cleaning
        self.fates, layout = Counter[str](), trial.layout
        uncleaned = looks_of(trial, self.places, self.fates)
        self.looks = cleaning.apply(uncleaned, layout, self.fates)
        self.fates["in the margin, on no word"] += sum(look.word is None for look in self.looks)
        self.counts = Counter({ON_LINES: len(uncleaned)})
        self._cleaned = Counter(e.word for e in uncleaned) - Counter(e.word for e in self.looks)
        losses = None if trial.gaps is None else losses_of(trial)[-1]
        #: Texts are read in any order, so each has its own first pass.
        self.passes = {
            block: Passes(
                [each for each in self.looks if each.line in block.lines],
                words_of_lines(layout, block.lines),
                layout,
                self.places,
                losses,
            )
            for block in layout.blocks
        }

    def of(self, words: range, kind: str, first_pass_only: bool = False) -> dict[str, Any]:
        """The measures of one word, region or the like, as ``kind`` says."""
        cells = self._passes_of(words.start).measures_of(words, first_pass_only)
        self.counts[f"{kind}s fixated"] += bool(cells.get("fixations"))
        if self._cleaning.drop_blinks and cells.get("blink"):
            self.counts[f"{kind}s blinked"] += 1
            cells = {name: cells[name] for name in ("blink", "gaze_lost")}
        return cells | {"cleaned": sum(self._cleaned[word] for word in words)}

    def first_passes(self) -> set[int]:
        """The words that were fixated before any later text was."""
        words = range(len(self.trial.layout.words))
        return {at for at in words if self._passes_of(at).skipped(range(at, at + 1)) is False}

    def _passes_of(self, word: int) -> Passes:
        layout = self.trial.layout
        return self.passes[layout.block_of[layout.line_of(word)]]
