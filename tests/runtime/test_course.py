"""Answers, repeats and resumed sessions, with PsychoPy's real handlers."""

import itertools
import pickle
from pathlib import Path

import pytest
from psychopy import data, event
from psychopy.data.shelf import Shelf

from psychopy_confla import ConflaError, LineTracker, check_drift, offer_to_resume
from psychopy_confla.core.layout import monospaced_layout
from psychopy_confla.log.writing import open_log
from tests.support.builder import read_csv
from tests.support.formats import confla
from tests.support.gaze import WORDS, Scripted, read

pytestmark = pytest.mark.filterwarnings("ignore:.*no fixation")


class Run:
    """One start of a study. Its experimenter presses ``keys``, one for each question."""

    def __init__(self, win, folder, screens, keys="", info=None, name="study", **options):
        info = {"participant": "p1", "age": "31", **(info or {})}
        self.experiment = data.ExperimentHandler(name, extraInfo=info)
        self.experiment.abort()  # Or it would save files at exit.
        log = folder / f"{info['participant']}_{name}"
        self.reader = LineTracker(win, None, Scripted(), log, experiment=self.experiment, **options)
        screens.keys, screens.shown = list(keys), []
        self.resumed = offer_to_resume(self.reader)

    def loop(self, items, name="trials", method="random", reps=1):
        handler = data.TrialHandler2([{name[0]: each} for each in items], reps, method, name=name)
        self.experiment.addLoop(handler)
        return handler

    def show(self, text, variables=None, during=lambda reader: None):
        lines = [f"{text} {WORDS}"]
        place = {"left": 100, "first_centre": 200, "pitch": 60, "character_width": 16}
        self.reader.textbox = monospaced_layout(lines, **place)
        self.reader.start(variables)
        read(self.reader, [0])
        during(self.reader)
        self.reader.stop()

    def answer(self, key):
        self.experiment.addData("response.keys", key)
        self.experiment.nextEntry()

    def read_all(self, loop, most=None):
        """With ``most``, it is killed during the trial after so many."""
        shown = []
        for row in loop:
            self.show(row["t"])
            if len(shown) == most:
                self.kill()
                return shown, row["t"]
            shown.append(row["t"])
            self.answer("y")
        return shown, None

    def kill(self):
        self.reader.log.flush()
        self.reader.log.before_writing = None
        self.reader.log.close()


@pytest.fixture
def screens(monkeypatch):
    """The experimenter, and the questions that they were shown."""

    def draw(stimulus):
        screens.shown.append(stimulus.text)
        event._onPygletKey(screens.keys.pop(0), 0, emulated=True)

    screens = type("Screens", (), {})()
    monkeypatch.setattr("psychopy.visual.TextStim.draw", draw)
    return screens


@pytest.fixture
def start(win, tmp_path, screens):
    runs = []
    yield lambda *keys, **more: runs.append(Run(win, tmp_path, screens, *keys, **more)) or runs[-1]
    for each in runs:
        each.reader.log.close()


def table(path, *columns, options=("--by", "trial")):
    return [[row[name] for name in columns] for row in confla("measures", path, *options).rows]


def test_answers_of_an_open_row_and_of_inner_loops_reach_the_tables(start, tmp_path):
    run = start()
    for row in run.loop("ab", method="sequential"):
        run.show(row["t"])
        for question in (questions := run.loop([1, 2], "questions", "sequential")):
            questions.addData("response.keys", "y" if row["t"] == "a" else '=n,\n"é')
            if (row["t"], question["q"]) == ("b", 2):
                run.kill()
            run.experiment.nextEntry()
        run.experiment.nextEntry()
    odd = "'=n,\n\"é"
    columns = ("t", "age", "response.keys", "response.keys.2", "q.2", "completed", "fixations")
    assert table(tmp_path, *columns) == [
        ["a", "31", "y", "y", "2", "True", "7"],
        ["b", "31", odd, odd, "2", "False", "7"],
    ]
    assert not [e for e in confla("measures", tmp_path, "--by", "trial").rows[0] if e[-2:] == ".3"]
    words = table(tmp_path, "t", "response.keys", options=["--answers"])
    assert {*map(tuple, words)} == {("a", "y"), ("b", odd)}
    plain = confla("measures", tmp_path)
    assert ("response.keys" in plain.rows[0], "not completed" in plain.said) == (False, True)


