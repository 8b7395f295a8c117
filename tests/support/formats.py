"""The same two trials in every format, and ``confla assign`` run on them."""

import contextlib
import csv
import io
import json
from typing import NamedTuple

import numpy as np

from psychopy_confla.cli.main import main
from psychopy_confla.sources.scanpath import samples_from_fixations
from tests.support.gaze import fixations_at

LINES = "top,bottom,left,right\n90,150,100,1000\n150,210,100,1000\n"
WORDS = [("otter", 100, 90, 500, 150), ("found", 500, 90, 1000, 150), ("it", 100, 150, 600, 210)]
TRIALS = [fixations_at([(110.5, 118), (900, 125), (120, 183)], start) for start in (1.0, 5.0)]


class Result(NamedTuple):
    status: int
    rows: list
    said: str

    def column(self, name):
        return [row[name] for row in self.rows]


def confla(*words):
    out, said = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(said):
        status = main([str(word) for word in words])
    return Result(status, list(csv.DictReader(io.StringIO(out.getvalue(), ""))), said.getvalue())


def table(header, rows, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in (header, *rows))


def samples(trial):
    return list(samples_from_fixations(trial, rate=100))


def ms(seconds):
    return round(1000 * seconds)


def asc(events=True):
    rows = []
    for number, trial in enumerate(TRIALS):
        start, end = ms(trial[0].start), ms(trial[-1].end)
        rows += [f"MSG\t{start} TRIALID {number}", f"START\t{start} \tRIGHT\tSAMPLES\tEVENTS"]
        for word, *edges in WORDS:
            rows.append(f"MSG\t{start} !V IAREA RECTANGLE 1 {' '.join(map(str, edges))} {word}")
        rows += [f"{ms(s.time)}\t{s.x:7.1f}\t{s.y:7.1f}\t900.0\t..." for s in samples(trial)]
        for each in trial if events else ():
            rows.append(f"EFIX R   {ms(each.start)}\t{ms(each.end)}\t210\t{each.x}\t{each.y}\t900")
        rows += [f"END\t{end} \tSAMPLES\tEVENTS", f"MSG\t{end} !V TRIAL_VAR page café"]
        rows.append(f"MSG\t{end} TRIAL_RESULT 0")
    return "\n".join(rows) + "\n"


def fixation_rows():
    return [
        ["ann", number, each.x, each.y, ms(each.start), ms(each.end), "café"]
        for number, trial in enumerate(TRIALS)
        for each in trial
    ]


PLAIN = ["participant", "trial", "x", "y", "start", "end", "page"]


def data_viewer():
    names = [f"CURRENT_FIX_{name}" for name in ("X", "Y", "START", "END")]
    return table(["RECORDING_SESSION_LABEL", "TRIAL_INDEX", *names, "page"], fixation_rows())


def sample_table():
    rows = [
        [number, round(each.time, 3), round(each.x, 1), round(each.y, 1)]
        for number, trial in enumerate(TRIALS)
        for each in samples(trial)
    ]
    return table(["trial", "time", "x", "y"], rows, ",")


def pro_lab():
    """With events, a mouse and calibration, and the same stimulus twice."""
    header = ["Recording timestamp [μs]", "Sensor", "Participant name", "Event"]
    header += ["Gaze point X [DACS px]", "Gaze point Y [DACS px]", "Presented Stimulus name"]
    rows = [[0, "Eye Tracker", "ann", "", 5, 5, "Eyetracker Calibration"]]
    for trial in TRIALS:
        start = 1000 * ms(trial[0].start)
        rows.append([start, "", "ann", "ImageStimulusStart", "", "", ""])
        for each in samples(trial):
            time = 1000 * ms(each.time)
            rows.append([time, "Eye Tracker", "ann", "", round(each.x), round(each.y), "café"])
        rows.append([time, "Mouse", "ann", "", "", "", "café"])
        rows.append([time + 9000, "Eye Tracker", "ann", "", "", "", ""])
    return table(header, rows)


def text_block():
    text = ["The [otter]{target} found a shell on the bank and took it home", "before the rain"]
    font = {"font_face": "Courier New", "font_size": 26.667, "line_height": 60}
    return {"__TextBlock__": {"position": [100, 126], "text": text, **font}}


def eyekit():
    def sequence(trial):
        rows = [{"x": e.x, "y": e.y, "start": ms(e.start), "end": ms(e.end)} for e in trial]
        return {"page": "café", "text": text_block(), "fixations": {"__FixationSequence__": rows}}

    return json.dumps({f"t{n}": sequence(trial) for n, trial in enumerate(TRIALS)}, indent=1)


def write_xlsx(path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet()
    for row in (PLAIN, *fixation_rows()):
        sheet.append(row)
    book.save(path)


def write_hdf5(path, marked=True):
    """By ioHub's own data store, in height units on 1280 x 800. The left eye drops out at times."""
    from psychopy.iohub.datastore import DataStoreFile
    from psychopy.iohub.devices.experiment import MessageEvent
    from psychopy.iohub.devices.eyetracker.eye_events import BinocularEyeSampleEvent

    store = DataStoreFile(path.name, str(path.parent), "w", {})
    store.createOrUpdateExperimentEntry([0, "study", "", "", ""])
    about = {"code": "s", "name": "", "comments": "", "user_variables": '{"participant": "ann"}'}
    session = store.createExperimentSessionEntry(about)
    store.updateDataStoreStructure(store, {"a": MessageEvent, "b": BinocularEyeSampleEvent})

    def append(kind, **values):
        row = np.zeros(1, kind.NUMPY_DTYPE)
        for name, value in {"session_id": session, **values}.items():
            row[name] = value
        store.TABLES[kind.IOHUB_DATA_TABLE].append(row)

    for trial in TRIALS:
        for index, each in enumerate(samples(trial)):
            x, y = (each.x - 640) / 800, (400 - each.y) / 800
            left = {"status": 20} if index % 7 == 3 else {"left_gaze_x": x - 0.02, "left_gaze_y": y}
            right = {"right_gaze_x": x + 0.02, "right_gaze_y": y}
            append(BinocularEyeSampleEvent, time=each.time, **left, **right)
        if marked:
            append(MessageEvent, time=trial[0].start, text=b"TRIALID 1")
            append(MessageEvent, time=trial[-1].end, text="!V TRIAL_VAR page café".encode())
            append(MessageEvent, time=trial[-1].end, text=b"TRIAL_RESULT 0")
    store.close()


RECORDINGS = {
    "events.asc": asc(),
    "samples.asc": asc(events=False),
    "plain.csv": table(PLAIN, fixation_rows(), ","),
    "report.xls": data_viewer(),
    "samples.csv": sample_table(),
    "prolab.tsv": pro_lab(),
    "eyekit.json": eyekit(),
}
PAGES = {
    "lines.csv": LINES,
    "words.tsv": table(["word", "left", "top", "right", "bottom"], WORDS),
    "letters.csv": table(
        ["character", "x", "y", "width", "height"],
        [
            [c, 100 + 16 * (at % 6), 90 + 60 * (at // 6), 16, 60]
            for at, c in enumerate("an oxis in")
        ],
        ",",
    ),
    "areas.ias": "".join(table(["RECTANGLE", 1, *edges, word], []) for word, *edges in WORDS)
    + "FREEHAND\t4\t600,150\t900,150\t900,210\tthere\n",
    "block.json": json.dumps({"otter": text_block()}, indent=1),
}
