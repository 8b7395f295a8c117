"""EyeLink's ASC files, plain or gzipped, and its EDF files, a trial at a time."""

import contextlib
import itertools
import math
import re
from array import array
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from psychopy_confla.core.events import Gap
from psychopy_confla.core.gaze import Fixation
from psychopy_confla.errors import InputError, warn
from psychopy_confla.files.asc_outline import (
    END,
    MESSAGE,
    MOST_SAMPLES,
    START,
    TIME,
    Outline,
    outline_of,
    too_many_samples,
)
from psychopy_confla.files.edf import as_asc, is_edf
from psychopy_confla.files.messages import (
    BEGINS_TRIAL,
    ENDS_TRIAL,
    Messages,
    marks_end,
    marks_onset,
    subject_of,
)
from psychopy_confla.files.options import ReadOptions
from psychopy_confla.files.recorded import RecordedTrial
from psychopy_confla.files.text import text_lines

EYELINK = (".asc", ".asc.gz", ".edf")
_ROWS_TO_TELL = 200
_SAMPLE = re.compile(rf"{TIME}(\t *[-\d.,]+){{3}}")
_WORDS_IN_EVENT = {"EFIX": 8, "EBLINK": 5}
_COORDINATES = ("GAZE", "HREF", "PUPIL", "RAW")


def is_asc(path: Path, encoding: str | None) -> bool:
    """By its name, or by its first rows where it was saved as .txt. An EDF file counts too."""
    name = path.name.lower()
    if not name.endswith(".txt"):
        return name.endswith(EYELINK)
    head = itertools.islice(text_lines(path, encoding), _ROWS_TO_TELL)
    return any(START.match(line) or MESSAGE.match(line) for line in head)


def read_asc_trials(path: Path, options: ReadOptions, samples: bool) -> Iterator[RecordedTrial]:
    """From TRIALID to TRIAL_RESULT, or without those a recording block each. Numbered from 0.

    Samples are kept if asked for, and for a trial that has no fixations.
    """
    with as_asc(path, samples) if is_edf(path) else contextlib.nullcontext(path) as text:
        outline = outline_of(text, path, options.encoding, samples)
        yield from _Reader(path, options, samples, outline).trials(text)


@dataclass
class _TrialLines:
    messages: Messages
    began: float
    ended: float = math.inf
    #: When each of its recordings began, in milliseconds.
    starts: list[float] = field(default_factory=list)
    fixations: list[Fixation] = field(default_factory=list)
    blinks: list[Gap] = field(default_factory=list)
    other_eye: int = 0
    samples: "array[float]" = field(default_factory=lambda: array("d"))