def test_outside_loops_a_question_goes_with_the_text_before_it(start, tmp_path):
    run = start()
    for text in "ab":
        run.show(text)
        run.experiment.nextEntry()
        run.answer(text * 2)
    run.reader.log.close()
    assert table(tmp_path, "response.keys", "completed") == [["aa", "True"], ["bb", "True"]]
    ((milliseconds,), _) = table(tmp_path, "reading_ms")
    assert float(milliseconds) == pytest.approx(6 * 250 + 210, abs=30)


def test_no_trial_gets_the_answer_of_another(start, tmp_path):
    run = start()
    run.show("alone")
    run.experiment.nextEntry()
    for row in run.loop("abc", method="sequential"):
        if row["t"] != "c":  # A filler without a text.
            run.show(row["t"])
        run.experiment.nextEntry() if row["t"] == "b" else run.answer(row["t"])
    run.reader.log.close()
    assert table(tmp_path, "response.keys") == [[""], ["a"], [""]]


def test_each_answer_has_one_column_whatever_the_loops_and_the_parts(start, tmp_path):
    def take_part(run, killed_at):
        run.experiment.addData("consent.keys", "y")
        run.experiment.nextEntry()
        for _ in (blocks := run.loop("A", "blocks")):
            blocks.addData("pause.keys", "space")
            for row in (trials := run.loop("ab", method="sequential")):
                run.show(row["t"])
                for each in (questions := run.loop([1, 2], "questions", "sequential")):
                    if (answer := f"{row['t']}{each['q']}") == killed_at:
                        return run.kill()
                    questions.addData("response.keys", answer)
                    run.experiment.nextEntry()
                trials.addData("rating", row["t"] * 2)
                run.experiment.nextEntry()
            if killed_at == "end":
                return run.kill()
            blocks.addData("tired", "very")
            run.experiment.nextEntry()
        return run.reader.log.close()

    take_part(start(), "b2")
    take_part(start("r"), "end")
    take_part(start("r"), None)
    result = confla("measures", tmp_path, "--by", "trial")
    columns = ("consent.keys", "response.keys", "response.keys.2", "rating", "tired")
    assert [[e[name] for name in columns] for e in result.rows if e["completed"] == "True"] == [
        ["y", "a1", "a2", "aa", ""],
        ["y", "b1", "b2", "bb", "very"],
    ]
    assert ("rating.2" in result.rows[0], "pause.keys.3" in result.rows[0]) == (False, False)
    assert "holds no trial" not in result.said


def test_practice_is_marked_and_left_out_of_the_methods(start, tmp_path):
    run = start()
    for practice in ("yes", "no", float("nan"), True):
        run.show("a", {"practice": practice})
    run.reader.log.close()
    assert table(tmp_path, "is_practice") == [["True"], ["False"], ["False"], ["True"]]
    confla("report", tmp_path)
    assert "of the 14 fixations" in (tmp_path / "p1_study_report.html").read_text("utf-8")


@pytest.mark.parametrize("method", ["sequential", "random", "fullRandom"])
def test_finished_rows_are_skipped_and_the_one_begun_comes_first(start, tmp_path, screens, method):
    first = start()
    done, begun = first.read_all(first.loop("abcd", method=method, reps=2), most=5)
    second = start("r")
    assert "Trials completed: 5" in screens.shown[0]
    rest, _ = second.read_all(second.loop("dcba", method=method, reps=2))
    second.reader.log.close()
    assert (rest[0], sorted(done + rest)) == (begun, list("aabbccdd"))
    columns = ("trial", "trials.thisN", "completed", "shown_again_for")
    assert table(tmp_path / "p1_study_fixations.csv", *columns)[4:8] == [
        ["4", "4", "True", ""],
        ["5", "5", "False", ""],
        ["6", "5", "True", "resumed"],
        ["7", "6", "True", ""],
    ]
    assert not start().resumed


