"""Which of an experiment's expressions have the same value ahead of a trial as in it."""

import ast
from collections.abc import Iterator
from typing import Any

from psychopy.experiment.routines import Routine

# Any other call might draw a random number, or use up a list.
_HARMLESS = {
    *("str", "int", "float", "len", "range", "list", "tuple", "round", "min", "max"),
    *("format", "replace", "strip", "upper", "lower", "join", "split"),
    *("open", "read", "Path", "read_text"),
}
_CHANGING = ("set", "append", "extend", "insert", "pop", "remove", "clear", "update")
_WHILE_RUNNING = ("Begin Routine", "Each Frame", "End Routine")


class Foresight:
    """For the trials in ``stretch``: a routine, or all that a loop repeats."""

    def __init__(self, exp: Any, stretch: list[Any]) -> None:
        self._unknown = _set_while_running(stretch) | {"t", "frameN"}
        self._earlier = _set_while_running(exp.flow) - self._unknown
        self._changed = _set_by_code(exp.flow, ("Begin Experiment", *_WHILE_RUNNING))

    def is_changed(self, name: str) -> bool:
        """Whether a Code component alters this component."""
        return name in self._changed

    def is_set_earlier(self, expression: str) -> bool:
        """Then it has its value only once the flow has come to the stretch."""
        return bool(variables_in(expression) & self._earlier)

    def knows(self, expression: str) -> bool:
        calls = (each.func for each in _nodes(expression) if isinstance(each, ast.Call))
        harmless = all(ast.unparse(each).rpartition(".")[2] in _HARMLESS for each in calls)
        return harmless and not variables_in(expression) & self._unknown


def variables_in(code: str) -> set[str]:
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
