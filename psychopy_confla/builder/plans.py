"""Works out what each Line Tracker will show, and writes that into the script as its plans.

The item check itself is in runtime/items.py.
"""

import ast
import copy
from collections.abc import Callable, Iterator
from typing import Any

from psychopy.experiment.exports import IndentingBuffer
from psychopy.experiment.routines import Routine

from psychopy_confla.patches import around_main_code
from psychopy_confla.runtime.items import Plan

_DELIMITERS = {"semicolon": ";", "tab": "\t"}
_BLANK = ("", "None", "none")
_EACH_TRIAL = "set every repeat"
NO_EFFECT_ON_LAYOUT = ("color", "fillColor", "borderColor", "opacity")
# Any other call might draw a random number, or use up a list.
_HARMLESS = {
    *("str", "int", "float", "len", "range", "list", "tuple", "round", "min", "max"),
    *("format", "replace", "strip", "upper", "lower", "join", "split"),
    *("open", "read", "Path", "read_text"),
}
_STILL = ("Text", "Textbox", "Image", "Polygon", "Button", "Slider")
_CHANGING = ("set", "append", "extend", "insert", "pop", "remove", "clear", "update")
_WHILE_RUNNING = ("Begin Routine", "Each Frame", "End Routine")
_CHECK = "confla_builder.check_study(confla_plans, {**globals(), **locals()}"


def write_opening(reader: Any) -> None:
    """What comes before the flow. Each Line Tracker calls this once, and the last one acts."""
    flow, readers = reader.exp.flow, line_trackers(reader.exp)
    if reader is not readers[-1]:
        return
    plans = [plan for each in readers if each.params["checkItems"] for plan in plans_for(each)]
    for name in {plan.begins_with for plan in plans}:
        # A second chance, for conditions that are chosen while the study runs.
        entry = next(each for each in flow if _entry_name(each) == name)
        _write_once(entry, f"if {_CHECK}, {name!r}):\n    routineTimer.reset()\n")
    listed = "".join(f"    confla_builder.{plan!r},\n" for plan in plans)
    resuming = [each.name for each in readers if each.params["resume"]][:1]
    _write_once(
        flow[0],
        "\n# --- Check the items, and say if gaze comes from no eye tracker ---\n"
        "confla_builder.begin_study(thisExp)\n"
        f"confla_plans = [\n{listed}]\n{_CHECK})\n"
        f"confla_builder.name_stand_ins(win, [{', '.join(each.name for each in readers)}])\n"
        + "".join(f"psychopy_confla.offer_to_resume({name})\n" for name in resuming)
        + "routineTimer.reset()\n",
    )


def line_trackers(exp: Any) -> list[Any]:
    """The Line Trackers in the flow, each once, in the order in which they first run."""
    routines = {each.name: each for each in exp.flow if isinstance(each, Routine)}
    components = (each for routine in routines.values() if not routine.disabled for each in routine)
    return [each for each in components if each.type == "LineTracker" and not each.disabled]


def _entry_name(entry: Any) -> str:
    """The name of a routine, or of the loop that starts or ends here."""
    return str(getattr(entry, "loop", entry).params["name"].val)


def plans_for(reader: Any, *, with_areas: bool = False) -> Iterator[Plan]:
    """A plan for each place in the flow where its routine stands.

    Areas cannot make an item fail and their pictures are slow to load, so they are for the desk.
    """
    settings = reader.exp.settings.params
    delimiter = _DELIMITERS.get(settings["Data file delimiter"].val, ",")
    for loops, stretch in _places(reader):
        foresight = _Foresight(reader.exp, stretch)
        conditions, sure = _conditions(loops, foresight)
        fields = _fields(reader)
        known = conditions is not None and _is_foreseeable(reader, fields, foresight)
        areas = [each for each in reader.areas() if with_areas and _has_stand_in(each, foresight)]
        chosen_by = [code for loop in conditions or () for code in loop]
        yield Plan(
            reader.name,
            conditions or [],
            *(_code(reader, areas) if known else ("", "")),
            uses=sorted({name for each in fields for name in _variables_in(each)}),
            pages=bool(reader.params["splitPages"]),
            sure=sure and not _may_be_skipped(reader.exp.routines[reader.parentName]),
            delimiter=delimiter if settings["Save wide csv file"] else "",
            begins_with=_entry_name(stretch[0]),
            waits=any(map(foresight.is_set_earlier, [*fields, *chosen_by])),
            model=str(reader.params["model"].val),
        )


def innermost_loops(reader: Any) -> list[Any]:
    """For each place in the flow where its routine stands, the loop next round it, or None."""
    return [loops[-1] if loops else None for loops, _ in _places(reader)]


def _places(reader: Any) -> Iterator[tuple[list[Any], list[Any]]]:
    """The loops round its routine, and the stretch of the flow that the outermost one repeats."""
    flow, loops = list(reader.exp.flow), []
    for entry in flow:
        if entry.getType() == "LoopInitiator":
            loops.append(entry.loop)
        elif entry.getType() == "LoopTerminator":
            loops.pop()
        elif _entry_name(entry) == reader.parentName and not loops:
            yield [], [entry]
        elif _entry_name(entry) == reader.parentName:
            first, last = (n for n, e in enumerate(flow) if getattr(e, "loop", None) is loops[0])
            yield list(loops), flow[first:last]


