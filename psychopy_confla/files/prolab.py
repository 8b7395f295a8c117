"""What is particular to the data export of Tobii Pro Lab, which is a table of samples."""

from collections.abc import Iterator

from psychopy_confla.files.tables import Row

GAZE = "gaze point"
# No column's key has capitals, so the trial's cannot be a user's.
ROLES = {"participant": "participant name", "trial": "TRIAL"}
_STIMULUS, _CALIBRATION = "presented stimulus name", "Eyetracker Calibration"


def form(eye: str | None) -> dict[str, str]:
    """Without an eye, Pro Lab's own mean of the two."""
    point = f"{GAZE} {eye}" if eye else GAZE
    return {"x": f"{point} x", "y": f"{point} y", "time": "recording timestamp"}


def gaze_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """The eye tracker's rows during stimuli. Each showing is a trial, from 0 for each person."""
    counts: dict[str, int] = {}
    showing = None
    for row in rows:
        cells = row.cells
        if "sensor" in cells:
            if cells["sensor"].lower() != "eye tracker":
                continue
        elif cells.get("event"):
            continue
        who, stimulus = cells.get(ROLES["participant"], ""), cells.get(_STIMULUS)
        earlier, showing = showing, (who, cells.get("recording name"), stimulus)
        if stimulus in ("", _CALIBRATION):
            continue
        if showing != earlier:
            counts[who] = counts.get(who, -1) + 1
        cells[ROLES["trial"]] = str(counts[who])
        yield row
