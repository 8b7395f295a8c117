"""What our Builder components and routines have in common."""

import csv
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from psychopy import alerts
from psychopy.experiment import Param
from psychopy.experiment.components import BaseComponent, BaseVisualComponent
from psychopy.experiment.utils import CodeGenerationException

from psychopy_confla.patches import after_start_code, show_uncaught
from psychopy_confla.resources import manual_url

ICONS = Path(__file__).parent / "icons"
# Every field of our dialogs, in order. ``kind`` is PsychoPy's value type, or choice, with
# ``choices`` as value=Label. A field is ``shown_for`` some values of another, and with those it
# becomes the ``option`` of that name in the call that is written.
# Builder hides a field only for another of the same tab, so further tabs show all of theirs.
_FIELDS = list(csv.DictReader((ICONS.parent / "fields.csv").read_text("utf-8").splitlines()))
#: PsychoPy's own fields on when a component runs.
TIMING = ("startType", "startVal", "startEstim", "stopType", "stopVal", "durationEstim")
# In PsychoPy's range for mistakes in an experiment, and well clear of its own codes.
_ALERT = 4990
# Visual components of PsychoPy's that show nothing that has a place of its own.
_UNSEEN = ("Aperture", "RegionOfInterest", "Brush", "Panorama")


def visible(components: Iterable[Any]) -> list[Any]:
    """The components that put something on the screen."""
    shown = (each for each in components if isinstance(each, BaseVisualComponent))
    return [each for each in shown if each.type not in _UNSEEN and not each.disabled]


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
        """Give this element its type, its fields, its page of the manual, and its imports."""
        self.type = kind
        self.exp.requireImport("psychopy_confla")
        self.exp.requireImport("components", "psychopy_confla.runtime", "confla_builder")
        self.url = manual_url(page)
        self.params["name"].hint = "A name without spaces. The Help button opens the manual."
        for field in _FIELDS:
            if field["element"] == kind:
                self._add(field)

    def _add(self, field: dict[str, str]) -> None:
        name, kind = field["name"], field["kind"]
        choices = dict(each.split("=") for each in field["choices"].split("|") if each)
        self.order.append(name)
        self.params[name] = Param(
            field["default"] == "True" if kind == "bool" else field["default"],
            valType="str" if choices else kind,
            inputType=kind if kind in ("choice", "bool", "file", "color") else "single",
            allowedVals=list(choices),
            allowedLabels=list(choices.values()),
            updates="constant",
            label=field["label"],
            hint=field["hint"],
            categ=field["tab"],
        )
        other, _, values = field["shown_for"].partition(":")
        if other:
            rule = {"dependsOn": other, "condition": f"in {values.split()}", "param": name}
            self.depends.append({**rule, "true": "show", "false": "hide"})

    def _options(self, choice: str) -> dict[str, str]:
        """The options that go with the value of this field, and the parameters that hold them."""
        value, allowed = self.params[choice].val, self.params[choice].allowedVals
        if value not in allowed:
            raise self._error(
                f"Choose a {self.params[choice].label.lower()}: {', '.join(allowed)}."
            )
        fields = (each for each in _FIELDS if each["element"] == self.type and each["option"])
        return {
            each["option"]: each["name"] for each in fields if value in each["shown_for"].split()
        }

    def _arguments(self, options: dict[str, str]) -> str:
        """Code for the options that are filled in, each with a comma before it."""
        return "".join(f", {k}={self.params[v]}" for k, v in options.items() if self._given(v))

    def _set(self, values: dict[str, Any]) -> None:
        for param, value in values.items():
            self.params[param].val = value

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
        components = list(self.exp.routines[self.parentName])
        ours = [each for each in components if isinstance(each, Component)]
        if self is not ours[-1]:
            return

        def write_all(buff: Any) -> None:
            for each in ours:
                each.write_preparation(buff)

        # The page is whole only once the stimuli below ours have been set too.
        if below := visible(components[components.index(self) :]):
            after_start_code(below[-1], write_all)
        else:
            write_all(buff)

    def write_preparation(self, buff: Any) -> None:
        """Code for the routine's start that needs the text and its displays to be in place."""

    def _siblings(self, param: str, kind: str, label: str) -> list[Any]:
        """The components of this routine that ``param`` names; where blank, the only one."""
        routine = self.exp.routines[self.parentName]
        found = {each.name: each for each in routine if each.type == kind}
        wanted = list(found)
        if given := self._given(param):
            wanted = list(
                dict.fromkeys(re.findall(r"[^\s,;$()\[\]]+", str(self.params[param].val)))
            )
        for each in routine:
            if each.name in wanted and (each.type, kind) == ("Text", "Textbox"):
                raise self._error(f"{each.name} is a Text component. Replace it with a Textbox.")
        unknown = "".join(f"It has no {label} called {e}. " for e in wanted if e not in found)
        if unknown or not wanted or (len(wanted) > 1 and not (given and kind == "Textbox")):
            several = ", or of several with commas between them," * (kind == "Textbox")
            raise self._error(
                f"{unknown}Put the name of one {label} component of this routine{several} into "
                f"'{self.params[param].label}'. The routine's {label} components are: "
                f"{', '.join(found) or 'none'}."
            )
        return [found[name] for name in wanted]

    def _write_block(self, buff: Any, indent: int, code: str) -> None:
        """Write ``code`` inside one of BaseComponent's tests, which return their depth."""
        if indent:
            buff.writeIndentedLines(code)
            buff.setIndentLevel(-indent, relative=True)
