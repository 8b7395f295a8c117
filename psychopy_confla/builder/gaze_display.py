"""The Gaze Display component."""

import contextlib
from typing import Any

from psychopy_confla.builder.element import ICONS, TIMING, CompileError, Component

_CLASSES = {
    "highlight": "Highlight",
    "window": "MovingWindow",
    "boundary": "BoundaryChange",
    "disappearing": "DisappearingText",
    "hint": "Hint",
}


class GazeDisplayComponent(Component):
    """Lasts as long as its Line Tracker. Its fields are read at the start of each trial."""

    tooltip = "Gaze Display: a highlight, moving window, boundary change, disappearing text or hint"
    iconFile = ICONS / "gaze_display.png"
    iconSVG = ICONS / "gaze_display.svg"

    def __init__(self, exp: Any, parentName: str, name: str = "display", **values: Any) -> None:
        super().__init__(exp, parentName, name)
        for param in (*TIMING, "saveStartStop", "syncScreenRefresh"):
            del self.params[param]
        self.order = ["name"]
        self._register("GazeDisplay", "reference/gaze-display")
        self._set(values)

    def line_tracker(self) -> Any:
        return self._siblings("reader", "LineTracker", "Line Tracker")[0]

    def options(self) -> dict[str, str]:
        """The options of the chosen display, and the parameters that hold them."""
        options = self._options("paradigm")
        if "table" in options and not self._given(options["table"]):
            raise self._error("Choose the table of hints, with the columns word and hint or sound.")
        return self._with_chosen_mask(options) if options.get("mask") == "mask" else options

    def getStartAndDuration(self, params: Any = None) -> Any:
        """For its bar on the timeline."""
        with contextlib.suppress(CompileError, KeyError):
            return self.line_tracker().getStartAndDuration()
        return None, None, False

    def writeRoutineStartCode(self, buff: Any) -> None:
        reader = self.line_tracker()
        reader.check_text_is_steady()
        arguments = "".join(f", {k}={self.params[each]}" for k, each in self.options().items())
        call = f"{_CLASSES[self.params['paradigm'].val]}({reader.name}{arguments})"
        buff.writeIndentedLines(f"{self.name} = psychopy_confla.{call}\n")

    def _with_chosen_mask(self, options: dict[str, str]) -> dict[str, str]:
        """Two of the choices of mask stand for a field of their own."""
        kind = self.params["mask"].val
        if kind != "text":
            return options | {"mask": "maskCharacter" if kind == "character" else "mask"}
        if not self._given("maskText"):
            raise self._error("Give the mask text, for example as $column, or choose another mask.")
        others = {option: param for option, param in options.items() if option != "mask"}
        return others | {"mask_text": "maskText"}

    def writeFrameCode(self, buff: Any) -> None:
        buff.writeIndentedLines(f"{self.name}.draw()\n")

    def writeRoutineEndCode(self, buff: Any) -> None:
        buff.writeIndentedLines(f"{self.name}.close()\n")
