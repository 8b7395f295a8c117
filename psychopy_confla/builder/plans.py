"""Works out from an experiment what each Line Tracker will show, for checking it ahead."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

from psychopy.experiment.exports import IndentingBuffer
from psychopy.experiment.routines import Routine

from psychopy_confla.builder.foresight import Foresight, variables_in
from psychopy_confla.runtime.plan import Plan

_DELIMITERS = {"semicolon": ";", "tab": "\t"}
_BLANK = ("", "None", "none")
_EACH_TRIAL = "set every repeat"
_NO_EFFECT_ON_LAYOUT = ("color", "fillColor", "borderColor", "opacity")


def line_trackers(exp: Any) -> list[Any]:
    """Those in the flow, each once, in the order in which they first run."""
    routines = {each.name: each for each in exp.flow if isinstance(each, Routine)}
    components = (each for routine in routines.values() if not routine.disabled for each in routine)
    return [each for each in components if each.type == "LineTracker" and not each.disabled]


def entry_name(entry: Any) -> str:
    """Of a routine, or of the loop that starts or ends here."""
    return str(getattr(entry, "loop", entry).params["name"].val)


def plans_for(reader: Any) -> Iterator[Plan]:
    """One for each place in the flow where its routine stands."""
    settings = reader.exp.settings.params
    delimiter = _DELIMITERS.get(settings["Data file delimiter"].val, ",")
    for loops, stretch in _places(reader):
        foresight = Foresight(reader.exp, stretch)
        conditions, sure = _conditions(loops, foresight)
        fields = _fields(reader)
        known = conditions is not None and _is_foreseeable(reader, fields, foresight)
        chosen_by = [code for loop in conditions or () for code in loop]
        yield Plan(
            reader.name,
            conditions or [],
            *(_code(reader) if known else ("", "")),
            uses=sorted({name for each in fields for name in variables_in(each)}),
            pages=bool(reader.params["splitPages"]),
            sure=sure and not _may_be_skipped(reader.exp.routines[reader.parentName]),
            delimiter=delimiter if settings["Save wide csv file"] else "",
            begins_with=entry_name(stretch[0]),
            waits=any(map(foresight.is_set_earlier, [*fields, *chosen_by])),
        )


def _places(reader: Any) -> Iterator[tuple[list[Any], list[Any]]]:
    """The loops round its routine, and the stretch of the flow that the outermost one repeats."""
    flow, loops = list(reader.exp.flow), []
    for entry in flow:
        if entry.getType() == "LoopInitiator":
            loops.append(entry.loop)
        elif entry.getType() == "LoopTerminator":
            loops.pop()
        elif entry_name(entry) == reader.parentName and not loops:
            yield [], [entry]
        elif entry_name(entry) == reader.parentName:
            first, last = (n for n, e in enumerate(flow) if getattr(e, "loop", None) is loops[0])
            yield list(loops), flow[first:last]


def _conditions(
    loops: list[Any], foresight: Foresight
) -> tuple[list[tuple[str, str]] | None, bool]:
    """A plan's ``loops`` if they can be known, and whether each row is sure to be shown."""
    found, sure = [], True
    for params in (each.params for each in loops):
        # No repeats at all is how a study branches.
        sure &= str(params["nReps"].val).strip().removesuffix(".0").lstrip("0").isdigit()
        if "Selected rows" not in params or str(params["conditionsFile"].val) in _BLANK:
            continue
        file, selection = str(params["conditionsFile"]), str(params["Selected rows"])
        if not foresight.knows(file):
            return None, False
        if str(params["Selected rows"].val).strip() in _BLANK:
            selection = "''"
        elif not foresight.knows(selection):
            selection, sure = "''", False
        found.append((file, selection))
    return found, sure


def _displays(reader: Any) -> list[Any]:
    routine = reader.exp.routines[reader.parentName]
    displays = (each for each in routine if each.type == "GazeDisplay" and not each.disabled)
    return [each for each in displays if each.line_tracker() is reader]


def _fields(reader: Any) -> list[str]:
    """The code in each field that is read at a trial's start."""
    fields = [each.params[name] for each in _displays(reader) for name in each.options().values()]
    if textbox := reader.textbox():
        fields += [each for each in textbox.params.values() if each.updates == _EACH_TRIAL]
    return [str(each) for each in (*fields, reader.params["linesFile"])]


def _is_foreseeable(reader: Any, fields: list[str], foresight: Foresight) -> bool:
    if textbox := reader.textbox():
        params = (each for name, each in textbox.params.items() if name not in _NO_EFFECT_ON_LAYOUT)
        set_later = any(
            str(each.updates) not in ("constant", "None", _EACH_TRIAL) for each in params
        )
        if set_later or foresight.is_changed(textbox.name):
            return False
    return all(map(foresight.knows, fields))


def _code(reader: Any) -> tuple[str, str]:
    """A plan's ``setup`` and ``item``."""
    setup, item = "", f"{reader.name}.textbox = {reader.text_code()}\n"
    if textbox := reader.textbox():
        setup = _stand_in(textbox)
        item = _written(textbox.writeRoutineStartCode) + item
    return setup, item + "".join(_written(e.writeRoutineStartCode) for e in _displays(reader))


def _stand_in(textbox: Any) -> str:
    """Code for a like box that leaves the window alone: its stencil, its keyboard and its log."""
    params, plain = textbox.params, {"overflow": "visible", "editable": False, "autoLog": False}
    textbox.params = copy.deepcopy(params)
    try:
        for name, value in plain.items():
            textbox.params[name].val = value
        code = _written(textbox.writeInitCode)
    finally:
        textbox.params = params
    clips = params["overflow"].val != "visible"
    return code + f"vars({textbox.name})['overflow'] = 'hidden'\n" * clips


def _may_be_skipped(routine: Any) -> bool:
    code = [str(each.params["Begin Routine"].val) for each in routine if each.type == "Code"]
    skip_if = str(routine.settings.params["skipIf"].val).strip()
    return skip_if not in _BLANK or any("continueRoutine" in each for each in code)


def _written(write: Callable[[Any], object]) -> str:
    buff = IndentingBuffer(target="PsychoPy")
    write(buff)
    return str(buff.getvalue())