def _conditions(
    loops: list[Any], foresight: "_Foresight"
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
    """The Gaze Displays on its page, which Line Trackers of the same Textboxes share."""
    routine, page = reader.exp.routines[reader.parentName], reader.textboxes() or reader
    displays = (each for each in routine if each.type == "GazeDisplay" and not each.disabled)
    return [e for e in displays if (e.line_tracker().textboxes() or e.line_tracker()) == page]


def _fields(reader: Any) -> list[str]:
    """The code in each field that is read at a trial's start."""
    fields = [each.params[name] for each in _displays(reader) for name in each.options().values()]
    for textbox in reader.textboxes():
        fields += [each for each in textbox.params.values() if each.updates == _EACH_TRIAL]
    return [
        str(each) for each in (*fields, reader.params["linesFile"], reader.params["stuckAfter"])
    ]


def _is_foreseeable(reader: Any, fields: list[str], foresight: "_Foresight") -> bool:
    for textbox in reader.textboxes():
        params = (each for name, each in textbox.params.items() if name not in NO_EFFECT_ON_LAYOUT)
        set_later = any(
            str(each.updates) not in ("constant", "None", _EACH_TRIAL) for each in params
        )
        if set_later or foresight.is_changed(textbox.name):
            return False
    return all(map(foresight.knows, fields))


def _has_stand_in(area: Any, foresight: "_Foresight") -> bool:
    """Whether it can be made without side effects, from its conditions alone."""
    fields = (str(each) for each in area.params.values() if each.updates == _EACH_TRIAL)
    return area.type in _STILL and all(map(foresight.knows, fields))


def _code(reader: Any, areas: list[Any]) -> tuple[str, str]:
    """A plan's ``setup`` and ``item``."""
    name, textboxes, displays = reader.name, reader.textboxes(), _displays(reader)
    others = sorted({each.line_tracker().name for each in displays} - {name})
    setup = [*map(_stand_in, textboxes), *(f"{each} = {name}\n" for each in others)]
    item = [_written(each.writeRoutineStartCode) for each in textboxes]
    item.append(f"{reader.trial_code()}{name}.areas = []\n")
    for area in areas:
        made = _stand_in(area) if area.type == "Textbox" else _written(area.writeInitCode)
        code = f"{made}{_written(area.writeRoutineStartCode)}{name}.areas.append({area.name})\n"
        item.append(f"try_area({area.name!r}, {code!r}, globals())\n")
    item += [_written(each.writeRoutineStartCode) for each in displays]
    return "".join(setup), "".join(item)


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


def _write_once(entry: Any, code: str) -> None:
    """A routine may stand in the flow again."""
    unwritten = [code]
    around_main_code(entry, lambda buff: unwritten and buff.writeIndentedLines(unwritten.pop()))


class _Foresight:
    """Which expressions have the same value ahead of ``stretch``, a routine or loop, as in it."""

    def __init__(self, exp: Any, stretch: list[Any]) -> None:
        self._unknown = _set_while_running(stretch) | {"t", "frameN"}
        self._earlier = _set_while_running(exp.flow) - self._unknown
        self._changed = _set_by_code(exp.flow, ("Begin Experiment", *_WHILE_RUNNING))

    def is_changed(self, name: str) -> bool:
        """Whether a Code component alters this component."""
        return name in self._changed

    def is_set_earlier(self, expression: str) -> bool:
        """Whether the expression has its value only once the flow has come to the stretch."""
        return bool(_variables_in(expression) & self._earlier)

    def knows(self, expression: str) -> bool:
        calls = (each.func for each in _nodes(expression) if isinstance(each, ast.Call))
        harmless = all(ast.unparse(each).rpartition(".")[2] in _HARMLESS for each in calls)
        return harmless and not _variables_in(expression) & self._unknown


def _variables_in(code: str) -> set[str]:
    names = [each for each in _nodes(code) if isinstance(each, ast.Name)]
    own = {each.id for each in names if isinstance(each.ctx, ast.Store)}
    return {each.id for each in names} - own


def _components(flow: Any) -> list[Any]:
    routines = (each for each in flow if isinstance(each, Routine))
    return [each for routine in routines for each in routine if not each.disabled]


def _set_while_running(flow: Any) -> set[str]:
    """Components hold responses, loops count, and a Counterbalance routine picks a group."""
    named = [*_components(flow), *(getattr(each, "loop", each) for each in flow)]
    return {each.params["name"].val for each in named} | _set_by_code(flow, _WHILE_RUNNING)


def _set_by_code(flow: Any, tabs: tuple[str, ...]) -> set[str]:
    code = (each.params[tab] for each in _components(flow) if each.type == "Code" for tab in tabs)
    return {name for each in code for name in _set_by(each)}


def _set_by(param: Any) -> Iterator[str]:
    for node in _nodes(str(param.val)):
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "").startswith(_CHANGING):
            node = node.func
        elif not isinstance(getattr(node, "ctx", None), ast.Store):
            continue
        while isinstance(node, ast.Attribute | ast.Subscript):
            node = node.value
        if isinstance(node, ast.Name):
            yield node.id


def _nodes(code: str) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(code.strip())))
    except SyntaxError:
        return []  # The script will not start at all.
