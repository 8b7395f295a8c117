"""A made-up participant who reads whatever text is shown."""

import math
from dataclasses import asdict, replace
from typing import Any

from psychopy_confla.core.detection import character_scale
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.errors import require_number
from psychopy_confla.sources.base import TrialFacts
from psychopy_confla.sources.player import Player
from psychopy_confla.sources.scanpath import Habits, Look, read_page, samples_from_fixations

_USUAL = Habits()


class SimulatedSource(Player):
    """Reads each page once, then rests on its last word or on the end mark.

    Args:
        seed: The same seed reads the same way.
        rate: Samples a second, from 30 to 2000.
        noise: Each sample's standard deviation, in characters.
        drift: The vertical error, in lines, that has built up by the end of a page.
        regressions: The chance of one at each fixation.
        rereading: The chance, on each line, of a look at the line above.
        undersweeps: The chance that a return sweep falls short.
        blinks: The chance of one at each fixation.
        speed: Above 1, sample times run ahead of the clock, so logged display delays mean nothing.
        struggles: Skip the third line at first, and get stuck on long words.
    """

    stand_in = "a simulated reader"

    def __init__(
        self,
        win: Any,
        *,
        seed: int = 0,
        rate: float = 500.0,
        noise: float = 0.1,
        drift: float = 0.4,
        regressions: float = _USUAL.regressions,
        rereading: float = _USUAL.rereading,
        undersweeps: float = _USUAL.undersweeps,
        blinks: float = _USUAL.blinks,
        speed: float = 1.0,
        struggles: bool = False,
    ) -> None:
        super().__init__(speed)
        self._seed = int(require_number("seed", seed))
        self._rate = require_number("rate", rate, least=30, most=2000)
        self._noise = require_number("noise", noise, least=0)
        self._drift = require_number("drift", drift)
        chances = asdict(Habits(regressions, rereading, undersweeps, blinks))
        self._habits = Habits(*(require_number(*each, least=0, most=1) for each in chances.items()))
        self._pages, self._struggles = 0, bool(struggles)
        #: Where the reader truly looks on this page; add ``time_shift`` to the times.
        self.looks: list[Look] = []

    def describe(self) -> dict[str, Any]:
        gaze = {"seed": self._seed, "rate": self._rate, "noise": self._noise, "drift": self._drift}
        habits = {**asdict(self._habits), "struggles": self._struggles}
        return {"source": "simulated", **gaze, "speed": self.speed, **habits}

    def start_trial(self, trial: TrialFacts) -> None:
        layout, seed = trial.layout, self._seed * 100_003 + self._pages
        self._pages += 1
        self.looks = read_page(layout, seed=seed, habits=self._habits, struggles=self._struggles)
        drift_a_second = self._drift * layout.pitch / self.looks[-1].fixation.end
        measured = [
            replace(look.fixation, y=look.fixation.y + drift_a_second * look.fixation.start)
            for look in self.looks
        ]
        measured[-1] = replace(measured[-1], end=math.inf)
        noise = self._noise * character_scale(layout)
        self._play(samples_from_fixations(measured, rate=self._rate, noise=noise, seed=seed))

    def show_target(self, x: float, y: float) -> None:
        stare = [Fixation(x, y, 0.0, math.inf)]
        self._play(samples_from_fixations(stare, rate=self._rate, noise=1.0, seed=self._seed))
