"""The Gaze Display component."""

from typing import Any

from psychopy_confla.builder.element import ICONS, Component

_DISPLAYS = {"highlight": "Highlight", "window": "Moving window", "boundary": "Boundary change"}
_STYLES = {"line": "Line", "word": "Word", "dim": "Dim other lines", "hide": "Hide other lines"}
_UNITS = {"characters": "Characters", "words": "Words"}
_MASKS = {"x": "x's", "random": "Random letters", "blank": "Blanks"}
# For each display, its class, and its options with the parameters that hold them.
_CALLS = {
    "highlight": ("Highlight", {"style": "style", "color": "color", "fade": "fade"}),
    "window": (
        "MovingWindow",
        {
            **{name: name for name in ("before", "after", "unit", "mask", "invert")},
            "keep_spaces": "keepSpaces",
            "mask_other_lines": "maskOtherLines",
        },
    ),
    "boundary": ("BoundaryChange", {"targets": "targets", "previews": "previews"}),
}
_TIMING = ("startType", "startVal", "startEstim", "stopType", "stopVal", "durationEstim")


class GazeDisplayComponent(Component):
    """Lasts as long as its Line Tracker. Its fields are read at the start of each trial."""

    tooltip = "Gaze Display: a highlight, moving window or boundary change on tracked text"
    iconFile = ICONS / "gaze_display.png"
    iconSVG = ICONS / "gaze_display.svg"

    def __init__(self, exp: Any, parentName: str, name: str = "display", **values: Any) -> None:
        super().__init__(exp, parentName, name)
        self.type = "GazeDisplay"
        self.exp.requireImport("psychopy_confla")
        for param in (*_TIMING, "saveStartStop", "syncScreenRefresh"):
            del self.params[param]
        self.order = ["name"]
        fields: list[tuple[str, Any, str, str, str]] = [
            ("reader", "", "code", "Line Tracker", "Its name. Blank if the routine has only one."),
            ("paradigm", "highlight", "choice", "Display", "What follows the reader's gaze."),
            ("style", "line", "choice", "Highlight", "What is marked."),
            ("color", "gold", "color", "Colour", "Of the mark behind the line or word."),
            ("fade", False, "bool", "Fade with confidence", "Weaken the effect when unsure."),
            ("unit", "characters", "choice", "Count in", "What the window's size is counted in."),
            ("before", "4", "code", "Before the gaze", "May be a column of the conditions file."),
            ("after", "14", "code", "After the gaze", "May be a column of the conditions file."),
            ("mask", "x", "choice", "Mask", "What replaces the hidden letters."),
            ("keepSpaces", True, "bool", "Keep spaces", "Leave the gaps between masked words."),
            ("maskOtherLines", True, "bool", "Mask other lines", "Those above and below."),
            ("invert", False, "bool", "Moving mask", "Mask the window, and show the rest."),
            ("targets", "", "str", "Targets", "word; word. Or mark {preview|target} in the text."),
            ("previews", "", "str", "Previews", "One for each target, with as many letters."),
        ]
        choices = {"paradigm": _DISPLAYS, "style": _STYLES, "unit": _UNITS, "mask": _MASKS}
        for field in fields:
            self._add(*field, "Basic", choices=choices.get(field[0], {}))
        for paradigm, (_, options) in _CALLS.items():
            for param in options.values():
                self._show_for(param, "paradigm", paradigm)
        self._set(values)

    def writeRoutineStartCode(self, buff: Any) -> None:
        reader = self._sibling("reader", "LineTracker", "Line Tracker")
        reader.check_text_is_steady()
        if self.params["paradigm"].val not in _CALLS:
            raise self._error(f"Choose a display: {', '.join(_CALLS)}.")
        display, options = _CALLS[self.params["paradigm"].val]
        arguments = "".join(f", {option}={self.params[param]}" for option, param in options.items())
        buff.writeIndentedLines(
            f"{self.name} = psychopy_confla.{display}({reader.name}{arguments})\n"
        )

    def writeFrameCode(self, buff: Any) -> None:
        buff.writeIndentedLines(f"{self.name}.draw()\n")

    def writeRoutineEndCode(self, buff: Any) -> None:
        buff.writeIndentedLines(f"{self.name}.close()\n")
