"""The Gaze Display component."""

import contextlib
from typing import Any

from psychopy_confla.builder.element import ICONS, CompileError, Component

_DISPLAYS = {
    "highlight": "Highlight",
    "window": "Moving window",
    "boundary": "Boundary change",
    "disappearing": "Disappearing text",
}
_STYLES = {"line": "Line", "word": "Word", "dim": "Dim other lines", "hide": "Hide other lines"}
_UNITS = {"characters": "Characters", "words": "Words"}
_MASKS = {
    "x": "x's",
    "random": "Random letters",
    "blank": "Blanks",
    "character": "A character",
    "text": "A whole text",
}
_FOLLOWED = {"samples": "The newest sample", "fixations": "Fixations, at landing"}
# For each display, its class, and its options with the parameters that hold them.
_CALLS = {
    "highlight": ("Highlight", {"style": "style", "color": "color", "fade": "fade"}),
    "window": (
        "MovingWindow",
        {
            **{name: name for name in ("before", "after", "unit", "mask", "invert", "follow")},
            "keep_spaces": "keepSpaces",
            "mask_other_lines": "maskOtherLines",
        },
    ),
    "boundary": (
        "BoundaryChange",
        {name: name for name in ("targets", "previews", "boundaries", "latest")},
    ),
    "disappearing": ("DisappearingText", {"after": "goesAfter", "mask": "leaves"}),
}
_TIMING = ("startType", "startVal", "startEstim", "stopType", "stopVal", "durationEstim")


class GazeDisplayComponent(Component):
    """Lasts as long as its Line Tracker. Its fields are read at the start of each trial."""

    tooltip = "Gaze Display: a highlight, moving window, boundary change or disappearing text"
    iconFile = ICONS / "gaze_display.png"
    iconSVG = ICONS / "gaze_display.svg"

    def __init__(self, exp: Any, parentName: str, name: str = "display", **values: Any) -> None:
        super().__init__(exp, parentName, name)
        self._register("GazeDisplay", "displays.md")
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
            ("maskCharacter", "#", "str", "Mask character", "Any one that the font has."),
            ("maskText", "", "str", "Mask text", "As long as the text. May be a $column."),
            ("keepSpaces", True, "bool", "Keep spaces", "Leave the gaps between masked words."),
            ("maskOtherLines", True, "bool", "Mask other lines", "Those above and below."),
            ("invert", False, "bool", "Moving mask", "Mask the window, and show the rest."),
            ("follow", "samples", "choice", "Follow", "Samples move the window in the saccade."),
            ("targets", "", "str", "Targets", "word; word. Or mark {preview|target} in the text."),
            ("previews", "", "str", "Previews", "One for each target, with as many letters."),
            ("boundaries", "", "str", "Boundary after", "A word, or {|} in the text. Optional."),
            ("latest", "0.01", "code", "Late after (s)", "Into the fixation. 0.01 is 10 ms."),
            ("goesAfter", "0.06", "code", "Word goes after (s)", "0.06 is 60 ms on the word."),
            ("leaves", "blank", "str", "It leaves", "blank, x, random, or any one character."),
        ]
        choices = {
            "paradigm": _DISPLAYS,
            "style": _STYLES,
            "unit": _UNITS,
            "mask": _MASKS,
            "follow": _FOLLOWED,
        }
        for field in fields:
            self._add(*field, "Basic", choices=choices.get(field[0], {}))
        for paradigm, (_, options) in _CALLS.items():
            for param in options.values():
                self._show_for(param, "paradigm", paradigm)
        self._show_for("maskCharacter", "mask", "character")
        self._show_for("maskText", "mask", "text")
        self._set(values)

    def line_tracker(self) -> Any:
        return self._sibling("reader", "LineTracker", "Line Tracker")

    def options(self) -> dict[str, str]:
        """The options of the chosen display, and the parameters that hold them."""
        if self.params["paradigm"].val not in _CALLS:
            raise self._error(f"Choose a display: {', '.join(_CALLS)}.")
        display, options = _CALLS[self.params["paradigm"].val]
        return self._with_chosen_mask(options) if display == "MovingWindow" else options

    def getStartAndDuration(self, params: Any = None) -> Any:
        """For its bar on the timeline."""
        with contextlib.suppress(CompileError, KeyError):
            return self.line_tracker().getStartAndDuration()
        return None, None, False

    def writeRoutineStartCode(self, buff: Any) -> None:
        reader = self.line_tracker()
        reader.check_text_is_steady()
        arguments = "".join(
            f", {name}={self.params[each]}" for name, each in self.options().items()
        )
        display, _ = _CALLS[self.params["paradigm"].val]
        buff.writeIndentedLines(
            f"{self.name} = psychopy_confla.{display}({reader.name}{arguments})\n"
        )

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
