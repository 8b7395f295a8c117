"""The experimenter at the Host: its abort menu, and Escape in its drift check."""

import json

import pytest
from psychopy import data

from psychopy_confla import LineTracker, check_drift, open_source
from psychopy_confla.calibration.targets import TargetScreen
from psychopy_confla.cli.window import page_box
from psychopy_confla.runtime.session import Session
from tests.support.builder import (
    compile_experiment,
    data_of,
    new_experiment,
    read_csv,
    run,
    with_wire,
)
from tests.support.gaze import page
from tests.support.trials import events_in, in_order, show_a_trial, trial_on

pytestmark = pytest.mark.filterwarnings("ignore:The EyeLink", "ignore:.*is not repeated")


@pytest.fixture
def reader(win, eyelink, tmp_path):
    box = page_box(win, "one two\nthree four")
    made = LineTracker(win, box, open_source("eyelink", win), log=tmp_path / "p")
    yield made
    made.source.close()


@pytest.fixture
def participant(eyelink, monkeypatch):
    """Looks at each target. Give it what the experimenter does on the first frames."""
    acts = []

    def show(screen, targets, text="", real=TargetScreen.show):
        assert not text
        eyelink.send([(*targets[0], eyelink.time + tick / 50) for tick in range(10)])
        eyelink.time += 0.2
        if acts:
            acts.pop(0)()
        return real(screen, targets)

    monkeypatch.setattr(TargetScreen, "show", show)
    return acts.append


@pytest.mark.parametrize("followed", [True, False], ids=["reading", "after following"])
@pytest.mark.parametrize(("key", "choice", "code"), [("REPEAT", "repeat", 1), ("SKIP", "skip", 2)])
def test_the_choice_is_recorded(reader, eyelink, tmp_path, key, choice, code, followed):
    reader.textbox.autoDraw, waiting = True, []
    eyelink.while_waiting = lambda: waiting.append((reader.textbox.autoDraw, eyelink.messages[-2]))
    reader.start()
    reader.update()
    reader.win.flip()
    if not followed:
        reader.stop_following()
    eyelink.abort(f"{key}_TRIAL")
    reader.update()
    assert (reader.aborted, reader.finished, waiting) == (followed, False, [])
    reader.stop()
    ((drawn, message),) = waiting
    assert (drawn, "TEXT_OFFSET" in message, reader.textbox.autoDraw) == (False, True, True)
    assert (reader.summary["aborted"], eyelink.messages[-1]) == (choice, f"TRIAL_RESULT {code}")
    (event,) = (row for row in read_csv(tmp_path / "p_events.csv") if row["kind"] == "aborted")
    assert json.loads(event["details"]) == {"choice": choice}
    show_a_trial(reader)
    assert (reader.aborted, reader.summary["aborted"]) == (False, None)
    assert eyelink.messages[-1] == "TRIAL_RESULT 0"


def test_a_repeat_is_obeyed_and_the_drift_forgotten(win, reader, eyelink, participant):
    study, trials = data.ExperimentHandler(), data.TrialHandler2([{"item": 1}], 1)
    study.abort()  # Or it would save files at exit.
    study.addLoop(trials)
    reader = LineTracker(win, reader.textbox, reader.source, experiment=study)
    next(trials)
    assert check_drift(reader, "start")["passed"]
    reader.start()
    eyelink.abort("REPEAT_TRIAL")
    reader.stop()
    assert (reader.summary["put_back_for"], [row["item"] for row in trials]) == ("Host", [1])
    assert Session.of(reader.source).drift_prior is None


def test_a_cable_pulled_while_the_menu_is_open_does_not_end_the_study(reader, eyelink):
    reader.start()
    eyelink.abort("SKIP_TRIAL")
    eyelink.while_waiting = lambda: eyelink.fault("link_lost")
    reader.stop()
    assert reader.summary["aborted"] == "unknown"


def test_an_exit_with_the_menu_open_saves_without_waiting(reader, eyelink, tmp_path):
    reader.start()
    eyelink.abort("ABORT_EXPT")
    Session.of(reader.source).close()
    assert (reader.summary["aborted"], events_in(tmp_path / "p")[-1]) == ("unknown", "trial_end")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("reply", [27, RuntimeError("Terminate key pressed")])