def test_nested_loops_go_on_in_the_block_that_was_begun(start):
    def read_blocks(run, most):
        shown, practice = [], run.loop("pq")
        for row in practice:
            shown.append(row["t"])
            practice.finished = True
        for block in run.loop("ABCD", "blocks"):
            for row in run.loop("xyz"):
                run.show(block["b"] + row["t"])
                if len(shown) == most:
                    run.kill()
                    return shown
                shown.append(block["b"] + row["t"])
        return shown

    shown = read_blocks(start(), 5)[1:] + read_blocks(start("r"), 4) + read_blocks(start("r"), None)
    assert sorted(shown) == [block + item for block in "ABCD" for item in "xyz"]
    assert len(list(itertools.groupby(each[0] for each in shown))) == 4


def test_what_was_put_back_comes_last_after_resuming_too(start, tmp_path):
    first = start()
    next(loop := first.loop("abc", method="sequential"))
    first.show("a", during=lambda reader: reader.repeat("blink"))
    first.read_all(loop, most=0)
    second = start("r", most_repeats=1)
    loop, outcomes = second.loop("abc", method="sequential"), []
    for row in loop:
        second.show(row["t"])
        if row["t"] == "a":
            with pytest.warns(UserWarning, match="which is the limit"):
                outcomes.append(second.reader.repeat("again"))
        second.answer("y")
    second.reader.log.close()
    assert outcomes == [False]
    assert table(tmp_path, "t", "showing", "shown_again_for", "put_back_for", "completed") == [
        ["a", "1", "", "blink", "False"],
        ["b", "1", "", "", "False"],
        ["b", "2", "resumed", "", "True"],
        ["c", "1", "", "", "True"],
        ["a", "2", "blink", "", "True"],
    ]
    loop.saveAsText(str(tmp_path / "summary.csv"), stimOut=["t"], dataOut=["all_raw"])
    assert len(pickle.loads(pickle.dumps(second.experiment)).entries) == 3


def test_a_repeat_from_a_loop_of_questions_is_of_the_text(start, tmp_path):
    run, shown = start(), []
    for row in run.loop("ab", method="sequential"):
        run.show(row["t"])
        for question in run.loop([1, 2], "questions", "sequential"):
            shown.append(f"{row['t']}{question['q']}")
            if len(shown) < 3:
                assert run.reader.repeat("wrong")
    assert shown == ["a1", "a2", "b1", "b2", "a1", "a2"]
    run.experiment.loops[0].saveAsText(str(tmp_path / "all.csv"), ["t"], ["all_raw"], delim=",")
    assert [(e["t"], e["t_raw"]) for e in read_csv(tmp_path / "all.csv")[:2]] == [
        ("a", "a"),
        ("b", "b"),
    ]


def test_without_a_loop_nothing_is_repeated_and_the_study_goes_on(reader):
    reader.start()
    with pytest.warns(UserWarning, match="in no running loop"):
        assert not reader.repeat("blink", abort=True)
    reader.stop()
    assert (reader.aborted, reader.summary["aborted"]) == (True, "repeat")
    with pytest.raises(ConflaError, match="a log and an experiment"):
        offer_to_resume(reader)
    with pytest.raises(ConflaError, match='Only a check at "start"'):
        check_drift(reader, on_failure="repeat")


@pytest.mark.parametrize(("on_fault", "key", "turns"), [("ask", "l", 2), ("ask", "g", 1)])
def test_after_a_tracker_fault_the_experimenter_chooses(start, screens, on_fault, key, turns):
    def fail_for_a_moment(reader):
        reader.source.tracker_fault = "The link is down."
        reader.update()
        reader.source.tracker_fault = None

    run, aborted = start(key, on_fault=on_fault), []
    for _ in run.loop("a"):
        run.show("a", during=(lambda _: None) if aborted else fail_for_a_moment)
        aborted.append(run.reader.aborted)
    assert ("The link is down." in screens.shown[0], aborted) == (True, [True, False][-turns:])


