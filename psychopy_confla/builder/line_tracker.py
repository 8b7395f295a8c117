"""The Line Tracker component."""

from typing import Any

import psychopy

from psychopy_confla.builder.element import ICONS, Component

_SOURCES = {
    "iohub": "The eye tracker in Experiment Settings",
    "eyelink": "EyeLink",
    "eyelink_shared": "EyeLink, already connected by the experiment",
    "tobii": "Tobii",
    "mouse": "Mouse",
    "simulated": "Simulated reader",
    "replay": "Replay of a recording",
}
_MODELS = {"drift": "Drift tracking", "paper": "Published CONF-LA"}
_BEGINNINGS = {"top": "At the first line", "anywhere": "Anywhere"}
# For each source, its options and the parameters that hold them.
_OPTIONS = {
    "eyelink": {
        "address": "address",
        "edf": "edf",
        "eye": "eye",
        "tracker_fixations": "ownFixations",
        "sample_rate": "sampleRate",
        "commands": "commands",
    },
    "iohub": {"mark_trials": "markTrials", "commands": "commands"},
    "eyelink_shared": {"eye": "eye", "tracker_fixations": "ownFixations"},
    "tobii": {
        "serial": "serial",
        "address": "tobiiAddress",
        "frequency": "frequency",
        "eye": "eye",
    },
    "simulated": {"seed": "seed", "speed": "speed"},
    "replay": {"path": "recording", "trial": "firstTrial", "speed": "speed"},
}


