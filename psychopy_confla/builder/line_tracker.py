"""The Line Tracker component."""

import contextlib
from typing import Any

from psychopy_confla.builder.element import ICONS, CompileError, Component
from psychopy_confla.builder.plans import NO_EFFECT_ON_LAYOUT, write_opening
from psychopy_confla.patches import around_main_code
from psychopy_confla.text.versions import scripts_run_at_exit, version_problem

_SOURCES = {
    "iohub": "The eye tracker in Experiment Settings",
    "eyelink": "EyeLink",
    "eyelink_shared": "EyeLink, already connected by the experiment",
    "tobii": "Tobii",
    "mouse": "Mouse",
    "simulated": "Simulated reader",
    "replay": "Replay of a recording",
}
_DEFAULT_DURATION = 1.0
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
        self._register("LineTracker", "builder.md")
        #: While compiling: the Gaze Calibration routine that has left its check to this one.
        self.check: Any = None
        self._prepared = False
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
        hint = "Run the routine once for each boxful of the text. What ends it turns the page."
        self._add("splitPages", False, "bool", "Split into pages", hint, "Basic")
        hint = "Lay out every row of the conditions at the start, and stop if any would fail."
        self._add("checkItems", True, "bool", "Check all items first", hint, "Basic")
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

    def integrityCheck(self) -> None:
        super().integrityCheck()
        with contextlib.suppress(CompileError):  # That is shown on compiling.
            for doubt in self.doubts():
                self._alert(doubt)

    def doubts(self) -> list[str]:
        """What compiles, but is seldom meant."""
        text = self._stimulus()
        if not text or text.params["stopType"].val != "duration (s)":
            return []
        if _number(text.params["stopVal"]) != _DEFAULT_DURATION:
            return []
        return [
            f"{text.name} disappears after one second, which is Builder's default, and "
            f"{self.name} then stops. To leave it on the screen, clear its 'Stop' field."
        ]

    def getStartAndDuration(self, params: Any = None) -> Any:
        """Unless it has times of its own, its bar on the timeline is that of its text."""
        own = super().getStartAndDuration(params)
        with contextlib.suppress(CompileError, KeyError):
            if own[0] == 0 and not self._given("stopVal") and (text := self._stimulus()):
                return (*text.getStartAndDuration()[:2], False)
        return own

    def writeInitCode(self, buff: Any) -> None:
        params = self.params
        if problem := version_problem():
            raise self._error(problem)
        if not self._given("startVal"):
            raise self._error("It has no start time, so would never track. Set Start to 0.")
        self.text_code()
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
        for doubt in self.doubts():
            buff.writeIndentedLines(f"logging.warning({doubt!r})\n")
        if not self._prepared:  # A routine that stands twice in the flow is set up twice.
            self._prepared = True
            self._write_pages()
            write_opening(self)
        if scripts_run_at_exit():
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
        text = self.text_code()
        if check and any(each.name == text for each in below):
            raise self._error(f"Move it below {text}, so that {check.name} knows the text.")
        if not check and self._given("linesFile") and any(each.type == "Code" for each in below):
            text = "None"  # That code may be what names the table.
        buff.writeIndentedLines(f"{self.name}.textbox = {text}\n")
        if self.params["splitPages"]:
            buff.writeIndentedLines(f"{self.name}_pages.show({self.name})\n")
        if check:
            check.write_call(buff, self.name)
        else:
            # On a shared link, SR Research's own components may be about to start recording.
            options = "record=False" if self.params["source"].val == "eyelink_shared" else ""
            buff.writeIndentedLines(f"{self.name}.prepare({options})\n")
        buff.writeIndentedLines("routineTimer.reset()\n")

    def _write_pages(self) -> None:
        if not self.params["splitPages"]:
            return
        if self._given("linesFile"):
            raise self._error("Only a Textbox can be split. Untick 'Split into pages'.")

        def open_loop(buff: Any) -> None:
            pages = f"{self.name}_pages"
            buff.writeIndentedLines(
                f"\n{pages} = confla_builder.Pages(thisExp)\nfor _page in {pages}:\n"
            )
            buff.setIndentLevel(1, relative=True)

        around_main_code(self.exp.routines[self.parentName], open_loop, outdent=1)

    def writeFrameCode(self, buff: Any) -> None:
        name, text = self.name, self._stimulus()
        components = list(self.exp.routines[self.parentName])
        below = text in components[components.index(self) :]
        if text and below and text.params["startType"].val != "condition":
            # It would start after our test, and its first frame would be missed.
            self._write_block(buff, text.writeStartTestCode(buff), f"{text.name}.setAutoDraw(True)")
        # Started on a frame, so that every component's start-of-routine code has set the text.
        start = f"{name}.textbox = {self.text_code()}\n{name}.start()\n"
        waits = f"and {text.name}.autoDraw" if text else ""
        self._write_block(buff, self.writeStartTestCode(buff, waits), start)
        update = f"{name}.update()\n"
        if self.params["endRoutine"]:
            update += f"if {name}.finished:\n    continueRoutine = False\n"
        self._write_block(buff, self.writeActiveTestCode(buff), update)
        self._write_block(buff, self.writeStopTestCode(buff), f"{name}.stop_following()\n")
        if text:
            # With a stop of its own, it may be what keeps the routine going.
            unless = f" and {name}.status == NOT_STARTED" * self._given("stopVal")
            buff.writeIndentedLines(
                f"if {text.name}.tStop is not None{unless}:\n"
                f"    {name}.stop_following()\n"
                f"    {name}.status = FINISHED\n"
            )

    def writeRoutineEndCode(self, buff: Any) -> None:
        buff.writeIndentedLines(f"{self.name}.stop()\n")

    def check_text_is_steady(self) -> None:
        """A display needs text that appears with tracking, and whose letters stay in place."""
        if not (textbox := self.textbox()):
            return
        for name, param in textbox.params.items():
            if param.updates == "set every frame" and name not in NO_EFFECT_ON_LAYOUT:
                raise self._error(
                    f"'{param.label}' of {textbox.name} is set every frame, but a gaze display "
                    "needs its letters to stay in place. Choose 'set every repeat'."
                )
        if _start(self) != _start(textbox) and _number(self.params["startVal"]) != 0:
            raise self._error(
                f"Give it the same start as {textbox.name}, or 0. "
                "Otherwise the text shows without its display."
            )

    def write_early_text(self, buff: Any) -> None:
        """Let a calibration before the first trial know the Textbox's line spacing."""
        if not self._given("linesFile"):
            buff.writeIndentedLines(f"{self.name}.textbox = {self.text_code()}\n")

    def textbox(self) -> Any:
        """The component that is read; None where a table gives the lines."""
        if self._given("linesFile"):
            return None
        return self._sibling("textbox", "Textbox", "Textbox (not Text)")

    def _stimulus(self) -> Any:
        """What shows the text, if Builder starts it: the Textbox, or the routine's one Image."""
        images = [each for each in self.exp.routines[self.parentName] if each.type == "Image"]
        text = self.textbox() or (images[0] if len(images) == 1 else None)
        return text if text and str(text.params["startVal"].val).strip() else None

    def text_code(self) -> str:
        if not (textbox := self.textbox()):
            return f"psychopy_confla.read_layout({self.params['linesFile']})"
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


def _start(component: Any) -> tuple[str, float | str]:
    return component.params["startType"].val, _number(component.params["startVal"])


def _number(param: Any) -> float | str:
    try:
        return float(str(param.val))
    except ValueError:
        return str(param.val)
