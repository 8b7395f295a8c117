"""What an EyeLink Host is told and answers, whether through pylink or ioHub."""

import itertools
import re
import time
from collections.abc import Iterable, Mapping

from psychopy_confla.clock import now
from psychopy_confla.screen import Screen

USUAL_ADDRESS = "100.1.1.1"
TRIAL_OK, TRIAL_ERROR, ABORT_EXPERIMENT = 0, -1, 3
#: The trial's result for each choice in the Host's abort menu.
ABORT_CHOICES = {1: "repeat", 2: "skip", ABORT_EXPERIMENT: "end"}
#: Seconds of recording before the text appears and after it has gone.
MARGIN = 0.1
_GOOD, _POOR, _NO_REPLY = 0, 1, 1000
_LONGEST_MESSAGE = 118


def timed(text: str, when: float) -> str:
    """The Host subtracts a leading number of milliseconds from a message's time."""
    return one_line(f"{max(0, round((now() - when) * 1000))} {text}")


def variable_messages(variables: Mapping[str, object]) -> list[str]:
    """Data Viewer writes a missing value as a full stop."""
    return [
        one_line(f"!V TRIAL_VAR {'_'.join(str(name).split())} {'.' if value is None else value}")
        for name, value in variables.items()
    ]


def literal(command: str) -> str:
    """pylink takes a command, though not a message, as a format, and can crash on a ``%``."""
    return command.replace("%", "%%")


def one_line(text: str) -> str:
    encoded = " ".join(text.split()).encode(errors="replace")
    return encoded[:_LONGEST_MESSAGE].decode(errors="ignore")


def unused_edf_name(taken: Iterable[str] = (), wanted: str | None = None) -> str:
    """``wanted`` if it is free. A name from the time never replaces an earlier participant's."""
    names = (f"{second:08X}.EDF" for second in itertools.count(int(time.time())))
    used = {name.upper() for name in taken}
    return next(n for n in itertools.chain([wanted], names) if n and n.upper() not in used)


def was_calibrated(code: int, message: str) -> bool:
    """From the Host's last result. pylink may have used the code up, but the message remains."""
    if re.search(r"_result:\s*(-1|27)(?![.\d])", message):  # Failed, or left with Escape.
        return False
    return code in (_GOOD, _POOR) or (code == _NO_REPLY and bool(message))


def corners(screen: Screen) -> str:
    return f"0 0 {round(screen.width) - 1} {round(screen.height) - 1}"


def area_commands(area: tuple[float, float] | None) -> list[str]:
    kinds = ("calibration", "validation")
    return [f"{kind}_area_proportion = {area[0]:g} {area[1]:g}" for kind in kinds] if area else []


def split_commands(commands: str | Iterable[str]) -> list[str]:
    """Builder gives them as one text, with semicolons or line breaks between them."""
    listed = commands.replace(";", "\n").splitlines() if isinstance(commands, str) else commands
    return [each for command in listed if (each := str(command).strip())]
