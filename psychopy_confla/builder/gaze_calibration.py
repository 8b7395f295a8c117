"""The Gaze Calibration routine."""

from typing import Any

from psychopy.experiment.routines import BaseStandaloneRoutine, Routine

from psychopy_confla.builder.element import ICONS, Element


class GazeCalibrationRoutine(Element, BaseStandaloneRoutine):
    """Calibrates, or checks the drift of, a Line Tracker's source."""

    tooltip = "Gaze Calibration: calibrate a Line Tracker's source, or check its drift"
    iconFile = ICONS / "gaze_calibration.png"
    iconSVG = ICONS / "gaze_calibration.svg"

    def __init__(self, exp: Any, name: str = "calibration", **values: Any) -> None:
        super().__init__(exp, name=name)
        del self.params["stopVal"], self.params["stopType"]
        self.order = ["name"]
        self._times_written = 0
        self._register("GazeCalibration", "reference/gaze-calibration")
        self._set(values)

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
            call = f"calibrate({reader}{self._arguments(self._options('procedure'))})"
        elif params["onFailure"].val == "repeat" and not self.waits_for_text:
            raise self._error("Only a check at start can put its text off. Change 'On failure'.")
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
