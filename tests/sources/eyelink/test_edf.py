"""What reaches the EDF file and the Host, against SR Research's example picture.py."""

import itertools
import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from psychopy import data

from psychopy_confla import (
    ConflaError,
    Layout,
    Line,
    LineTracker,
    MovingWindow,
    Word,
    calibrate,
    open_source,
)
from psychopy_confla.cli.window import page_box
from tests.support.builder import read_csv
from tests.support.gaze import page
from tests.support.pixels import ink
from tests.support.trials import in_order, show_a_trial, trial_on


@pytest.fixture
def reader(win, eyelink, tmp_path):
    box = page_box(win, "one two three\nfour five")
    made = LineTracker(win, box, open_source("eyelink", win), log=tmp_path / "data" / "anna")
    yield made
    made.stop()
    made.source.close()


def when(wire, text):
    return next(time for time, call in wire.calls if text in call)


def areas(wire):
    return [each.split()[4:] for each in wire.messages if each.startswith("!V IAREA")]


def test_the_text_is_marked_at_its_flips_with_its_picture(reader, eyelink, tmp_path):
    reader.start()
    reader.update()
    assert not any("TEXT_ONSET" in each for each in eyelink.messages)
    reader.win.flip()
    reader.stop()
    calls = [call for _, call in eyelink.calls]
    before = ("bitmapBackdrop", "TRIALID 0", "record_status_message", "startRecording")
    assert in_order(calls, *before, "TEXT_ONSET", "IMGLOAD", "TEXT_OFFSET", "stopRecording")
    (name,) = (each.split()[3] for each in eyelink.messages if "IMGLOAD" in each)
    dark = np.asarray(Image.open(tmp_path / "data" / name).convert("L")) < 128
    line = reader.layout.lines[0]
    assert np.flatnonzero(dark.any(axis=0))[[0, -1]] == pytest.approx(
        [line.left, line.right], abs=3
    )
    assert np.array_equal((np.array(eyelink.backdrop) & 0xFF) < 128, dark)


def test_without_the_backdrop_the_host_shows_boxes(win, eyelink):
    source = open_source("eyelink", win, backdrop=False)
    show_a_trial(LineTracker(win, page_box(win, "one\ntwo"), source))
    source.close()
    calls = [call.split()[0] for _, call in eyelink.calls]
    assert (calls.count("draw_box"), calls.count("bitmapBackdrop")) == (2, 0)
    assert any("IMGLOAD" in each for each in eyelink.messages)


def test_a_per_cent_sign_stays_text(win, eyelink):
    command = "record_status_message '50% done, %s%n'"
    source = open_source("eyelink", win, commands=[command])
    source.mark("100% %s", 0)
    source.close()
    assert command in eyelink.commands
    assert eyelink.messages[-1].endswith(" 100% %s")


def test_a_per_cent_sign_does_not_crash_real_pylink():
    code = "from psychopy_confla.sources.eyelink.link import OwnHost as H; "
    code += "assert H(None).command('a = ' + '%s%n' * 20) is None"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_recording_has_a_lead_and_a_tail(reader, eyelink):
    eyelink.calls.clear()
    show_a_trial(reader)
    calls = [call for _, call in eyelink.calls]
    assert calls[calls.index("startRecording") - 1] == "setOfflineMode"
    assert when(eyelink, "TEXT_ONSET") - when(eyelink, "startRecording") >= 0.1
    assert when(eyelink, "stopRecording") - when(eyelink, "TEXT_OFFSET") >= 0.1


def test_interest_areas_abut(reader, eyelink):
    show_a_trial(reader)
    one, two, three, four, _ = areas(eyelink)
    assert (one[2], two[2], one[3]) == (two[0], three[0], four[1])
    assert float(one[2]) == pytest.approx(reader.layout.words[0].right, abs=0.5)


def test_right_to_left_spaces_go_to_the_word_after_them(win, eyelink):
    words = Word("אחת", 500, 600), Word("שתיים", 380, 480)
    with trial_on(win, "eyelink", Layout([Line(80, 120, 380, 600, words=words)], rtl=True), None):
        pass
    assert areas(eyelink) == [
        ["500", "80", "600", "120", "אחת"],
        ["380", "80", "500", "120", "שתיים"],
    ]


