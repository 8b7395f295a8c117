import gzip

import pytest

from psychopy_confla.files.recordings import read_trials


@pytest.mark.filterwarnings("ignore:.*monoRemote250.*implausibly")
def test_every_asc_has_its_own_count(recordings):
    paths = [*recordings.glob("asc/*.gz"), recordings / "oral_reading" / "1950138.asc"]
    for path in paths:
        raw = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        counts = {eye: raw.count(b"EFIX " + eye[0].upper().encode()) for eye in ("left", "right")}
        assert any(counts.values())
        for eye in filter(counts.get, counts):
            trials = list(read_trials(path, eye=eye, samples=True))
            assert sum(len(trial.fixations) for trial in trials) == counts[eye]
            assert all(len(trial.samples) for trial in trials)
