"""Turns an EyeLink's samples and events into ours."""

import math
from typing import Any

from psychopy_confla.clock import now, offset_from
from psychopy_confla.core.gaze import Fixation, Notice, RawSample, Record
from psychopy_confla.errors import warn
from psychopy_confla.sources.eyelink.link import import_pylink
from psychopy_confla.sources.eyes import Eyes

_MISSING = -32768
# pylink has a name for this kind of event only from 2.2 on.
_LOST_DATA = 0x3F
_LEFT, _RIGHT = 0, 1
_SIDES = {_LEFT: "left", _RIGHT: "right"}
# After a stall, the backlog is spread over several frames.
_MOST_A_FRAME = 500


class Stream:
    """Empties the link's queue. With ``fixations``, the Host's own are passed on too."""

    def __init__(self, eye: str, fixations: bool) -> None:
        self.eyes, self._wanted_eye, self._fixations = Eyes(eye), eye, fixations
        self._pylink = import_pylink()
        self._shift = self._since = 0.0
        self._peak_velocity: float | None = None
        self._event_eye = _RIGHT
        self._eye_checked = False

    def begin(self, link: Any) -> None:
        """Recording has just started: what is older is left out."""
        self._shift = offset_from(lambda: link.trackerTime() / 1000)
        self._since, self._peak_velocity, self._eye_checked = now() - 0.001, None, False

    def drain(self, link: Any) -> list[Record]:
        records: list[Record] = []
        for _ in range(_MOST_A_FRAME):
            if not (kind := link.getNextData()):
                break
            if kind == _LOST_DATA:
                records.append(Notice("overflow", now()))
            elif kind == self._pylink.SAMPLE_TYPE:
                records += self._sample(link)
            elif self._fixations and (fixation := self._fixation(kind, link)):
                records.append(fixation)
        return records

    def _sample(self, link: Any) -> list[Record]:
        sample = link.getFloatData()
        if (time := sample.getTime() / 1000 + self._shift) < self._since:
            return []
        notices = [] if self._eye_checked else self._check_eye(link)
        left, right = sample.getLeftEye(), sample.getRightEye()
        self._event_eye = _RIGHT if right and self.eyes.eye != "left" else _LEFT
        pupils = {"left_pupil": _pupil(left), "right_pupil": _pupil(right)}
        return [*notices, RawSample(*self.eyes.gaze(_gaze(left), _gaze(right)), time, pupils)]

    def _check_eye(self, link: Any) -> list[Record]:
        """The eye is chosen on the Host, at any set-up. pylink knows it once data have come."""
        self._eye_checked, wanted = True, self._wanted_eye
        tracked = _SIDES.get(link.eyeAvailable(), wanted)
        self.eyes.eye = wanted if wanted == "both" else tracked
        if self.eyes.eye == wanted:
            return []
        change = f"The EyeLink tracks the {tracked} eye only, so that is used, not the {wanted}."
        warn(change)
        return [Notice("other_eye", now(), change)]

    def _fixation(self, kind: int, link: Any) -> Fixation | None:
        pylink = self._pylink
        if kind not in (pylink.ENDSACC, pylink.ENDFIX):
            return None
        event = link.getFloatData()
        if event.getEye() != self._event_eye:
            return None
        if kind == pylink.ENDSACC:
            self._peak_velocity = event.getPeakVelocity() * abs(event.getEndPPD()[0]) or None
            return None
        (x, y), velocity, self._peak_velocity = event.getAverageGaze(), self._peak_velocity, None
        start, end = (ms / 1000 + self._shift for ms in (event.getStartTime(), event.getEndTime()))
        usable = _MISSING not in (x, y) and end >= self._since
        return Fixation(x, y, start, end, velocity) if usable else None


def _gaze(data: Any) -> complex | None:
    x, y = data.getGaze() if data else (_MISSING, _MISSING)
    return None if _MISSING in (x, y) else complex(x, y)


def _pupil(data: Any) -> float:
    size = data.getPupilSize() if data else 0
    return size if size > 0 else math.nan
