"""The Gaze Calibration routine."""

from typing import Any

from psychopy.experiment.routines import BaseStandaloneRoutine, Routine

from psychopy_confla.builder.element import ICONS, Element

_PROCEDURES = {
    "calibration": "Calibration",
    "drift_check": "Drift check",
    "tracker_drift_check": "Drift check, accepted on the EyeLink",
}


class GazeCalibrationRoutine(Element, BaseStandaloneRoutine):
    """Calibrates, or checks the drift of, a Line Tracker's source."""

    tooltip = "Gaze Calibration: calibrate a Line Tracker's source, or check its drift"
    iconFile = ICONS / "gaze_calibration.png"
    iconSVG = ICONS / "gaze_calibration.svg"

    def __init__(self, exp: Any, name: str = "calibration", **values: Any) -> None:
        super().__init__(exp, name=name)
        self.type = "GazeCalibration"
        self.exp.requireImport("psychopy_confla")
        del self.params["stopVal"], self.params["stopType"]
        self.order = ["name"]
        hint = "The Line Tracker whose source is meant. Leave blank for the first in the flow."
        self._add("reader", "", "code", "Line Tracker", hint, "Basic")
        hint = "A drift check shows one target; the error there starts the next trial off."
        self._add(
            "procedure", "calibration", "choice", "Procedure", hint, "Basic", choices=_PROCEDURES
        )
        hint = "In the window's units. Best where the first word will be."
        self._add("pos", "(0, 0)", "list", "Target position", hint, "Basic")
        self._show_for("pos", "procedure", "drift_check", "tracker_drift_check")
        self._set(values)

    def writeMainCode(self, buff: Any) -> None:
        routines = (each for each in self.exp.flow if isinstance(each, Routine))
        components = (each for routine in routines for each in routine)
        readers = {each.name: each for each in components if each.type == "LineTracker"}
        reader = str(self.params["reader"].val).strip() or next(iter(readers), "")
        if reader not in readers:
            raise self._error(
                "Add a Line Tracker component to the experiment, and put its name into "
                f"'Line Tracker'. Those in the flow are: {', '.join(readers) or 'none'}."
            )
        procedure = self.params["procedure"].val
        if procedure == "calibration":
            readers[reader].write_early_text(buff)
            call = f"calibrate({reader})"
        else:
            options = ", on_tracker=True" if procedure == "tracker_drift_check" else ""
            call = f"check_drift({reader}, {self.params['pos']}{options})"
        buff.writeIndentedLines(
            f"for _column, _value in psychopy_confla.{call}.items():\n"
            f"    thisExp.addData('{self.name}.' + _column, _value)\n"
        )
