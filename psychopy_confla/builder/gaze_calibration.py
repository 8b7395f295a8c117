"""The Gaze Calibration routine."""

from typing import Any

from psychopy.experiment.routines import BaseStandaloneRoutine, Routine

from psychopy_confla.builder.element import ICONS, Element

_PROCEDURES = {
    "calibration": "Calibration",
    "drift_check": "Drift check",
    "tracker_drift_check": "Drift check, accepted on the EyeLink",
}
_FAILURES = {
    "usual": "Ask at the text's start; elsewhere go on",
    "ask": "Ask the experimenter",
    "calibrate": "Recalibrate",
    "continue": "Go on",
}
# The options of ``calibrate``, and the parameters that hold them.
_SETUP = {
    "points": "points",
    "area": "area",
    "target": "target",
    "target_size": "targetSize",
    "color": "color",
    "background": "background",
    "sounds": "sounds",
}


class GazeCalibrationRoutine(Element, BaseStandaloneRoutine):
    """Calibrates, or checks the drift of, a Line Tracker's source."""

    tooltip = "Gaze Calibration: calibrate a Line Tracker's source, or check its drift"
    iconFile = ICONS / "gaze_calibration.png"
    iconSVG = ICONS / "gaze_calibration.svg"

    def __init__(self, exp: Any, name: str = "calibration", **values: Any) -> None:
        super().__init__(exp, name=name)
        self._register("GazeCalibration", "trackers.md")
        del self.params["stopVal"], self.params["stopType"]
        self.order = ["name"]
        self._times_written = 0
        hint = "The Line Tracker whose source is meant. Blank if there is only one."
        self._add("reader", "", "code", "Line Tracker", hint, "Basic")
        hint = "A drift check shows one target; the error there starts the next trial off."
        self._add(
            "procedure", "calibration", "choice", "Procedure", hint, "Basic", choices=_PROCEDURES
        )
        self._add_check_params()
        self._add_setup_params()
        self._set(values)

    def _add_check_params(self) -> None:
        hint = "start is the first letter of the next routine's text. Or (x, y) in window units."
        self._add("pos", "start", "list", "Target position", hint, "Basic")
        hint = "How far from the target gaze may rest."
        self._add("tolerance", "1.0", "code", "Tolerance (lines)", hint, "Basic")
        hint = "What happens when gaze has not rested within the tolerance after 5 s."
        self._add("onFailure", "usual", "choice", "On failure", hint, "Basic", choices=_FAILURES)
        for param in ("pos", "tolerance", "onFailure"):
            self._show_for(param, "procedure", "drift_check", "tracker_drift_check")

    def _add_setup_params(self) -> None:
        fields: list[tuple[str, Any, str, str, str]] = [
            ("points", "", "code", "Points", "3, 5, 9, 13 or 'H3'. For a Tobii also a list."),
            ("area", "", "list", "Area", "Shares of the width and height, such as (0.8, 0.6)."),
            ("target", "", "file", "Target", "circle, animated or a picture's file."),
            ("targetSize", "", "code", "Target size (pixels)", "Blank is 24."),
            ("color", "", "color", "Target colour", "Blank is black or white, as is clearer."),
            ("background", "", "color", "Background", "Blank is the window's, which is best."),
            ("sounds", True, "bool", "Sounds", "The EyeLink's beeps."),
        ]
        for field in fields:
            self._add(*field, "Basic")
            self._show_for(field[0], "procedure", "calibration")

    @property
    def waits_for_text(self) -> bool:
        """Then the Line Tracker writes the check, once its routine has set the text."""
        at_start = str(self.params["pos"].val).strip(" $'\"") == "start"
        return at_start and self.params["procedure"].val != "calibration"

    def writeMainCode(self, buff: Any) -> None:
        if self.waits_for_text:
            remedy = (
                "Its target stands on the coming text, so put it directly before the routine with "
                "the Line Tracker, or give a 'Target position' such as (0, 0). Those that follow"
            )
            self._line_tracker(self._next_in_flow(), remedy).check = self
        else:
            remedy = (
                "Add a Line Tracker component to the experiment, and put its name into "
                "'Line Tracker'. Those in the flow"
            )
            reader = self._line_tracker(self.exp.flow, remedy)
            reader.write_early_text(buff)
            self.write_call(buff, reader.name)

    def writeRoutineEndCode(self, buff: Any) -> None:
        if not self.waits_for_text:
            super().writeRoutineEndCode(buff)

    def write_call(self, buff: Any, reader: str) -> None:
        params, procedure = self.params, self.params["procedure"].val
        if procedure == "calibration":
            given = (f", {k}={params[param]}" for k, param in _SETUP.items() if self._given(param))
            call = f"calibrate({reader}{''.join(given)})"
        else:
            options = [repr("start") if self.waits_for_text else str(params["pos"])]
            options += ["on_tracker=True"] * (procedure == "tracker_drift_check")
            options += [f"tolerance={params['tolerance']}"] * self._given("tolerance")
            options += [f"on_failure={params['onFailure']}"] * (params["onFailure"].val != "usual")
            call = f"check_drift({reader}, {', '.join(options)})"
        buff.writeIndentedLines(
            f"confla_builder.add_results(thisExp, {self.name!r}, psychopy_confla.{call})\n"
        )

    def _next_in_flow(self) -> list[Any]:
        """A routine may stand in the flow several times, and is written once for each."""
        places = [place for place, each in enumerate(self.exp.flow) if each is self]
        place = places[self._times_written % len(places)]
        self._times_written += 1
        return list(self.exp.flow)[place + 1 : place + 2]

    def _line_tracker(self, flow: Any, remedy: str) -> Any:
        routines = (each for each in flow if isinstance(each, Routine))
        components = (each for routine in routines for each in routine)
        readers = {each.name: each for each in components if each.type == "LineTracker"}
        name = str(self.params["reader"].val).strip() or next(iter(readers), "")
        if name not in readers:
            raise self._error(f"{remedy} are: {', '.join(readers) or 'none'}.")
        return readers[name]
