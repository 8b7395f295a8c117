"""One and two readers with displays, driven through random orders of all that a script can do."""

import collections
import contextlib
import json
import random
import re

import numpy as np
import pytest

from psychopy_confla import (
    BoundaryChange,
    ConflaError,
    Display,
    Fixation,
    GazeSource,
    Highlight,
    LineTracker,
    MovingWindow,
)
from psychopy_confla.core.events import scored_fixations
from psychopy_confla.log.reading import replay_log
from psychopy_confla.sources.scanpath import samples_from_fixations
from tests.support.logs import table, trials
from tests.support.pixels import MONO, text_box

MARKED, PLAIN = "the old {horse|house} stood\nby the river", "the old house stood\nby the river"
TEXTS = MARKED, PLAIN, "quite another text\nof two lines"
STEPS = ["gaze"] * 9 + ["start"] * 3 + ["stop", "fail", "text"] * 2
STEPS += ["prepare", "pause", "play", "play", "stop_following", "clear", "colour"]
FAILURES = "trial_started", "frame", "trial_ended", "restore", "hook", "poll", "start_trial", "mark"


class Failure(Exception):
    pass


class Participant(GazeSource):
    """Delivers gaze only while it records, and fails where it is told to."""

    def __init__(self, fail):
        self.fail, self.waiting, self.recording = fail, [], False

    def start_recording(self):
        self.recording, self.waiting = True, []

    def stop_recording(self):
        self.recording = False

    def start_trial(self, trial):
        self.fail("start_trial")

    def mark(self, text, time):
        if text.startswith("LINE"):
            self.fail("mark")

    def poll(self):
        records, self.waiting = self.waiting, []
        if not records:
            self.fail("poll")
        return records if self.recording else []


class Spy(Display):
    """Notes the order of its calls, and what was answered live."""

    def __init__(self, reader, fail):
        super().__init__(reader)
        self.fail, self.calls, self.live = fail, "", collections.defaultdict(list)

    def trial_started(self, trial):
        self.calls += "p"
        self.fail("trial_started")

    def frame(self, records, events):
        self.calls += "f"
        self.live[self.reader.trial.number] += scored_fixations(events)
        self.fail("frame")

    def trial_ended(self, trial):
        self.calls += "e"
        self.fail("trial_ended")

    def restore(self):
        self.calls += "r"
        self.fail("restore")


class Study:
    """Takes random steps, and keeps its own account of what each trial should get."""

    def __init__(self, win, seed, count, prefix):
        self.win, self.chance, self.time, self.failing = win, random.Random(seed), 0.0, None
        self.source = Participant(self.fail)
        boxes = [text_box(win, MARKED, font=MONO) for _ in range(self.chance.randint(1, count))]
        self.written = dict.fromkeys(boxes, MARKED)
        self.readers, self.spies, self.expected, self.following = [], [], {}, {}
        for number in range(count):
            reader = LineTracker(win, boxes[-number], self.source, prefix, name=f"r{number}")
            self.spies.append(Spy(reader, self.fail))
            BoundaryChange(reader)
            self.chance.choice((MovingWindow, Highlight))(reader)
            reader.on("enter_word", lambda _: self.fail("hook"))
            self.readers.append(reader)

    def fail(self, place):
        if place == self.failing:
            self.failing = None
            raise Failure

    def step(self):
        step, reader = self.chance.choice(STEPS), self.chance.choice(self.readers)
        if step == "fail":
            self.failing = self.chance.choice(FAILURES)
        elif step == "text":
            reader.textbox.text = self.written[reader.textbox] = self.chance.choice(TEXTS)
        elif step == "colour":
            reader.textbox.color = self.chance.choice(("black", "navy"))
        elif step == "gaze":
            self.gaze()
        else:
            self.call(reader, step)

    def call(self, reader, step):
        before, token = reader.trial, f"{reader.name}, {self.chance.random()}"
        was_following = reader in self.following
        with contextlib.suppress(Failure):
            getattr(reader, step)(*[{"token": token}] * (step == "start"))
        trial = reader.trial
        if trial and trial is not before:
            marked = self.written[reader.textbox] == MARKED
            self.expected[trial.number] = {"token": token, "marked": marked, "times": []}
        if step in ("stop", "clear"):
            assert trial is None
        if trial and trial.stage.name == "FOLLOWING":
            assert was_following or step in ("start", "play")
            self.following[reader] = trial.number
        else:
            self.following.pop(reader, None)

    def gaze(self):
        """A fixation, and a frame in which the readers, or only one of them, update."""
        x, y = self.chance.uniform(200, 480), self.chance.choice((135, 180))
        fixation = Fixation(x, y, self.time, self.time + 0.2)
        self.time += 0.25
        self.source.waiting += (samples := list(samples_from_fixations([fixation], rate=60)))
        for number in self.following.values():
            self.expected[number]["times"] += [each.time for each in samples]
        for reader in self.chance.sample(self.readers, self.chance.randint(1, len(self.readers))):
            with contextlib.suppress(Failure, ConflaError):  # The second: nothing has started.
                reader.update()
        for box in self.written:
            box.draw()
        self.win.flip()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("count", [1, 2], ids=["one reader", "two readers"])
@pytest.mark.parametrize("seed", range(12))
def test_every_row_is_its_own_trials_and_the_log_replays(win, tmp_path, monkeypatch, seed, count):
    monkeypatch.setattr("psychopy_confla.runtime.link.now", lambda: 0.0)  # No trial seems left.
    study = Study(win, seed, count, tmp_path / "p")
    for _ in range(90):
        study.step()
    for reader in study.readers * 2:
        study.call(reader, "stop")
    reader.log.close()

    names = ("samples", "fixations", "events")
    rows = {name: collections.defaultdict(list) for name in names}
    for name in names:
        for row in table(reader, name):
            rows[name][int(row["trial"])].append(row)
        assert set(rows[name]) <= set(study.expected)
    about, replayed = trials(reader), dict(replay_log(reader.log.prefix))
    assert [each["trial"] for each in about] == list(range(len(study.expected))) != []
    for number, expected in study.expected.items():
        samples, fixations, events = (rows[name][number] for name in names)
        assert about[number]["variables"] == {"token": expected["token"]}
        assert [float(row["time"]) for row in samples] == expected["times"]
        assert all(row["token"] == expected["token"] and row["final_drift"] for row in fixations)

        answers = [(e.fixation.start, e.answer.confidence) for e in replayed.get(str(number), [])]
        live = (each for spy in study.spies for each in spy.live[number])
        assert [(each.fixation.start, each.answer.confidence) for each in live] == answers
        assert [(float(row["start"]), float(row["confidence"])) for row in fixations] == answers

        kinds = [row["kind"] for row in events]
        assert (kinds.count("trial_end"), kinds[-1]) == (1, "trial_end")
        assert kinds.count("boundary") == expected["marked"]
        assert json.loads(events[-1]["details"])["fixations"] == len(fixations)
        flips = [float(row["time"]) for row in events if row["kind"] == "display_change"]
        assert all(about[number]["start"] < flip < float(events[-1]["time"]) for flip in flips)

    assert not study.source.recording
    assert all(re.fullmatch("(p(f+e)?r)*", spy.calls) for spy in study.spies)
    for box in study.written:
        assert "draw" not in vars(box)
        assert np.allclose(box.verticesPix, text_box(win, box.text, font=MONO).verticesPix)
