"""What the log says of a moving window, on real gaze and real flips."""

import copy
import itertools

import numpy as np
import pytest

from psychopy_confla import Fixation, LineTracker, MovingWindow, Sample
from psychopy_confla.core.saccades import Saccades
from psychopy_confla.evaluation.trials import sampled_pages
from psychopy_confla.files.recorded import Note
from psychopy_confla.log.reading import LogReader, logged_follower, logged_record
from psychopy_confla.log.windows import placing_delays, window_cells
from psychopy_confla.runtime import frames
from tests.support.builder import read_csv
from tests.support.formats import confla
from tests.support.gaze import Scripted
from tests.support.logs import events, table, trials
from tests.support.pixels import MONO, text_box


@pytest.fixture
def read(win, recordings, tmp_path, monkeypatch):
    """Reads the first seconds of the silent page, with each frame shown a refresh later."""
    (page,) = sampled_pages(recordings)["1000 Hz"]
    recorded, clock = page.layout, [0.0]
    monkeypatch.setattr(frames, "now", lambda: clock[0])
    text = "\n".join([" ".join(["ooooo"] * 12)] * len(recorded))

    def run(name, times=1, **options):
        box = text_box(win, text, font=MONO, size=(1200, 780))
        reader = LineTracker(win, box, Scripted(), log=tmp_path / name)
        MovingWindow(reader, **options)
        for _ in range(times):
            reader.start()
            layout = reader.layout
            scale = layout.character_width / recorded.character_width, layout.pitch / recorded.pitch
            origin, ours = ((e.lines[1].left, e.centres[1]) for e in (recorded, layout))
            rows = page.samples[:7000]
            rows = np.column_stack([(rows[:, :2] - origin) * scale + ours, rows[:, 2]])
            for frame in np.split(rows, 1000):
                reader.source.waiting = [Sample(*row) for row in frame.tolist()]
                reader.update()
                clock[0] = frame[-1, 2] + 0.007
                waiting, win._toCall = win._toCall, []  # As a flip does, but far sooner.
                for each in waiting:
                    each["function"]()
            reader.stop()
        return reader

    return run


def test_each_fixation_says_when_the_window_was_there_and_so_do_the_measures(read, tmp_path):
    delays = {}
    for follow in ("samples", "newest", "fixations"):
        rows = table(read(follow, follow=follow), "fixations")
        delays[follow] = np.median([float(e["window_delay"]) for e in rows if e["window_delay"]])
    assert delays["samples"] < delays["newest"] - 0.003 < 0.01 < delays["fixations"]

    log, out = tmp_path / "samples_fixations.csv", tmp_path / "out"
    for name, command in enumerate([["assign"], ["measures"], ["measures", "--by", "trial"]]):
        assert confla(*command, log, "-o", f"{out}{name}.csv").status == 0
    logged, (again, words, (trial,)) = read_csv(log), (read_csv(f"{out}{n}.csv") for n in range(3))
    cells = [[(e["window_in_place"], e["window_delay"]) for e in rows] for rows in (logged, again)]
    assert cells[0] == cells[1]
    in_place = [each == "True" for each, _ in cells[0] if each]
    assert 0.7 < float(trial["window_in_place"]) == round(np.mean(in_place), 4) < 1
    for word in words:
        own = [e for e in logged if e["final_word_index"] == word["word_index"]]
        worst = min((e["window_in_place"] for e in own), default="")
        assert word["window_in_place"] == worst
        if worst == "True":
            longest = max(float(e["window_delay"]) for e in own)
            assert float(word["window_delay_ms"]) == pytest.approx(1000 * longest, abs=0.06)
    assert confla("report", log, "-o", out).status == 0
    assert f"onset of {np.mean(in_place):.1%} of" in "".join(
        e.read_text("utf-8") for e in out.glob("*.html")
    )


@pytest.mark.parametrize("text", ["one two three four", "אחד שני שלוש ארבע"])
def test_gaze_on_a_space_puts_a_window_of_words_on_the_word_that_is_measured(win, tmp_path, text):
    box = text_box(win, text, font="DejaVu Sans", languageStyle="RTL")
    reader = LineTracker(win, box, Scripted(), log=tmp_path / "p")
    MovingWindow(reader, unit="words", before=0, after=0)
    reader.start()
    layout, line = reader.layout, reader.layout.lines[0]
    for word in line.words[:3]:
        end = word.left if layout.rtl else word.right
        reader.source.look(reader, [(end + layout.forward * 2, line.centre)])
        box.draw()
        win.flip()
    reader.stop()
    shown, rows = [e for _, e in events(reader, "display_change")], table(reader, "fixations")
    assert [e["fixated"] for e in shown] == [int(e["final_word_index"]) for e in rows] == [1, 2, 3]
    for change, row in zip(shown, rows, strict=True):
        assert (change["left"] or 0) < float(row["x"]) < (change["right"] or np.inf)


def test_the_predictions_of_a_session_replay_from_its_log(read):
    reader = read("p", times=2)
    log, learnt, places = LogReader(reader.log.prefix), {None: Saccades()}, {}
    assert [each["saccades"] for each in trials(reader)] == [{"learnt_in": None}, {"learnt_in": 0}]
    for name, rows in itertools.groupby(table(reader, "samples"), lambda row: row["trial"]):
        about = log.trials[name]
        learnt[int(name)] = copy.deepcopy(learnt[about["saccades"]["learnt_in"]])
        follower = logged_follower(about["layout"], about, learnt[int(name)])
        for row in rows:
            follower.feed([logged_record(row)])
            places[name, follower.time] = follower.predictor.place
    changes = events(reader, "display_change")
    assert [places[name, e["sample"]] for name, e in changes] == [
        (e["line"], e["x"]) for _, e in changes
    ]
    guesses = [[e["x"] for name, e in changes if name == n and e["predicted"]] for n in "01"]
    assert len(guesses[0]) > 20
    assert guesses[0] != guesses[1]


@pytest.mark.parametrize(
    ("flips", "cells"),
    [
        ([(0.9, 0, 100), (0.995, 0, 110), (1.19, 0, 400)], (True, -0.1)),
        ([(0.9, 0, 100), (0.99, 0, 300), (1.03, 0, 100)], (False, 0.03)),
        ([(0.9, 1, 100), (1.15, 0, 100)], (False, 0.15)),
        ([(1.01, 0, 100)], (True, 0.01)),
        ([(0.9, 0, 300), (1.25, 0, 100)], (False, None)),
        ([], ()),
    ],
)
def test_the_delay_is_until_the_window_stays_in_place(flips, cells):
    notes = [
        Note("display_change", time, {"line": line, "fixated": 0, "left": x - 20, "right": x + 20})
        for time, line, x in flips
    ]
    fixation = Fixation(100, 0, 1.0, 1.2)
    on_line, off_text = placing_delays(notes, [fixation] * 2, [0, None])
    assert (tuple(window_cells(on_line).values()), off_text) == (cells, None)
