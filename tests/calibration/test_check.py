"""The check before a text, with a participant and an experimenter who follow a script."""

import json

import pytest

from psychopy_confla import (
    ConflaError,
    GazeSource,
    LineTracker,
    MovingWindow,
    Sample,
    calibrate,
    check_drift,
)
from psychopy_confla.calibration import targets
from psychopy_confla.cli.window import page_box
from psychopy_confla.core.events import DriftPrior
from psychopy_confla.text.textbox import textbox_layout
from tests.support.builder import read_csv
from tests.support.formats import confla
from tests.support.gaze import Scripted, page, reading
from tests.support.trials import events_in, press

PITCH = page().pitch


class Participant(GazeSource):
    """Looks so many lines below each target in turn; None is unseen."""

    def __init__(self, *errors):
        self.errors, self.calls, self.time, self.place = list(errors), [], 0.0, None

    def show_target(self, x, y):
        lines = self.errors.pop(0)
        self.place = (float("nan"),) * 2 if lines is None else (x, y + lines * PITCH)

    def poll(self):
        self.time += 0.5
        return [Sample(*self.place, self.time + n / 20) for n in range(10)] if self.place else []

    def start_recording(self):
        self.calls.append("start")

    def stop_recording(self):
        self.calls.append("stop")

    def run_setup(self):
        self.calls.append("setup")
        return True


@pytest.fixture(autouse=True)
def answer(monkeypatch):
    """Give it a key for each screen with text. Returns those texts, as they are shown."""
    show, keys, texts = targets.TargetScreen.show, [], []

    def experimenter(screen, shown, text=""):
        if text:
            texts.append(text)
            press(keys.pop(0))
        return show(screen, shown, text)

    monkeypatch.setattr(targets.TargetScreen, "show", experimenter)
    monkeypatch.setattr(targets, "_TIMEOUT", 0.3)
    monkeypatch.setattr("psychopy_confla.calibration.check.ARRIVAL", 0)
    return lambda *pressed: keys.extend(pressed) or texts


@pytest.fixture
def reader_with(win, tmp_path):
    return lambda *errors: LineTracker(win, page(), Participant(*errors), log=tmp_path / "p")


@pytest.mark.parametrize(
    ("text", "style"),
    [
        ("First line\nand a longer second", {"alignment": "center"}),
        ("שלום לכולם\nשורה שנייה", {"languageStyle": "RTL", "alignment": "top right"}),
    ],
)
def test_the_target_is_on_the_first_letter(win, reader_with, text, style):
    reader = reader_with(0)
    reader.textbox = box = page_box(win, text, languageStyle=style.get("languageStyle", "LTR"))
    box.alignment = style["alignment"]
    result = check_drift(reader, "start")
    reader.start()
    reader.stop()
    line = reader.layout.lines[0]
    edge = line.right if reader.layout.rtl else line.left
    assert (abs(result["x"] - edge) < 12, result["y"]) == (True, line.centre)
    assert line.left < result["x"] < line.right


def test_recording_runs_on_into_the_trial(reader_with):
    reader = reader_with(0.5)
    result = check_drift(reader, "start")
    reader.start()
    assert (result["passed"], result["attempts"], result["error_lines"]) == (True, 1, 0.5)
    assert reader.source.calls == ["start"]
    reader.stop()
    assert reader.source.calls == ["start", "stop"]


@pytest.mark.parametrize("change", [None, "text", "pos", "mask_text"])
def test_the_page_is_ready_before_the_check_unless_it_changes(win, reader_with, change):
    reader, prepared = reader_with(0), []
    reader.textbox = box = page_box(win, "one two\nthree four")
    window = MovingWindow(reader)
    set_up = window.trial_started
    window.trial_started = lambda trial: (prepared.append(trial.layout), set_up(trial))
    check_drift(reader, "start")
    assert len(prepared) == 1
    if change:
        value = (0, -50) if change == "pos" else "six ten\nseven nine"
        setattr(window if change == "mask_text" else box, change, value)
    reader.start()
    reader.stop()
    assert (len(prepared), prepared[-1]) == (2 if change else 1, reader.layout)
    assert reader.layout.words == textbox_layout(box).words
    assert list(reader.layout.centres) == list(textbox_layout(box).centres)


def test_a_trial_that_is_skipped_after_its_check_leaves_nothing_behind(win, reader_with):
    reader = reader_with(0)
    reader.textbox = box = page_box(win, "one two\nthree four")
    plain, window = box.verticesPix.copy(), MovingWindow(reader)
    check_drift(reader, "start")
    assert (box.verticesPix != plain).any()
    window.close()
    assert ((box.verticesPix == plain).all(), reader.source.calls) == (True, ["start", "stop"])


@pytest.mark.parametrize(
    ("key", "passed", "attempts", "setups"),
    [("r", True, 2, 0), ("c", True, 2, 1), ("g", False, 1, 0)],
)
def test_each_choice_after_a_failure(reader_with, answer, tmp_path, key, passed, attempts, setups):
    reader, texts = reader_with(1.8, 0), answer("space", key)
    result = check_drift(reader, "start")
    assert "1.8 lines below" in texts[0]
    assert (result["passed"], result["attempts"]) == (passed, attempts)
    assert (reader.source.calls.count("setup"), reader.source.calls[-1]) == (setups, "start")
    reader.log.close()
    asked, failure, *_, last = read_csv(tmp_path / "p_events.csv")
    assert json.loads(asked["details"])["text"] in texts[0]
    assert json.loads(failure["details"])["error_lines"] == pytest.approx(1.8)
    assert json.loads(last["details"]) == result


