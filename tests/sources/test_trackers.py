import contextlib
import inspect
import math
import re
import sys
import types

import numpy as np
import pytest

from psychopy_confla import ConflaError, LineTracker, calibrate, open_source, read_layout
from psychopy_confla.cli.main import main
from psychopy_confla.clock import now
from psychopy_confla.files.log_reading import replay_log
from psychopy_confla.files.recordings import read_trials
from psychopy_confla.runtime import targets
from psychopy_confla.sources import eyelink as eyelink_source
from psychopy_confla.sources import eyelink_link
from psychopy_confla.sources.eyes import Eyes
from tests.support.builder import compile_experiment, data_of, new_experiment, read_csv, run
from tests.support.gaze import page

vendors = pytest.mark.parametrize("kind", ["eyelink", "tobii"])


@pytest.fixture(scope="module")
def story(recordings):
    folder = recordings / "oral_reading"
    return next(read_trials(folder / "1950138.asc", samples=True)), read_layout(
        folder / "story01.region.csv"
    )


@contextlib.contextmanager
def trial_on(win, kind, layout, log, **options):
    source = open_source(kind, win, **options)
    reader = LineTracker(win, layout, source, log=log)
    try:
        reader.start({"item": "a\nb"})
        yield reader
    finally:
        reader.stop()
        source.close()


def play(wire, reader, rows, **options):
    for first in range(0, len(rows), 50):
        wire.send(rows[first : first + 50].tolist(), **options)
        reader.update()


def wire_for(request, kind, story):
    wire = request.getfixturevalue(kind)
    wire.time = story[0].samples[0, 2] - 0.1
    return wire


def lines_in(log):
    return [row["best_line"] for row in read_csv(f"{log}_fixations.csv")]


@vendors
@pytest.mark.parametrize("left", [True, False], ids=["two eyes", "one eye"])
def test_gives_the_same_lines_as_replay(request, win, kind, left, story, recordings, tmp_path):
    wire, (trial, layout) = wire_for(request, kind, story), story
    path = recordings / "oral_reading" / "1950138.asc"
    with trial_on(win, "replay", layout, tmp_path / "replay", path=path, speed=1e9) as reader:
        reader.update()
    with trial_on(win, kind, layout, tmp_path / "live") as reader:
        play(wire, reader, trial.samples, left=left)
    assert lines_in(tmp_path / "live") == lines_in(tmp_path / "replay") != []
    first = read_csv(tmp_path / "live_samples.csv")[0]
    assert now() - 60 < float(first["time"]) < now() + 0.1
    assert (float(first["x"]), float(first["y"])) == pytest.approx(trial.samples[0, :2])


@vendors
@pytest.mark.parametrize("fault", ["link_lost", "overflow", "stall"])
def test_a_fault_loses_nothing_before_it(request, win, kind, fault, story, tmp_path, monkeypatch):
    wire, (trial, layout) = wire_for(request, kind, story), story
    before, after = trial.samples[:2000], trial.samples[3250:4500]
    with trial_on(win, kind, layout, tmp_path / "cut") as reader:
        play(wire, reader, before)
    with trial_on(win, kind, layout, tmp_path / "p") as reader:
        play(wire, reader, before)
        if fault == "stall":
            monkeypatch.setattr("psychopy_confla.runtime.tracker.now", lambda: now() + 5)
        else:
            wire.fault(fault)
        reader.update()
        assert not reader.tracking or fault == "overflow"
        wire.fault("link_restored")
        play(wire, reader, after)
        assert reader.tracking
    kept, whole = lines_in(tmp_path / "cut"), lines_in(tmp_path / "p")
    assert whole[: len(kept)] == kept
    assert len(whole) > len(kept) + 10
    events = read_csv(tmp_path / "p_events.csv")
    assert any("no_data" in row["details"] for row in events)
    assert ("tracking_lost" if fault == "stall" else fault) in {row["kind"] for row in events}


def test_gaze_does_not_jump_when_an_eye_drops_out():
    eyes = Eyes()
    assert eyes.gaze(100 + 90j, 120 + 110j) == eyes.gaze(None, 120 + 110j) == (110, 100)
    assert math.isnan(eyes.gaze(None, None)[0])


def test_eyelink_fixations_and_edf(request, win, story, tmp_path):
    wire, (trial, layout) = wire_for(request, "eyelink", story), story
    (tmp_path / "p1.EDF").write_text("earlier")
    options = {"tracker_fixations": True, "edf": "p1", "folder": tmp_path}
    with trial_on(win, "eyelink", layout, tmp_path / "p", **options) as reader:
        due = [*np.searchsorted(trial.samples[:, 2], [each.end + 0.03 for each in trial.fixations])]
        for fixation, rows in zip(trial.fixations, np.split(trial.samples, due), strict=False):
            play(wire, reader, rows)
            wire.send_fixation(fixation)
    logged = read_csv(tmp_path / "p_fixations.csv")
    assert [float(row["x"]) for row in logged] == [each.x for each in trial.fixations]
    ((_, replayed),) = replay_log(str(tmp_path / "p"))
    assert [float(row["confidence"]) for row in logged] == [e.answer.confidence for e in replayed]
    assert replayed[0].fixation.peak_velocity == 200 * 35
    assert (tmp_path / "p1.EDF").read_text() == "earlier"
    edf = (tmp_path / "p1_2.EDF").read_text("utf-8").splitlines()
    assert edf[:3] == [
        "DISPLAY_COORDS 0 0 1279 799",
        "TRIALID 0",
        "!V IAREA RECTANGLE 1 215 64 258 128 Alex",
    ]
    assert edf[-2:] == ["!V TRIAL_VAR item a b", "TRIAL_RESULT 0"]
    assert any(" LINE 1 " in message for message in edf)