@pytest.mark.parametrize(("on_fault", "escaped"), [("continue", False), ("ask", True)])
def test_nobody_is_asked_by_default_or_after_escape(start, screens, on_fault, escaped):
    run = start(on_fault=on_fault)
    run.reader.source.tracker_fault = "The link is down."
    next(run.loop("a"))
    run.show("a", during=lambda _: escaped and run.experiment.stop())
    assert (screens.shown, run.reader.aborted) == ([], False)


def test_a_participant_keeps_their_group_and_one_slot(start, tmp_path):
    def allocate():
        rows = [{"group": str(n), "cap": 1, "list": f"{n}.csv"} for n in range(9)]
        made = data.Counterbalancer(Shelf("experiment", str(tmp_path)), "groups", rows)
        return made.allocateGroup(), made.params["list"], sum(made.data.values())

    first, drawn = start(), allocate()
    first.read_all(first.loop("abc"), most=1)
    start("r")
    assert allocate() == drawn
    start(info={"participant": "p2"})
    assert allocate()[2] == 7


def test_a_script_is_told_of_changed_conditions_each_time(start, monkeypatch):
    first = start()
    first.read_all(first.loop("abc"), most=2)
    for _ in range(2):
        monkeypatch.setattr(data.ExperimentHandler, "__init__", with_a_loop)
        with pytest.warns(UserWarning, match="have changed"):
            start("rg").kill()


def with_a_loop(experiment, *given, usual=data.ExperimentHandler.__init__, **options):
    usual(experiment, *given, **options)
    experiment.addLoop(data.TrialHandler2([{"t": "another"}], 1, name="trials"))


def test_changed_conditions_are_said_and_not_guessed_at(start, screens):
    first = start()
    first.read_all(first.loop("abc", method="sequential"), most=2)
    second = start("rg")
    with pytest.warns(UserWarning, match="conditions of the loop trials have changed"):
        loop = second.loop("abd", method="sequential")
    assert "have changed" in screens.shown[1]
    next(loop)
    second.show("a")
    assert second.reader.summary["seen_before"]
    assert [row["t"] for row in loop] == ["b", "d"]


@pytest.mark.parametrize(
    "other", [{"info": {"participant": "p11"}}, {"info": {"session": "2"}}, {"name": "another"}]
)
def test_only_the_same_session_is_offered(start, other):
    first = start()
    first.read_all(first.loop("abc"), most=1)
    assert not start(**other).resumed
    assert start("r").resumed


def test_a_new_session_hides_the_old_one_only_once_a_text_was_shown(start, tmp_path):
    first = start()
    first.read_all(first.loop("abc"), most=2)
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    start("n").kill()
    with pytest.raises(SystemExit):
        start(["escape"])
    open_log(tmp_path / "p1_study").close()
    new = start("n")
    new.read_all(new.loop("abc"), most=0)
    start("r").reader.log.close()  # Escape, before the loop is reached.
    last = start("r")
    assert (last.resumed, len(last.read_all(last.loop("abc"))[0])) == (True, 3)
    assert {each: each.read_bytes() for each in before} == before


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda text: text[:-9], "cut short or not ours"),
        (lambda text: text[:20], "row 1 is unreadable"),
        (lambda text: "", "is empty"),
        (lambda text: "[1, 2]\n\0\0", "cut short or not ours"),
        (lambda text: text.replace('"format": 1', '"format": 9'), "a newer psychopy-confla"),
        (None, "does not record how far"),
    ],
)
def test_a_torn_or_foreign_log_gives_a_message_and_a_fresh_session(start, screens, damage, said):
    first = start()
    first.read_all(first.loop("abc"), most=2)
    journal = Path(f"{first.reader.log.prefix}_journal.ndjson")
    journal.write_text(damage(journal.read_text())) if damage else journal.unlink()
    with pytest.warns(UserWarning, match=said):
        second = start("g")
    assert (said in screens.shown[0], second.resumed) == (True, False)
    assert len(second.read_all(second.loop("abc"))[0]) == 3
    second.reader.log.close()
    assert len(table(journal.parent, "trial")) == 6
    assert not start().resumed
