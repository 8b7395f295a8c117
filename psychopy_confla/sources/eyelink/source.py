"""Turns an EyeLink's samples and events into ours, and marks trials in its file."""

import contextlib
import os
import time
import warnings
from pathlib import Path
from typing import Any

from psychopy_confla.clock import now, offset_from
from psychopy_confla.core.events import Trial
from psychopy_confla.core.gaze import Fixation, Notice, Record, Sample
from psychopy_confla.errors import InputError, TrackerError
from psychopy_confla.screen import Screen
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.eyelink import link as host
from psychopy_confla.sources.eyelink import screens
from psychopy_confla.sources.eyes import Eyes

_MISSING = -32768
_LEFT, _RIGHT = 0, 1
# After a stall, the backlog is spread over several frames.
_MOST_A_FRAME = 500


class EyeLinkSource(GazeSource):
    """Connects to ``address`` (None: dummy mode) and fetches ``edf`` into ``folder`` at the end.

    A ``connection`` that the experiment holds (or ``"current"``: the one open when recording
    starts) is never set up, marked with trials or closed.
    """

    def __init__(
        self,
        win: Any,
        *,
        address: str | None = "100.1.1.1",
        edf: str | None = None,
        folder: str | os.PathLike[str] = "data",
        eye: str = "both",
        tracker_fixations: bool = False,
        connection: Any = None,
    ) -> None:
        self._win, self._eyes, self._pylink = win, Eyes(eye), host.import_library()
        self.gives_fixations = bool(tracker_fixations)
        # A name from the time never replaces an earlier participant's file on the Host.
        self._edf = host.edf_name(edf or f"{int(time.time()):08X}")
        self._folder, self._owned = Path(folder).resolve(), connection is None
        if self._owned:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"Cannot make {folder} ({error.strerror}). Choose another."
                ) from None
            connection = host.connect(address, self._edf, Screen(win, "pix"))
        self._connection = connection
        self._trial: Trial | None = None
        self._started_here = self._recording = self._down = self._closed = False
        self._shift = self._since = 0.0
        self._peak_velocity: float | None = None
        self._event_eye = _LEFT if eye == "left" else _RIGHT

    @property
    def _link(self) -> Any:
        link = self._pylink.getEYELINK() if isinstance(self._connection, str) else self._connection
        if link is None:
            raise TrackerError("No EyeLink connection is open. Connect earlier in the experiment.")
        return link

    def describe(self) -> dict[str, Any]:
        name = "eyelink_dummy" if self._link.isConnected() < 0 else "eyelink"
        return {"source": name, "eye": self._eyes.eye, "edf": self._edf if self._owned else None}

    def run_setup(self) -> bool:
        return screens.set_up(self._link, self._win)

    def run_drift_check(self, x: float, y: float) -> None:
        if screens.check_drift(self._link, self._win, x, y):
            self.drift_prior = None

    def setup_result(self) -> dict[str, Any]:
        link = self._link
        return {"tracker_message": link.getCalibrationMessage()} if link.isConnected() > 0 else {}

    def start_trial(self, trial: Trial) -> None:
        self._trial = trial
        if self._owned:
            host.send_all(self._link, [f"TRIALID {trial.number}", *_interest_areas(trial)])

    def start_recording(self) -> None:
        link, self._down = self._link, False
        if link.isConnected() or not self._since:
            self._record(link)
        else:
            self._started_here = self._owned
            # Mid-study, an error would end the session of someone who cannot come again.
            warnings.warn("The EyeLink's link is down. Check its cable and Host.", stacklevel=3)
        self._recording = True

    def poll(self) -> list[Record]:
        link = self._link
        records: list[Record] = []
        if self._down != (down := not link.isConnected()):
            self._down = down
            records.append(Notice("link_lost" if down else "link_restored", now()))
            if self._recording and not down and not host.is_recording(link):
                self._record(link)
        for _ in range(_MOST_A_FRAME):
            if not (kind := link.getNextData()):
                break
            if record := self._convert(kind, link):
                records.append(record)
        return records

    def mark(self, text: str, time: float) -> None:
        # The Host subtracts a leading number of milliseconds from a message's time.
        host.send(self._link, f"{max(0, round((now() - time) * 1000))} {text}")

    def stop_recording(self) -> None:
        if self._started_here and self._link.isConnected():
            # A pulled cable can show first here.
            with contextlib.suppress(RuntimeError):
                self._link.stopRecording()
        self._started_here = self._recording = False

    def stop_trial(self) -> None:
        if self._owned and self._trial:
            variables = self._trial.variables.items()
            texts = [
                f"!V TRIAL_VAR {'_'.join(str(name).split())} {value}" for name, value in variables
            ]
            host.send_all(self._link, [*texts, "TRIAL_RESULT 0"])
        self._trial = None

    def close(self) -> None:
        if self._owned and not self._closed:
            self._closed = True
            self.stop_recording()
            host.fetch_and_close(self._link, self._edf, self._folder)

    def _record(self, link: Any) -> None:
        self._started_here = self._owned or not host.is_recording(link)
        if not link.isConnected() or (self._started_here and link.startRecording(1, 1, 1, 1)):
            raise TrackerError("The EyeLink does not start recording. Check its cable and Host.")
        self._shift = offset_from(lambda: link.trackerTime() / 1000)
        self._since, self._peak_velocity = now() - 0.001, None

    def _convert(self, kind: int, link: Any) -> Record | None:
        pylink = self._pylink
        if kind == pylink.LOSTDATAEVENT:
            return Notice("overflow", now())
        if kind == pylink.SAMPLE_TYPE:
            return self._sample(link.getFloatData())
        if not self.gives_fixations or kind not in (pylink.ENDSACC, pylink.ENDFIX):
            return None
        event = link.getFloatData()
        if event.getEye() != self._event_eye:
            return None
        if kind == pylink.ENDSACC:
            self._peak_velocity = event.getPeakVelocity() * abs(event.getEndPPD()[0]) or None
            return None
        (x, y), velocity, self._peak_velocity = event.getAverageGaze(), self._peak_velocity, None
        start, end = (ms / 1000 + self._shift for ms in (event.getStartTime(), event.getEndTime()))
        return (
            None
            if _MISSING in (x, y) or end < self._since
            else Fixation(x, y, start, end, velocity)
        )

    def _sample(self, sample: Any) -> Sample | None:
        left, right = sample.getLeftEye(), sample.getRightEye()
        if self._eyes.eye == "both":
            self._event_eye = _RIGHT if right else _LEFT
        time = sample.getTime() / 1000 + self._shift
        return (
            None if time < self._since else Sample(*self._eyes.gaze(_eye(left), _eye(right)), time)
        )


def _eye(data: Any) -> complex | None:
    x, y = data.getGaze() if data else (_MISSING, _MISSING)
    return None if _MISSING in (x, y) else complex(x, y)


def _interest_areas(trial: Trial) -> list[str]:
    """Words, each a whole line pitch high, as Data Viewer's rectangles."""
    layout, half = trial.layout, trial.layout.pitch / 2
    boxes = ((line.centre, word) for line in layout.lines for word in line.words)
    return [
        f"!V IAREA RECTANGLE {number} {word.left:.0f} {y - half:.0f} {word.right:.0f} "
        f"{y + half:.0f} {word.text}"
        for number, (y, word) in enumerate(boxes, 1)
    ]