def test_a_key_recalibrates_at_any_check(reader_with):
    reader = reader_with(0, 0)
    show_target, keys = reader.source.show_target, ["c"]
    reader.source.show_target = lambda *at: (show_target(*at), press(*keys), keys.clear())
    assert check_drift(reader)["recalibrations"] == reader.source.calls.count("setup") == 1


def test_recalibrating_unasked_comes_to_an_end(reader_with):
    with pytest.warns(UserWarning, match="3.0 lines"):
        result = check_drift(reader_with(3, 3, 3), "start", on_failure="calibrate")
    assert (result["passed"], result["recalibrations"]) == (False, 2)


@pytest.mark.parametrize(("lines", "offset"), [(None, None), (5, None), (1.5, 1.5 * PITCH)])
def test_a_released_call_goes_on_but_drops_the_old_prior(reader_with, lines, offset):
    reader = reader_with(lines)
    reader.source.drift_prior = DriftPrior(-40, 5)
    with pytest.warns(UserWarning, match="drift check failed"):
        assert check_drift(reader, (0, 0))["passed"] is False
    prior = reader.source.drift_prior
    assert (prior and prior.offset, reader.source.calls) == (offset, ["start", "stop"])
    assert prior is None or prior.sd > offset / 2


class Looking(Scripted):
    """Looks at each target, with this much noise up and down, in pixels."""

    noise = 0

    def show_target(self, x, y):
        ups = [self.noise * (-1) ** n for n in range(10)]
        self.target = [(x, y + 0.3 * PITCH + up) for up in ups]

    def poll(self):
        if not (places := getattr(self, "target", None)):
            return super().poll()
        self.time += 0.5
        return [Sample(*place, self.time - 0.5 + n / 20) for n, place in enumerate(places)]


@pytest.mark.parametrize("version", ["this", "0.3.0"])
def test_a_passed_check_decides_live_finally_and_when_assigned_again(win, tmp_path, version):
    reader = LineTracker(win, page(), source := Looking(), log=tmp_path / "p")
    assert check_drift(reader, "start")["passed"]
    source.target = None
    reader.start()
    source.look(reader, [(x, y + 0.3 * PITCH) for x, y in reading(page(), [1, 2])])
    reader.stop()
    reader.log.close()
    assert source.drift_prior.measured is False
    if version != "this":
        trial = json.loads((tmp_path / "p_trials.jsonl").read_text())
        prior = trial["assigner"]["prior"]
        trial["assigner"]["prior"] = {name: prior[name] for name in ("offset", "sd")}
        (tmp_path / "p_trials.jsonl").write_text(json.dumps(trial | {"version": version}) + "\n")
    log = tmp_path / "p_fixations.csv"
    for rows in (read_csv(log), confla("assign", log, "--begins", "top").rows):
        assert [(row["line"], row["final_line"]) for row in rows[1::7]] == [("1", "1"), ("2", "2")]


def test_a_check_has_its_own_doubt_and_keeps_the_readers_noise(win):
    reader, priors = LineTracker(win, page(), source := Looking()), []
    for source.noise, pos in ((0, "start"), (11, "start"), (0, (0, 0))):
        source.drift_prior = DriftPrior(0, 5, noise=30)
        assert check_drift(reader, pos)["passed"]
        priors.append(source.drift_prior)
    assert [(each.measured, each.noise) for each in priors] == [(True, 30), (True, 30), (False, 30)]
    assert priors[1].sd > priors[0].sd + 0.5


@pytest.mark.parametrize("bad", ["lost", "drifted"])
def test_a_bad_trial_leads_to_a_suggestion(win, answer, tmp_path, bad):
    reader = LineTracker(win, page(), Scripted(), log=tmp_path / "p")
    reader.source.drift_prior = DriftPrior(1.3 * PITCH, 5)
    reader.start()
    if bad == "lost":
        reader.source.lose_gaze(reader, 1)
    else:
        reader.source.look(reader, [(x, y + 1.3 * PITCH) for x, y in reading(page(), range(6))])
    reader.stop()
    reader.source.drift_prior, texts = None, answer("c", "g", "g")
    assert check_drift(reader, "start")["recalibrations"] == 1
    check_drift(reader, "start")
    assert [bad in text for text in texts] == [True, False, False]
    reader.log.close()
    assert events_in(tmp_path / "p").count("recalibration_suggested") == 1


@pytest.mark.parametrize(
    ("call", "options", "remedy"),
    [
        (check_drift, {"pos": "end"}, "start"),
        (check_drift, {"tolerance": 0}, "above 0"),
        (check_drift, {"on_failure": "skip"}, "ask, calibrate, continue"),
        (calibrate, {"points": 7}, "3, 5, 9, 13"),
        (calibrate, {"points": [(100, 200)]}, "share of the screen"),
        (calibrate, {"area": 0.8}, "two shares"),
        (calibrate, {"target": "star.png"}, "no star.png"),
        (calibrate, {"color": "blakc"}, "not a colour"),
        (calibrate, {"colour": "black"}, "color, background"),
    ],
)
def test_mistakes_name_the_remedy(reader_with, call, options, remedy):
    with pytest.raises(ConflaError, match=remedy):
        call(reader_with(), **options)
