"""The Line Tracker component."""

import contextlib
import itertools
from typing import Any

from psychopy_confla.builder.element import ICONS, TIMING, CompileError, Component, visible
from psychopy_confla.builder.plans import NO_EFFECT_ON_LAYOUT, innermost_loops, write_opening
from psychopy_confla.patches import after_end_code, around_main_code
from psychopy_confla.text.versions import scripts_run_at_exit, version_problem

_DEFAULT_DURATION = 1.0
_EACH_FRAME = "set every frame"


class LineTrackerComponent(Component):
    """Follows reading of a Textbox; in the script, its name is a LineTracker."""

    tooltip = "Line Tracker: know which line of a Textbox is being read"
    iconFile = ICONS / "line_tracker.png"
    iconSVG = ICONS / "line_tracker.svg"

    def __init__(self, exp: Any, parentName: str, name: str = "reader", **values: Any) -> None:
        super().__init__(exp, parentName, name, startVal="0.0", syncScreenRefresh=True)
        self._register("LineTracker", "reference/line-tracker")
        for param in TIMING:  # It follows its text's times, so few studies need its own.
            self.params[param] = self.params.pop(param)  # Tabs come in the order of their fields.
            self.params[param].categ = "Timing"
        #: While compiling: the Gaze Calibration routine that has left its check to this one.
        self.check: Any = None
        self._prepared = False
        self.exp.requireImport("shared_source", "psychopy_confla.runtime.components")
        self._set(values)

    def integrityCheck(self) -> None:
        super().integrityCheck()
        with contextlib.suppress(CompileError):  # That is shown on compiling.
            for doubt in self.doubts():
                self._alert(doubt)

    def doubts(self) -> list[str]:
        """What compiles, but is seldom meant."""
        texts = self._stimuli()
        ending = f", and {self.name} then stops" * (len(texts) == 1)
        flow, routine = list(self.exp.flow), self.exp.routines[self.parentName]
        before = (one for one, other in itertools.pairwise(flow) if other is routine)
        checked = any(getattr(each, "waits_for_text", False) for each in before)
        late = checked and texts and all(_number(e.params["startVal"]) != 0 for e in texts)
        wandering = (
            "The drift check leaves gaze on the first letter, but the text starts later, so gaze "
            "may move away, as to a fixation cross. Let the text start at 0, and remove any cross."
        )
        return [wandering] * bool(late) + [
            f"{text.name} disappears after one second, which is Builder's default{ending}. "
            "To leave it on the screen, clear its 'Stop' field."
            for text in filter(_has_default_stop, texts)
        ]

    def getStartAndDuration(self, params: Any = None) -> Any:
        """Unless it has times of its own, its bar on the timeline is that of its first text."""
        own = super().getStartAndDuration(params)
        with contextlib.suppress(CompileError, KeyError):
            if own[0] == 0 and not self._given("stopVal") and (texts := self._stimuli()):
                return (*texts[0].getStartAndDuration()[:2], False)
        return own

    @property
    def _has_mark(self) -> bool:
        return bool(self.params["endMark"].val != "none")

    def writePreCode(self, buff: Any) -> None:
        """Ahead of the dialog and the window, so that the browser does not take their keyboard."""
        if self.params["watch"]:
            buff.writeIndentedLines("confla_builder.open_view()\n")

    def writeInitCode(self, buff: Any) -> None:
        params = self.params
        if problem := version_problem():
            raise self._error(problem)
        if not self._given("startVal"):
            raise self._error("It has no start time, so would never track. Set Start to 0.")
        self.text_code()
        if self._has_mark and (texts := self._stimuli()) and all(map(_has_default_stop, texts)):
            raise self._error(
                f"{texts[0].name} disappears after one second, and the mark with it, so the reader "
                "could not end the page. Clear its 'Stop' field."
            )
        if params["source"].val == "tobii" and not params["saveLog"]:
            raise self._error("Tobii keeps no file of its own. Tick 'Save fixation log'.")
        for name in ("resume", "watch"):
            if params[name] and not params["saveLog"]:
                raise self._error(f"'{params[name].label}' needs 'Save fixation log'. Tick that.")
        buff.writeIndentedLines(
            f"{self.name} = psychopy_confla.LineTracker(\n"
            f"    win, None, {self._source_code()},\n"
            f"    log={'filename' if params['saveLog'] else None}, model={params['model']},\n"
            f"    lookahead={params['lookahead'] if self._given('lookahead') else 0},\n"
            f"    settings={params['modelSettings'] if self._given('modelSettings') else None},\n"
            f"    begins={params['begins']}, experiment=thisExp, name={self.name!r},\n"
            f"    read_late={params['readLate']}, on_fault={params['onFault']},\n"
            f"    most_repeats={params['mostRepeats'] if self._given('mostRepeats') else 0},\n"
            ")\n"
        )
        if self._has_mark:
            options = f"corner={params['endMark']}{self._arguments({'dwell': 'endDwell'})}"
            buff.writeIndentedLines(
                f"{self.name}_mark = psychopy_confla.EndMark({self.name}, {options})\n"
            )
        if params["watch"]:
            buff.writeIndentedLines(f"confla_builder.open_view().show({self.name}.log.prefix)\n")
        for doubt in self.doubts():
            buff.writeIndentedLines(f"logging.warning({doubt!r})\n")
        if not self._prepared:  # A routine that stands twice in the flow is set up twice.
            self._prepared = True
            self._write_pages()
            self._write_leaving_out()
            write_opening(self)
        if scripts_run_at_exit():
            # While the window and ioHub are still open, and every trial before any source.
            buff.writeIndentedLines(
                f"runAtExit.insert(0, {self.name}.stop)\n"
                f"runAtExit.append({self.name}.source.close)\n"
            )

    def writeRoutineStartCode(self, buff: Any) -> None:
        areas = ", ".join(each.name for each in self.areas())
        buff.writeIndentedLines(f"{self.name}.clear()\n{self.name}.areas = [{areas}]\n")
        self.write_early_text(buff)

    def write_preparation(self, buff: Any) -> None:
        """Check and record ahead of the first frame, which they would block."""
        components = list(self.exp.routines[self.parentName])
        below = components[components.index(self) :]
        check, self.check = self.check, None
        text = self.text_code()
        if not check and self._given("linesFile") and any(each.type == "Code" for each in below):
            text = "None"  # That code may be what names the table.
        buff.writeIndentedLines(f"{self.name}.textbox = {text}\n")
        if self.params["splitPages"]:
            buff.writeIndentedLines(f"{self.name}_pages.show({self.name})\n")
        if check:
            check.write_call(buff, self.name)
            # The routine's end needs that time, which is not set if no routine has had a frame.
            buff.writeIndentedLines(
                f"if {self.name}.aborted:\n    continueRoutine = False\n"
                "    tThisFlipGlobal = win.getFutureFlipTime(clock=None)\n"
            )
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

    def _write_leaving_out(self) -> None:
        """After a trial that was given up, its loop goes on to the next row."""
        places = iter(innermost_loops(self))

        def write(buff: Any) -> None:
            if loop := next(places, None):
                closing = "    thisExp.nextEntry()\n" * bool(loop.params["isTrials"])
                buff.writeIndentedLines(f"if {self.name}.aborted:\n{closing}    continue\n")

        after_end_code(self.exp.routines[self.parentName], write)

    def writeFrameCode(self, buff: Any) -> None:
        name, texts = self.name, self._stimuli()
        components = list(self.exp.routines[self.parentName])
        for text in components[components.index(self) :]:
            if text in texts and text.params["startType"].val != "condition":
                # It would start after our test, and its first frame would be missed.
                indent = text.writeStartTestCode(buff)
                self._write_block(buff, indent, f"{text.name}.setAutoDraw(True)")
        # Started on a frame, so that every component's start-of-routine code has set the text.
        practice = "{'practice': True}" * bool(self.params["practice"])
        start = f"{self.trial_code()}{name}.start({practice})\n"
        update = f"{name}.update()\n"
        if self._given("repeatKey"):
            pressed = f"confla_builder.was_pressed(defaultKeyboard, {self.params['repeatKey']})"
            start += f"{pressed}  # An earlier press was not meant for this trial.\n"
            update += f"if {pressed}:\n    {name}.repeat('key', abort=True)\n"
        waits = f"and ({' or '.join(f'{each.name}.autoDraw' for each in texts)})" if texts else ""
        self._write_block(buff, self.writeStartTestCode(buff, waits), start)
        over = f"{name}.aborted" + f" or {name}.finished" * bool(self.params["endRoutine"])
        if self._has_mark:
            update, over = f"{update}{name}_mark.draw()\n", f"{over} or {name}_mark.reached"
        update += f"if {over}:\n    continueRoutine = False\n"
        self._write_block(buff, self.writeActiveTestCode(buff), update)
        self._write_block(buff, self.writeStopTestCode(buff), f"{name}.stop_following()\n")
        if texts:
            # With a stop of its own, it may be what keeps the routine going.
            unless = f" and {name}.status == NOT_STARTED" * self._given("stopVal")
            gone = " and ".join(f"{each.name}.tStop is not None" for each in texts)
            buff.writeIndentedLines(
                f"if {gone}{unless}:\n    {name}.stop_following()\n    {name}.status = FINISHED\n"
            )

    def writeRoutineEndCode(self, buff: Any) -> None:
        buff.writeIndentedLines(f"{self.name}.stop()\n")

    def writeExperimentEndCode(self, buff: Any) -> None:
        buff.writeIndentedLines("confla_builder.end_study(thisExp)\n")

    def check_text_is_steady(self) -> None:
        """A display needs text that appears with tracking, and whose letters stay in place."""
        for textbox in (textboxes := self.textboxes()):
            for name, param in textbox.params.items():
                if param.updates == _EACH_FRAME and name not in NO_EFFECT_ON_LAYOUT:
                    raise self._error(
                        f"'{param.label}' of {textbox.name} is set every frame, but a gaze display "
                        "needs its letters to stay in place. Choose 'set every repeat'."
                    )
        late = [each for each in textboxes if _start(self) != _start(each)]
        if late and _number(self.params["startVal"]) != 0:
            raise self._error(
                f"Give it the same start as {late[0].name}, or 0. "
                "Otherwise the text shows without its display."
            )

    def write_early_text(self, buff: Any) -> None:
        """For a calibration before the first trial, and for another reader of the same Textbox."""
        if not self._given("linesFile"):
            buff.writeIndentedLines(f"{self.name}.textbox = {self.text_code()}\n")

    def textboxes(self) -> list[Any]:
        """The components that are read; none where a table gives the lines."""
        if self._given("linesFile"):
            return []
        return self._siblings("textbox", "Textbox", "Textbox (not Text)")

    def areas(self) -> list[Any]:
        """The routine's other visible components, except those that move on every frame."""
        others = (
            e for e in visible(self.exp.routines[self.parentName]) if e not in self.textboxes()
        )
        return [e for e in others if getattr(e.params.get("pos"), "updates", "") != _EACH_FRAME]

    def _stimuli(self) -> list[Any]:
        """What shows the text, if Builder starts it: the Textboxes, or the routine's one Image."""
        images = [each for each in self.exp.routines[self.parentName] if each.type == "Image"]
        texts = self.textboxes() or images * (len(images) == 1)
        return texts * all(str(each.params["startVal"].val).strip() for each in texts)

    def trial_code(self) -> str:
        """Sets what may differ from trial to trial."""
        stuck = f"{self.name}.stuck_after = {self.params['stuckAfter']}\n"
        return f"{self.name}.textbox = {self.text_code()}\n" + stuck * self._given("stuckAfter")

    def text_code(self) -> str:
        if not (textboxes := self.textboxes()):
            return f"psychopy_confla.read_layout({self.params['linesFile']})"
        for textbox in textboxes:
            if textbox.params["text"].updates == _EACH_FRAME:
                raise self._error(
                    f"The text of {textbox.name} is set every frame, but lines are read once a "
                    "trial. Choose 'set every repeat'."
                )
        names = ", ".join(each.name for each in textboxes)
        return f"[{names}]" if len(textboxes) > 1 else names

    def _source_code(self) -> str:
        kind, options = self.params["source"].val, self._arguments(self._options("source"))
        if kind == "replay" and not self._given("recording"):
            raise self._error("Choose the recording to replay, on the Source tab.")
        piloting = self.params["pilotMouse"] and not self.exp.runMode
        if kind == "iohub" and str(self.exp.eyetracking.val) == "None" and not piloting:
            raise self._error(
                "No eye tracker is set. Choose one under Experiment Settings, Eyetracking, "
                "or choose another gaze source on this component's Source tab."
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


def _has_default_stop(component: Any) -> bool:
    timed = component.params["stopType"].val == "duration (s)"
    return timed and _number(component.params["stopVal"]) == _DEFAULT_DURATION


def _number(param: Any) -> float | str:
    try:
        return float(str(param.val))
    except ValueError:
        return str(param.val)
