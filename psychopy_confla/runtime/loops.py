"""One of PsychoPy's loops, whose rows can be put back, or skipped as finished."""

import enum
import hashlib
import json
from collections import Counter
from dataclasses import dataclass
from typing import Any

from psychopy_confla.log.format import plain
from psychopy_confla.log.journal import AGAIN, Journal


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode()).hexdigest()[:10]


@dataclass
class Showing:
    """One turn of a loop. Its ``key`` is the same in every part of a session."""

    loop: "Loop"
    row: Any
    key: str
    #: Which showing of its row it is, from 1, and why there is more than one.
    number: int = 1
    reason: str | None = None
    #: Why its row is to be shown again, if it is.
    put_back: str | None = None

    @property
    def is_current(self) -> bool:
        return self.loop.handler.thisTrial is self.row

    @property
    def repeats(self) -> int:
        """How often its row has been put back before."""
        return len(self.key) - len(self.key.rstrip(AGAIN))


class _Turn(enum.IntEnum):
    """The order of a resumed loop's rows."""

    FINISHED = enum.auto()
    BEGUN = enum.auto()
    UNTOUCHED = enum.auto()
    PUT_BACK = enum.auto()


class Loop:
    """``place`` says where in the study the TrialHandler2 runs.

    Keys come from what the conditions hold, so their order does not matter.
    """

    def __init__(self, handler: Any, place: str, outer: Showing | None) -> None:
        self.handler, self.place, self.outer, self.has_ended = handler, place, outer, False
        self._contents, copies = dict[int, str](), Counter[str]()
        for index, content in enumerate(map(digest, handler.trialList)):
            copies[content] += 1
            self._contents[index] = f"{content}.{copies[content]}"
        self.key = f"{place}@{digest([sorted(self._contents.values()), handler.nReps])}"
        # By the identity of the row, which is a dictionary.
        self._showings: dict[int, Showing] = {}
        self._told = 0

    def showing_of(self, row: Any) -> Showing:
        key = f"{self.key}:{self._contents.get(row.thisIndex, row.thisIndex)}.{row.thisRepN}"
        return self._showings.setdefault(id(row), Showing(self, row, key))

    def newly_ended(self) -> list[str]:
        """The keys of the showings that have ended since the last call."""
        rows = self.handler.elapsedTrials[self._told :]
        self._told += len(rows)
        return [self.showing_of(row).key for row in rows]

    def put_back(self, showing: Showing, reason: str) -> None:
        handler, showing.put_back = self.handler, reason
        last = (handler.upcomingTrials or [handler.thisTrial])[-1]
        old, conditions = showing.row, handler.trialList[showing.row.thisIndex]
        numbers = last.thisN + 1, old.thisRepN, last.thisTrialN + 1, old.thisIndex
        row = type(old)(handler, *numbers, data=conditions)
        again = Showing(self, row, showing.key + AGAIN, showing.number + 1, reason)
        self._showings[id(row)] = again
        handler.upcomingTrials.append(row)
        handler.nTotal += 1

    def end(self) -> None:
        """PsychoPy's summary of a loop takes its rows to be the conditions, in their order."""
        showings = [*map(self.showing_of, self.handler.elapsedTrials)]
        kept = [each.row for each in showings if not each.put_back]
        if any(each.repeats for each in showings):
            kept.sort(key=lambda row: (row.thisRepN, row.thisIndex))
        self.has_ended, self.handler.elapsedTrials = True, kept

    def go_on_from(self, earlier: Journal) -> None:
        """Put the rows into the order of ``_Turn``. Those that were finished count as elapsed."""
        handler = self.handler
        if handler.upcomingTrials is None:
            handler.calculateUpcoming()
        rows, turns = handler.upcomingTrials, {}
        reached = [*earlier.begun, *earlier.loops]
        for showing in map(self.showing_of, rows):
            while showing.key in earlier.put_back:
                showing.number += max(earlier.begun[showing.key], 1)
                showing.reason, showing.key = earlier.put_back[showing.key], showing.key + AGAIN
            if cut_short := earlier.begun[showing.key]:
                showing.number, showing.reason = showing.number + cut_short, "resumed"
            if self.key in earlier.ended or showing.key in earlier.ended:
                turns[id(showing.row)] = _Turn.FINISHED
            elif cut_short or any(each.startswith(f"{showing.key}/") for each in reached):
                turns[id(showing.row)] = _Turn.BEGUN
            else:
                turns[id(showing.row)] = _Turn.PUT_BACK if showing.repeats else _Turn.UNTOUCHED
        ordered = sorted(rows, key=lambda row: turns[id(row)])
        for row, numbers in zip(ordered, [(e.thisN, e.thisTrialN) for e in rows], strict=True):
            row.thisN, row.thisTrialN = numbers
        self._told = finished = list(turns.values()).count(_Turn.FINISHED)
        handler.elapsedTrials, handler.upcomingTrials = ordered[:finished], ordered[finished:]