def test_a_shared_eyelink_is_left_as_it_was(win, eyelink, tmp_path):
    link = eyelink.pylink.EyeLink(None)
    eyelink.commands.clear()
    with trial_on(win, "eyelink", page(), None, connection="current"):
        pass
    assert eyelink.commands == eyelink.messages == list(tmp_path.iterdir()) == []
    link.close()


def test_real_pylink_runs_an_experiment_in_dummy_mode(tmp_path):
    code = {"Begin Routine": "psychopy_confla.calibrate(reader)\nassert win.units == 'pix'"}
    exp = new_experiment(code=code, source="eyelink", address="$None", stopVal="1")
    exp.routines["trial"].getComponentFromName("passage").params["stopVal"].val = "1"
    script = compile_experiment(exp, tmp_path)
    assert "address=None" in script.read_text("utf-8")
    run(script)
    (row,), _ = data_of(tmp_path)
    assert row["reader.source"] == "eyelink_dummy"


def test_eyelink_mistakes_name_the_remedy(win, eyelink, monkeypatch):
    with pytest.raises(ConflaError, match="1 to 8 letters"):
        open_source("eyelink", win, edf="participant 1")
    for module, remedy in ((None, "pip install sr-research"), (types.ModuleType("x"), "unrelated")):
        monkeypatch.setitem(sys.modules, "pylink", module)
        with pytest.raises(ConflaError, match=remedy):
            open_source("eyelink", win)


def test_tobii_mistakes_name_the_remedy(win, tobii, monkeypatch):
    for tobii.serials, remedy in (([], "No Tobii was found"), (["A", "B"], "numbers: A, B")):
        with pytest.raises(ConflaError, match=remedy):
            open_source("tobii", win)
    assert open_source("tobii", win, serial="B").describe()["serial"] == "B"
    with pytest.raises(ConflaError, match="60"):
        open_source("tobii", win, serial="B", frequency=90)
    monkeypatch.setitem(sys.modules, "tobii_research", None)
    monkeypatch.setattr(sys, "version_info", (3, 11, 0))
    with pytest.raises(ConflaError, match=r"Python 3\.10 only"):
        open_source("tobii", win)


def test_tobii_calibrates_validates_and_can_redo(win, tobii, monkeypatch):
    from psychopy import event

    show, keys = targets.TargetScreen.show, iter(["space", "r", "space", "space"])

    def participant(screen, shown, text=""):
        x, y = shown[0] if shown else (640, 400)
        tobii.send([(x, y + 30, tobii.time + tick / 50) for tick in range(10)])
        tobii.time += 0.2
        if text:
            event._onPygletKey(next(keys), 0, emulated=True)
        return show(screen, shown, text)

    monkeypatch.setattr(targets.TargetScreen, "show", participant)
    monkeypatch.setattr(targets.TargetScreen, "hold", lambda *_: None)
    result = calibrate(LineTracker(win, page(), open_source("tobii", win)))
    assert tobii.calls.count("screen_based_calibration_collect_data") == 18
    assert (result["calibrated"], result["points_missed"], tobii.streams) == (True, 0, {})
    assert result["error_lines"] == pytest.approx(0.5)
    assert result["error_degrees"] == pytest.approx(math.degrees(30 * 300 / 800 / 600), rel=0.01)


def test_doctor_reports_a_silent_tracker(tobii, win, monkeypatch, capsys):
    monkeypatch.setattr("psychopy_confla.cli.doctor.open_window", lambda full_screen: win)
    monkeypatch.setattr(win, "close", lambda: None)
    assert main(["doctor", "--source", "tobii"]) == 1
    assert "no samples came" in capsys.readouterr().out
    main(["doctor", "--source", "simulated"])
    assert "ok       rate 500 Hz" in capsys.readouterr().out


def test_every_pylink_name_that_we_use_exists():
    import pylink

    source = "".join(inspect.getsource(module) for module in (eyelink_source, eyelink_link))
    owners = {"link": pylink.EyeLink, "pylink": pylink, "sample": pylink.Sample}
    owners["event"] = pylink.EndSaccadeEvent
    used = re.findall(r"(?<![a-z])(link|pylink|sample|event)\.([a-zA-Z]\w+)", source)
    assert len(used) > 30
    assert [name for owner, name in used if not hasattr(owners[owner], name)] == []