class LineTrackerComponent(Component):
    """Follows reading of a Textbox; in the script, its name is a LineTracker."""

    tooltip = "Line Tracker: know which line of a Textbox is being read"
    iconFile = ICONS / "line_tracker.png"
    iconSVG = ICONS / "line_tracker.svg"

    def __init__(self, exp: Any, parentName: str, name: str = "reader", **values: Any) -> None:
        super().__init__(exp, parentName, name, startVal="0.0", syncScreenRefresh=True)
        self.type = "LineTracker"
        #: While compiling: the Gaze Calibration routine that has left its check to this one.
        self.check: Any = None
        self.exp.requireImport("psychopy_confla")
        self.exp.requireImport("shared_source", "psychopy_confla.runtime.components")
        self._add_text_params()
        self._add_source_params()
        hint = "Drift tracking is the more accurate; the published model is for replication."
        self._add("model", "drift", "choice", "Model", hint, "Model", choices=_MODELS)
        hint = "Knowing that people start at the top lets errors of a whole line be corrected."
        self._add("begins", "top", "choice", "Reading begins", hint, "Model", choices=_BEGINNINGS)
        hint = "Also log each answer as revised after this many more fixations. 0 is off."
        self._add("lookahead", "0", "code", "Look-ahead", hint, "Model")
        hint = "Optional changes to the model's settings, such as {'threshold': 0.8}."
        self._add("modelSettings", "", "code", "Settings", hint, "Model")
        hint = "Write every fixation and sample to files beside PsychoPy's data file."
        self._add("saveLog", True, "bool", "Save fixation log", hint, "Data")
        self._set(values)

    def _add_text_params(self) -> None:
        hint = "Name of the Textbox being read. Leave blank if the routine has only one."
        self._add("textbox", "", "code", "Textbox", hint, "Basic")
        hint = "For text in a picture: a table of top, bottom, left, right. May be a $variable."
        self._add("linesFile", "", "file", "Or a table of lines", hint, "Basic")
        hint = "End the routine once the last line has been read to its end."
        self._add("endRoutine", False, "bool", "End routine when read", hint, "Basic")
        hint = "Wait in each frame for as long as drawing allows, so that displays lag less."
        self._add("readLate", False, "bool", "Read gaze late", hint, "Basic")

    def _add_source_params(self) -> None:
        hint = "Where gaze comes from. Line Trackers with the same choices share one source."
        self._add("source", "iohub", "choice", "Gaze source", hint, "Source", choices=_SOURCES)
        hint = "In pilot mode only, use the mouse instead. The data then say source = mouse."
        self._add("pilotMouse", False, "bool", "Mouse when piloting", hint, "Source")
        hint = "An EyeLink ASC or Eyekit JSON file. Each trial plays its next one."
        self._add("recording", "", "file", "Recording", hint, "Source")
        hint = "Name of the recorded trial to begin with. Leave blank for the first."
        self._add("firstTrial", "", "str", "First trial", hint, "Source")
        hint = "The same seed reads the same way every time."
        self._add("seed", "0", "code", "Seed", hint, "Source")
        hint = "1 is real time. Higher values are for checking an experiment quickly."
        self._add("speed", "1", "code", "Speed", hint, "Source")
        self._add(
            "address", "100.1.1.1", "str", "Host address", "Of the EyeLink Host PC.", "Source"
        )
        hint = "Up to 8 letters, digits or _. Leave blank for a name that is never used twice."
        self._add("edf", "", "str", "EDF name", hint, "Source")
        hint = "250, 500, 1000 or 2000, as far as the model offers. Blank leaves it as it is."
        self._add("sampleRate", "", "code", "Sample rate (Hz)", hint, "Source")
        hint = "For an EyeLink, with semicolons between them. They are sent on connecting."
        self._add("commands", "", "str", "Host commands", hint, "Source")
        hint = "In the HDF5 and EDF files. Untick it if the experiment sends TRIALID itself."
        self._add("markTrials", True, "bool", "Mark trials", hint, "Source")
        hint = "Log the EyeLink's own fixations. Samples still decide the line at landing."
        self._add("ownFixations", False, "bool", "Use the tracker's fixations", hint, "Source")
        hint = "Leave blank where only one Tobii is connected."
        self._add("serial", "", "str", "Serial number", hint, "Source")
        hint = "Instead of a serial number: the address that Eye Tracker Manager shows."
        self._add("tobiiAddress", "", "str", "Or address", hint, "Source")
        self._add("frequency", "", "code", "Frequency (Hz)", "Blank leaves it as it is.", "Source")
        eyes = {"both": "Both, or the one tracked", "left": "Left", "right": "Right"}
        self._add("eye", "both", "choice", "Eye", "Whose gaze is used.", "Source", choices=eyes)
        for param in sorted({param for options in _OPTIONS.values() for param in options.values()}):
            kinds = (kind for kind, options in _OPTIONS.items() if param in options.values())
            self._show_for(param, "source", *kinds)

    def writeInitCode(self, buff: Any) -> None:
        params = self.params
        if not self._given("startVal"):
            raise self._error("It has no start time, so would never track. Set Start to 0.")
        self._text_code()
        if params["source"].val == "tobii" and not params["saveLog"]:
            raise self._error("Tobii keeps no file of its own. Tick 'Save fixation log'.")
        buff.writeIndentedLines(
            f"{self.name} = psychopy_confla.LineTracker(\n"
            f"    win, None, {self._source_code()},\n"
            f"    log={'filename' if params['saveLog'] else None}, model={params['model']},\n"
            f"    lookahead={params['lookahead'] if self._given('lookahead') else 0},\n"
            f"    settings={params['modelSettings'] if self._given('modelSettings') else None},\n"
            f"    begins={params['begins']}, experiment=thisExp, name={self.name!r},\n"
            f"    read_late={params['readLate']},\n"
            ")\n"
        )
        if psychopy.__version__ >= "2025":  # Older scripts have no such list.
            # While the window and ioHub are still open, and every trial before any source.
            buff.writeIndentedLines(
                f"runAtExit.insert(0, {self.name}.stop)\n"
                f"runAtExit.append({self.name}.source.close)\n"
            )

    def writeRoutineStartCode(self, buff: Any) -> None:
        buff.writeIndentedLines(f"{self.name}.clear()\n")

    def write_preparation(self, buff: Any) -> None:
        """Check and record ahead of the first frame, which they would block."""
        components = list(self.exp.routines[self.parentName])
        below = components[components.index(self) :]
        check, self.check = self.check, None
        text = self._text_code()
        if check and any(each.name == text for each in below):
            raise self._error(f"Move it below {text}, so that {check.name} knows the text.")
        if not check and self._given("linesFile") and any(each.type == "Code" for each in below):
            text = "None"  # That code may be what names the table.
        buff.writeIndentedLines(f"{self.name}.textbox = {text}\n")
        if check:
            check.write_call(buff, self.name)
        else:
            # On a shared link, SR Research's own components may be about to start recording.
            options = "record=False" if self.params["source"].val == "eyelink_shared" else ""
            buff.writeIndentedLines(f"{self.name}.prepare({options})\n")
        buff.writeIndentedLines("routineTimer.reset()\n")

    def writeFrameCode(self, buff: Any) -> None:
        name = self.name
        # Started on a frame, so that every component's start-of-routine code has set the text.
        start = f"{name}.textbox = {self._text_code()}\n{name}.start()\n"
        self._write_block(buff, self.writeStartTestCode(buff), start)
        update = f"{name}.update()\n"
        if self.params["endRoutine"]:
            update += f"if {name}.finished:\n    continueRoutine = False\n"
        self._write_block(buff, self.writeActiveTestCode(buff), update)
        self._write_block(buff, self.writeStopTestCode(buff), f"{name}.stop_following()\n")

    def writeRoutineEndCode(self, buff: Any) -> None:
        buff.writeIndentedLines(f"{self.name}.stop()\n")

    def check_text_is_steady(self) -> None:
        """A display needs text that appears with tracking and is not laid out again."""
        if self._given("linesFile"):
            return
        textbox = self._sibling("textbox", "Textbox", "Textbox (not Text)")
        for param in textbox.params.values():
            if param.updates == "set every frame":
                raise self._error(
                    f"'{param.label}' of {textbox.name} is set every frame, which would undo the "
                    "gaze display. Choose 'set every repeat'."
                )
        starts = {(each.params["startType"].val, _start(each)) for each in (self, textbox)}
        if len(starts) > 1:
            raise self._error(
                f"Give it the same start as {textbox.name}, or the text shows without its display."
            )

    def write_early_text(self, buff: Any) -> None:
        """Let a calibration before the first trial know the Textbox's line spacing."""
        if not self._given("linesFile"):
            buff.writeIndentedLines(f"{self.name}.textbox = {self._text_code()}\n")

    def _text_code(self) -> str:
        if self._given("linesFile"):
            return f"psychopy_confla.read_layout({self.params['linesFile']})"
        textbox = self._sibling("textbox", "Textbox", "Textbox (not Text)")
        if textbox.params["text"].updates == "set every frame":
            raise self._error(
                f"The text of {textbox.name} is set every frame, but lines are read once a trial. "
                "Choose 'set every repeat'."
            )
        return str(textbox.name)

    def _source_code(self) -> str:
        kind = self.params["source"].val
        if kind not in _SOURCES:
            raise self._error(f"Choose a gaze source: {', '.join(_SOURCES)}.")
        if kind == "replay" and not self._given("recording"):
            raise self._error("Choose the recording to replay, on the Source tab.")
        piloting = self.params["pilotMouse"] and not self.exp.runMode
        if kind == "iohub" and str(self.exp.eyetracking.val) == "None" and not piloting:
            raise self._error(
                "No eye tracker is set. Choose one under Experiment Settings, Eyetracking, "
                "or choose another gaze source on this component's Source tab."
            )
        options = "".join(
            f", {option}={self.params[param]}"
            for option, param in _OPTIONS.get(kind, {}).items()
            if self._given(param)
        )
        if kind == "eyelink_shared":
            kind, options = "eyelink", f"{options}, connection='current'"
        elif kind == "eyelink":
            options += ", folder=os.path.dirname(filename)"
        code = f"shared_source({kind!r}, win{options})"
        if self.params["pilotMouse"]:
            return f"shared_source('mouse', win) if PILOTING else {code}"
        return code


def _start(component: Any) -> float | str:
    start = str(component.params["startVal"].val)
    try:
        return float(start)
    except ValueError:
        return start
