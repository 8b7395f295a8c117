"""What our Builder components and routines have in common."""

import sys
from pathlib import Path
from typing import Any

from psychopy import alerts
from psychopy.experiment import Param
from psychopy.experiment.components import BaseComponent
from psychopy.experiment.utils import CodeGenerationException

from psychopy_confla.patches import show_uncaught
from psychopy_confla.resources import shipped_folder

ICONS = Path(__file__).parent / "icons"
# In PsychoPy's range for mistakes in an experiment, and well clear of its own codes.
_ALERT = 4990


class CompileError(CodeGenerationException):
    """Unless it is caught, it is shown as a plain message, not as PsychoPy's internal error."""

    def __init__(self, source: str, message: str = "") -> None:
        super().__init__(source, message)
        show_uncaught(CompileError, _show_plainly)

    def __str__(self) -> str:
        return f"{self.source}: {self.message}"  # PsychoPy's own class leaves the message out.


def _show_plainly(error: Exception) -> None:
    if (wx := sys.modules.get("wx")) and wx.GetApp():
        wx.MessageBox(str(error), "The experiment needs a change", wx.OK | wx.ICON_WARNING)
    else:
        print(error, file=sys.stderr)


class Element:
    """Mixed in ahead of one of PsychoPy's base classes."""

    exp: Any
    name: str
    params: dict[str, Any]
    order: list[str]
    depends: list[dict[str, str]]
    plugin = "psychopy-confla"
    targets = ["PsychoPy"]  # noqa: RUF012
    categories = ["Eyetracking"]  # noqa: RUF012

    def _register(self, kind: str, page: str) -> None:
        """Give this element its type, its page of the manual, and the imports of its code."""
        self.type = kind
        self.exp.requireImport("psychopy_confla")
        self.exp.requireImport("components", "psychopy_confla.runtime", "confla_builder")
        # The manual is installed with the plugin, since a lab's computer is often offline.
        self.url = (shipped_folder("docs") / page).resolve().as_uri()
        self.params["name"].hint = f"A name without spaces. Help opens the manual's {page}."

    def _add(
        self, name: str, value: Any, kind: str, label: str, hint: str, tab: str, **more: Any
    ) -> None:
        """``kind`` is a value type, or choice, with ``choices`` from stored values to labels."""
        choices = more.pop("choices", {})
        self.params[name] = Param(
            value,
            valType="str" if choices else kind,
            inputType=kind if kind in ("choice", "bool", "file", "color") else "single",
            allowedVals=list(choices),
            allowedLabels=list(choices.values()),
            updates="constant",
            label=label,
            hint=hint,
            categ=tab,
            **more,
        )
        self.order.append(name)

    def _set(self, values: dict[str, Any]) -> None:
        for param, value in values.items():
            self.params[param].val = value

    def _show_for(self, param: str, other: str, *values: str) -> None:
        condition = f"in {list(values)}"
        self.depends.append(
            {
                "dependsOn": other,
                "condition": condition,
                "param": param,
                "true": "show",
                "false": "hide",
            }
        )

    def _given(self, param: str) -> bool:
        return str(self.params[param].val).strip() not in ("", "None")

    def _alert(self, message: str) -> None:
        """Show a message in the Runner's Alerts tab."""
        entry = {"code": _ALERT, "cat": "Eyetracking", "label": "psychopy-confla", "url": self.url}
        alerts.catalog.alert[_ALERT] = {**entry, "msg": "{message}"}
        alerts.alert(_ALERT, self, {"message": message})

    def _error(self, message: str) -> CompileError:
        return CompileError(self.name, message)


class Component(Element, BaseComponent):
    def _error(self, message: str) -> CompileError:
        return CompileError(f"{self.name} in routine {self.parentName}", message)

    def writeRoutineStartValidationCode(self, buff: Any) -> None:
        """PsychoPy calls this after each component's start code, so our last one can add to it."""
        super().writeRoutineStartValidationCode(buff)
        ours = [each for each in self.exp.routines[self.parentName] if isinstance(each, Component)]
        for each in ours if self is ours[-1] else ():
            each.write_preparation(buff)

    def write_preparation(self, buff: Any) -> None:
        """Code for the routine's start that needs the text and its displays to be in place."""

    def _sibling(self, param: str, kind: str, label: str) -> Any:
        """The component of this routine that ``param`` names; where blank, the only one."""
        found = [each for each in self.exp.routines[self.parentName] if each.type == kind]
        names = ", ".join(each.name for each in found) or "none"
        if self._given(param):
            wanted = str(self.params[param].val).strip().lstrip("$")
            found = [each for each in found if each.name == wanted]
        if len(found) != 1:
            raise self._error(
                f"Put the name of one {label} component of this routine into "
                f"'{self.params[param].label}'. The routine's {label} components are: {names}."
            )
        return found[0]

    def _write_block(self, buff: Any, indent: int, code: str) -> None:
        """Write ``code`` inside one of BaseComponent's tests, which return their depth."""
        if indent:
            buff.writeIndentedLines(code)
            buff.setIndentLevel(-indent, relative=True)
