"""The real EDF files that come with eyelinkio, against what its own reader makes of them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from psychopy_confla import ConflaError
from psychopy_confla.files import edf
from psychopy_confla.files.recordings import read_trials
from tests.support.formats import LINES, asc, confla

eyelinkio = pytest.importorskip("eyelinkio")
DATA = Path(eyelinkio.__file__).parent / "tests/data"
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize(
    ("name", "count"), [("test_raw", 20), ("test_2_raw", 40), ("test_raw_binocular", 15)]
)
def test_trials_have_the_events_and_samples_of_the_file(name, count):
    trials = list(read_trials(DATA / f"{name}.edf", samples=True))
    theirs = eyelinkio.read_edf(DATA / f"{name}.edf")
    events = theirs["discrete"]["fixations"]
    events = events[events["eye"] == events["eye"].max()]
    known = np.column_stack([events["axp"], events["ayp"], events["etime"] - events["stime"]])
    fixations = [each for trial in trials for each in trial.fixations]
    assert len(trials) == count
    assert len(events) - 12 <= len(fixations) <= len(events)  # Some lie outside the trials.
    for each in fixations:
        own = each.x, each.y, each.end - each.start
        assert (np.abs(known - own) <= (0.06, 0.06, 0.0045)).all(axis=1).any()
    for trial in trials:
        x, y, time = trial.samples.T
        assert not (np.abs(x) > 10_000).any()
        for each in trial.fixations:
            if time[0] <= each.start and each.end <= time[-1] and each.end - each.start > 0.05:
                during = (each.start <= time) & (time <= each.end)
                mean = np.nanmean(x[during]), np.nanmean(y[during])
                assert mean == pytest.approx((each.x, each.y), abs=3)


def test_blinks_are_the_files_own():
    blinks = eyelinkio.read_edf(DATA / "test_2_raw.edf")["discrete"]["blinks"]
    gaps = [gap for trial in read_trials(DATA / "test_2_raw.edf") for gap in trial.gaps]
    assert len(gaps) > len(blinks) / 2
    for gap in gaps:
        assert np.abs(blinks["etime"] - blinks["stime"] - gap.end + gap.start).min() < 0.0045


def test_a_trial_without_fixations_is_not_refused():
    """Without samples, the library's flags on a recording are whatever was in memory."""
    with edf.as_asc(DATA / "test_raw_binocular.edf", samples=False) as text:
        assert b"SAMPLES\tHREF" not in text.read_bytes()


def test_a_recording_without_fixations_gives_its_samples_if_they_are_gaze(tmp_path, monkeypatch):
    def first_trial():
        edf._convert(str(DATA / "test_raw.edf"), str(tmp_path / "p.asc"), samples=False)
        return next(read_trials(tmp_path / "p.asc"))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(edf, "_FIXATION", None)
    assert len(first_trial().samples) > 500
    monkeypatch.setattr(edf, "_HAS_GAZE", 0)
    with pytest.raises(ConflaError, match="not in pixels"):
        first_trial()


def test_the_gaps_between_recordings_stay():
    trials = list(read_trials(DATA / "test_raw_binocular.edf", samples=True))
    assert (trials[0].fixations[0].start, trials[0].variables) == (2742.15, {"TRIALID": "1"})
    span = trials[-1].samples[-1, 2] - trials[0].samples[0, 2]
    assert span > eyelinkio.read_edf(DATA / "test_raw_binocular.edf")["times"][-1] + 1


@pytest.mark.parametrize("size", [0, 100, 500_000])
def test_a_cut_file_is_refused(tmp_path, size):
    (tmp_path / "p.EDF").write_bytes((DATA / "test_raw.edf").read_bytes()[:size])
    with pytest.raises(ConflaError, match="damaged or cut short" if size else "no EyeLink's"):
        list(read_trials(tmp_path / "p.EDF"))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "lines.csv").write_text(LINES)
    (tmp_path / "ann.asc").write_text(asc(), "utf-8")
    (tmp_path / "ann.edf").write_text("It is never opened.")
    shutil.copyfile(DATA / "test_2_raw.edf", tmp_path / "józef.edf")
    return tmp_path


def test_a_folders_edf_files_are_read_unless_they_have_been_converted(folder):
    result = confla("assign", folder, "--lines", folder / "lines.csv")
    assert (result.status, set(result.column("file"))) == (0, {"ann.asc", "józef.edf"})


def test_without_the_library_the_message_says_how_to_get_it(folder, monkeypatch):
    monkeypatch.setattr(edf, "_LIBRARY", "not_installed")
    alone, among = (confla("assign", each) for each in (folder / "józef.edf", folder))
    assert (alone.status, among.status, set(among.column("file"))) == (1, 0, {"ann.asc"})
    assert all("józef.edf" in e.said and "pip install eyelinkio" in e.said for e in (alone, among))