class _Reader:
    def __init__(self, path: Path, options: ReadOptions, samples: bool, outline: Outline) -> None:
        self._path, self._options, self._keep_samples = path, options, samples
        self._marked, self._named_late = outline.marked, outline.named_late
        # Whether the trial has begun, with its TRIALID yet to come; and the fixations before that.
        self._unnamed, self._early = False, 0
        # The trial before stays open to a fixation that began in it and is reported later.
        self._trials: deque[_TrialLines] = deque()
        self._next_messages = Messages(path, options)
        self._sent_ahead: set[str] = set()
        self._seen_after = Counter[str]()
        self._count = self._row = self._outside = self._unstarted = 0
        self._recording = self._in_message = False
        self._started = 0.0
        self._eyes = {"EVENTS": ["right"], "SAMPLES": ["right"]}
        self._coordinates = {"EVENTS": "GAZE", "SAMPLES": "GAZE"}

    def trials(self, text: Path) -> Iterator[RecordedTrial]:
        for line in text_lines(text, self._options.encoding):
            self._row += 1
            try:
                if line[-1] == "\n" or self._is_usable_without_newline(line):
                    self._read(line)
            except InputError:
                raise
            except (ValueError, IndexError) as error:
                problem = f"{self._place}: damaged ({error}). Convert the EDF file again."
                raise InputError(problem) from None
            if len(self._trials) > 2:
                yield from self._finish(self._trials.popleft())
        for trial in self._trials:
            yield from self._finish(trial)
        if self._recording:
            warn(f"{self._path} ends in the middle of a recording. Check that it is whole.")
        if self._unstarted:
            warn(f"{self._path}: {self._unstarted} samples follow no START, and were left out.")
        if self._early:
            warn(
                f"{self._path}: TRIALID comes after START, so trials were taken to begin with "
                f"their recordings. That adds {self._early} fixations. To give those no line, add "
                "--onset TRIALID."
            )
        for message, count in (+self._seen_after).most_common(1):
            warn(
                f"{self._path}: {count} fixations follow the message {message!r}, and were taken "
                f'for reading. If the text had gone by then, add --offset "{message}".'
            )
        if self._outside:
            warn(
                f"{self._path}: {self._outside} fixations were left out, as they lie outside "
                "TRIALID and TRIAL_RESULT. That is usual for drift checks."
            )

    @property
    def _place(self) -> str:
        return str(self._path) if is_edf(self._path) else f"{self._path}, row {self._row}"

    @property
    def _running(self) -> _TrialLines | None:
        return self._trials[-1] if self._trials and self._trials[-1].ended == math.inf else None

    def _is_usable_without_newline(self, line: str) -> bool:
        words = line.split()
        if line[0].isdigit() or (words and len(words) < _WORDS_IN_EVENT.get(words[0], 0)):
            warn(f"{self._place} is cut short, and was left out.")
            return False
        if subject_of(line):
            warn(f"{self._place} ends the file, and may be cut short. Check its value.")
        return True

    def _read(self, line: str) -> None:
        if line[0].isdigit():
            trial = self._running
            if not self._recording:
                self._unstarted += bool(_SAMPLE.match(line))
            elif trial and (self._keep_samples or not trial.fixations):
                self._read_sample(trial, line.split())
        elif message := MESSAGE.match(line):
            text, whole = message[3].strip(), f"{message[2]} {message[3].strip()}"
            # A message that the user names may itself begin with a number.
            named = marks_onset(whole, self._options) or marks_end(whole, self._options)
            delay = 0 if named or not message[2] else int(message[2])
            self._read_message(whole if named else text, _number(message[1]), delay)
            self._in_message = True
        elif start := START.match(line):
            self._start(_number(start[1]), line.split(), start[1] in self._named_late)
        elif END.match(line):
            self._recording = False
            if not self._marked:
                self._end_trial(self._started)
        elif len(words := line.split()) > 1:
            if words[0] == "EFIX":
                self._read_fixation(words)
            elif words[0] == "EBLINK":
                self._read_blink(words)
            elif words[0] in self._eyes and words[1] in _COORDINATES:
                self._coordinates[words[0]] = words[1]
                self._eyes[words[0]] = _eyes_among(words)

    def _read_message(self, text: str, time: float, offset: int) -> None:
        if BEGINS_TRIAL.match(text):
            if not self._unnamed:
                self._begin_trial(time)
            self._unnamed, trial = False, self._trials[-1]
            self._early += len(trial.fixations) * (self._options.onset != "TRIALID")
            trial.messages.read(text, time / 1000, self._place)
        elif self._marked and ENDS_TRIAL.match(text):
            self._end_trial(time)
        elif messages := self._messages_for(text):
            messages.read(text, (time - offset) / 1000, self._place)

    def _messages_for(self, text: str) -> Messages | None:
        """Between trials, what also came before the first trial is about the next one."""
        if trial := self._running:
            return trial.messages
        if not (subject := subject_of(text)):
            return None
        if not self._trials:
            self._sent_ahead.add(subject)
        return self._next_messages if subject in self._sent_ahead else self._trials[-1].messages

    def _begin_trial(self, time: float) -> None:
        self._end_trial(time)
        self._trials.append(_TrialLines(self._next_messages, time, starts=[time] * self._recording))
        self._next_messages = Messages(self._path, self._options)

    def _end_trial(self, time: float) -> None:
        if trial := self._running:
            trial.ended = time

    def _start(self, time: float, words: list[str], named_late: bool) -> None:
        if self._recording:
            warn(f"{self._place}: the recording before has no END. Check that the file is whole.")
        self._recording, self._started = True, time
        self._eyes = dict.fromkeys(self._eyes, _eyes_among(words))
        self._unnamed = named_late
        if named_late or not self._marked:
            self._begin_trial(time)
        elif trial := self._running:
            trial.starts.append(time)

    def _eye(self, kind: str) -> str:
        recorded, wanted = self._eyes[kind], self._options.eye
        if wanted and wanted not in recorded:
            raise InputError(f"{self._place}: only the {recorded[0]} eye was recorded.")
        return wanted or recorded[-1]

    def _read_sample(self, trial: _TrialLines, words: list[str]) -> None:
        if self._coordinates["SAMPLES"] != "GAZE":
            return
        column = 1 + 3 * self._eyes["SAMPLES"].index(self._eye("SAMPLES"))
        try:
            x, y, time = _number(words[column]), _number(words[column + 1]), _number(words[0])
        except (ValueError, IndexError):
            if self._in_message:  # A message may run over several rows.
                return
            raise
        if self._in_message and time < self._started:
            return
        self._in_message = False
        trial.samples.extend((x, y, time / 1000))
        if len(trial.samples) > 3 * MOST_SAMPLES:
            raise too_many_samples(self._place)

    def _read_fixation(self, words: list[str]) -> None:
        if self._coordinates["EVENTS"] != "GAZE":
            raise self._not_pixels("EVENTS")
        start, end, _, x, y = map(_number, words[2:7])
        if words[1] not in ("L", "R"):
            raise ValueError("a fixation names no eye")
        earlier = (each for each in self._trials if each.began <= start < each.ended)
        trial = next(earlier, self._running)
        if words[1] != self._eye("EVENTS")[0].upper():
            if trial:
                trial.other_eye += 1
        elif trial is None:
            self._outside += 1
        elif math.isfinite(x + y + start + end):
            trial.fixations.append(Fixation(x, y, start / 1000, end / 1000))
        else:
            warn(f"{self._place}: a fixation has no position, and was left out.")

    def _read_blink(self, words: list[str]) -> None:
        if (trial := self._running) and words[1] == self._eye("EVENTS")[0].upper():
            trial.blinks.append(Gap(_number(words[2]) / 1000, _number(words[3]) / 1000, "blink"))

    def _not_pixels(self, kind: str) -> InputError:
        return InputError(
            f"{self._path} has its {kind.lower()} in {self._coordinates[kind]} coordinates, not "
            "in pixels. Convert the EDF file again, with gaze coordinates and with events."
        )

    def _finish(self, trial: _TrialLines) -> Iterator[RecordedTrial]:
        """A TRIALID that nothing was recorded for is no trial."""
        if not (trial.starts or trial.fixations):
            return
        name, self._count = str(self._count), self._count + 1
        if not trial.fixations and self._coordinates["SAMPLES"] != "GAZE":
            raise self._not_pixels("SAMPLES")
        if not trial.fixations and trial.other_eye:
            warn(f"{self._path}, trial {name}: only the other eye has fixations. See --eye.")
        keep = self._keep_samples or not trial.fixations
        samples = np.asarray(trial.samples if keep else []).reshape(-1, 3)
        recorded = RecordedTrial(name, trial.fixations, samples, gaps=trial.blinks)
        trial.messages.describe(recorded)
        seen = [each.start for each in trial.fixations if recorded.shows_text_during(each)]
        if seen and recorded.offset is None and trial.messages.like_an_offset:
            message, sent = trial.messages.like_an_offset
            self._seen_after[message] += sum(seen[0] < sent < start for start in seen)
        later = sum(seen[0] < start / 1000 <= seen[-1] for start in trial.starts[1:]) if seen else 0
        displays = 0 if self._marked else max(trial.messages.onsets.values(), default=0)
        for count, what in ((later + 1, "recordings"), (displays, "displays")):
            if count > 1:
                warn(
                    f"{self._path}, trial {name} joins {count} {what}. "
                    "If they were of different pages, each needs a TRIALID."
                )
        yield recorded


def _eyes_among(words: list[str]) -> list[str]:
    return [eye for eye in ("left", "right") if eye.upper() in words] or ["right"]


def _number(text: str) -> float:
    """EDF2ASC writes decimal commas under some regional settings."""
    return math.nan if text == "." else float(text.replace(",", "."))