def test_no_frame_sends_a_burst_of_interest_areas(reader, eyelink):
    reader.textbox, counts = page(), []
    reader.start()
    for _ in range(40):
        reader.update()
        reader.win.flip()
        counts.append(len(areas(eyelink)))
    assert (counts[-1], max(b - a for a, b in itertools.pairwise([0, *counts]))) == (72, 2)


def test_answers_given_after_the_text_are_variables_of_its_trial(win, eyelink):
    experiment = data.ExperimentHandler(savePickle=False, saveWideText=False)
    reader = LineTracker(win, page(1), open_source("eyelink", win), experiment=experiment)
    for answer in "yn":
        show_a_trial(reader)
        experiment.addData("response.keys", answer)
        experiment.nextEntry()
    reader.source.close()
    trial = ("TRIAL_VAR item 1", "TRIAL_VAR reader.fixations 0", "response.keys {}", "TRIAL_RESULT")
    wanted = [*(e.format("y") for e in trial), "TRIALID 1", *(e.format("n") for e in trial)]
    assert in_order(eyelink.messages, *wanted)


def test_closing_waits_says_so_and_names_the_copy(reader, eyelink, tmp_path, capsys):
    show_a_trial(reader)
    eyelink.calls.clear()
    reader.source.close()
    assert when(eyelink, "closeDataFile") - when(eyelink, "setOfflineMode") >= 0.5
    assert "being copied" in capsys.readouterr().out
    assert "TRIALID 0" in (tmp_path / "data" / "anna.EDF").read_text("utf-8")


def test_messages_are_utf8_on_windows(win, eyelink, monkeypatch):
    enabled = []
    name = "enableUTF8EyeLinkMessages"
    monkeypatch.setattr(eyelink.pylink, name, lambda: enabled.append(True), raising=False)
    open_source("eyelink", win).close()
    assert enabled


def test_pupil_size_is_logged(reader, eyelink, tmp_path):
    eyelink.eyes = "right"
    reader.start()
    eyelink.send([(300, 200, 0.5)])
    reader.stop()
    (row,) = read_csv(tmp_path / "data" / "anna_raw.csv")
    assert (row["left_pupil"], float(row["right_pupil"])) == ("nan", 950)


def test_the_labs_settings_reach_the_host(win, eyelink, monkeypatch):
    seen = {}

    def look(link):
        graphics = eyelink.pylink.eyelink.customGraphics
        seen.update(vars(graphics), shown=list(win.color))

    monkeypatch.setattr(eyelink.pylink.EyeLink, "doTrackerSetup", look)
    source = open_source("eyelink", win, sample_rate=500, commands="a = 1; b = 2")
    options = {"target": "animated", "target_size": 30, "background": "black", "sounds": False}
    calibrate(LineTracker(win, page(), source), points=13, area=(0.8, 0.5), **options)
    source.close()
    wanted = ("sample_rate = 500", "a = 1", "b = 2", "calibration_type = HV13", "= 0.8 0.5")
    assert in_order(eyelink.commands, *wanted)
    assert (seen["_calTarget"], seen["_targetSize"], seen["shown"]) == ("spiral", 30, [-1] * 3)
    assert ("play_beep" in seen, list(seen["_foregroundColor"])) == (True, [1] * 3)
    assert list(win.color) == [1] * 3
    with pytest.raises(ConflaError, match="250, 500"):
        open_source("eyelink", win, sample_rate=300)


def test_two_readers_at_once_are_one_trial_of_the_edf(win, reader, eyelink):
    readers = reader, LineTracker(win, page(2), reader.source, name="other")
    for _ in range(2):
        for step in ("prepare", "start", "update", "stop"):
            for each in readers:
                getattr(each, step)()
            win.flip()
    marks = [each for each in eyelink.messages if re.search(r"TRIALID|TEXT_|RESULT|\.trial ", each)]
    wanted = "TRIALID {0}|TEXT_ONSET|TEXT_OFFSET|reader.trial {0}|other.trial {1}|TRIAL_RESULT 0"
    assert [re.sub(r"^\d+ |!V TRIAL_VAR ", "", each) for each in marks] == [
        text for first in (0, 2) for text in wanted.format(first, first + 1).split("|")
    ]
    assert [each[-1] for each in areas(eyelink)] == ["one", "two", "three", "four", "five"] * 2


def test_the_pages_picture_has_no_mask(reader, eyelink):
    MovingWindow(reader, mask="blank")
    reader.start()
    assert ((np.array(eyelink.backdrop) & 0xFF) < 128).any()
    assert not ink(reader.win, reader.textbox).any()
