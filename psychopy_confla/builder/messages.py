"""How our messages and the manual reach someone who works in Builder."""

import sys
from types import TracebackType
from typing import Any

from psychopy import alerts
from psychopy.experiment.utils import CodeGenerationException

from psychopy_confla.resources import shipped_folder

# In PsychoPy's range for mistakes in an experiment, and well clear of its own codes.
_ALERT = 4990


class CompileError(CodeGenerationException):
    """Unless it is caught, it is shown as a plain message, not as PsychoPy's internal error."""

    def __init__(self, source: str, message: str = "") -> None:
        super().__init__(source, message)
        if not isinstance(sys.excepthook, _PlainErrors):
            sys.excepthook = _PlainErrors()

    def __str__(self) -> str:
        return f"{self.source}: {self.message}"  # PsychoPy's own class leaves the message out.


class _PlainErrors:
    """Builder catches nothing while it compiles, and leaves all to ``sys.excepthook``."""

    def __init__(self) -> None:
        self._others = sys.excepthook

    def __call__(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        wx = sys.modules.get("wx")
        if not isinstance(error, CompileError):
            self._others(kind, error, trace)
        elif wx and wx.GetApp():
            wx.MessageBox(str(error), "The experiment needs a change", wx.OK | wx.ICON_WARNING)
        else:
            print(error, file=sys.stderr)


def show_alert(element: Any, message: str) -> None:
    """In the Runner's Alerts tab."""
    entry = {"code": _ALERT, "cat": "Eyetracking", "label": "psychopy-confla", "msg": "{message}"}
    alerts.catalog.alert[_ALERT] = {**entry, "url": element.url}
    alerts.alert(_ALERT, element, {"message": message})


def help_url(page: str) -> str:
    """The manual is installed with the plugin, since a lab's computer is often offline."""
    return (shipped_folder("docs") / page).resolve().as_uri()