def test_control_c_in_the_hosts_check_ends_the_study(reader, eyelink, monkeypatch, request, reply):
    def check(link, *_):
        assert not link.breakPressed(), "pylink would return at once, for ever"
        request.addfinalizer(lambda: link.terminalBreak(0))
        link.terminalBreak(1)
        if isinstance(reply, Exception):
            raise reply
        return reply

    monkeypatch.setattr(eyelink.pylink.EyeLink, "doDriftCorrect", check)
    monkeypatch.setattr(TargetScreen, "ask", lambda *_: pytest.fail("the study goes on"))
    with pytest.raises(SystemExit):
        check_drift(reader, "start", on_tracker=True)


def test_control_c_in_set_up_ends_the_study_at_the_next_text(reader, eyelink, request):
    link = eyelink.pylink.getEYELINK()
    request.addfinalizer(lambda: link.terminalBreak(0))
    link.terminalBreak(1)
    with pytest.raises(SystemExit):
        show_a_trial(reader)
    assert (reader.summary["aborted"], eyelink.messages[-1]) == ("end", "TRIAL_RESULT 3")


def test_end_waits_for_the_second_reader(win, reader, eyelink):
    readers = reader, LineTracker(win, page(2), reader.source, name="other")
    for each in readers:
        each.start()
    eyelink.abort("ABORT_EXPT")
    reader.stop()
    with pytest.raises(SystemExit):
        readers[1].stop()
    assert [each.summary["aborted"] for each in readers] == ["end", "end"]


def test_a_shared_connections_menu_is_left_to_its_owner(win, eyelink):
    link = eyelink.pylink.EyeLink(None)
    link.startRecording(1, 1, 1, 1)
    with trial_on(win, "eyelink", page(), None, connection=link) as reader:
        eyelink.abort("ABORT_EXPT")
    assert (reader.aborted, link.getRecordingStatus()) == (False, 3)
    link.close()


@pytest.mark.parametrize(("key", "choice"), [("SKIP_TRIAL", "skip"), ("ABORT_EXPT", "end")])
def test_a_builder_study_obeys(tmp_path, key, choice):
    code = {"Before Experiment": with_wire("EyeLinkWire")}
    code["Each Frame"] = f"assert frameN < 6\nif frameN == 3:\n    wire.abort({key!r})"
    exp = new_experiment(code=code, source="eyelink", edf="p1")
    exp.flow.addRoutine(exp.routines["trial"], 1)
    run(compile_experiment(exp, tmp_path))
    rows, _ = data_of(tmp_path)
    assert [row["reader.aborted"] for row in rows] == [choice] * (1 if choice == "end" else 2)
    edf = (tmp_path / "data" / "p1.EDF").read_text("utf-8").splitlines()
    assert edf[-1] == f"TRIAL_RESULT {3 if choice == 'end' else 2}"


def test_an_abort_during_the_check_starts_it_again_or_ends(reader, eyelink, participant, tmp_path):
    participant(lambda: eyelink.abort("REPEAT_TRIAL"))
    result = check_drift(reader, "start")
    assert (result["passed"], result["attempts"]) == (True, 2)
    show_a_trial(reader)
    assert in_order(events_in(tmp_path / "p"), "aborted", "drift_check", "trial_end")
    assert eyelink.messages[-1] == "TRIAL_RESULT 0"
    reader.source.calibration_doubt = None
    participant(lambda: eyelink.abort("ABORT_EXPT"))
    with pytest.raises(SystemExit):
        check_drift(reader, "start")


@pytest.mark.parametrize("escape", [27, RuntimeError("Escape key pressed")])
def test_escape_in_the_hosts_check_leads_back_to_it(reader, eyelink, participant, escape):
    eyelink.refusals["doDriftCorrect"] = [escape, escape, 0]
    result = check_drift(reader, on_tracker=True)
    assert (result["went_to_setup"], eyelink.refusals["doDriftCorrect"]) == (True, [])
