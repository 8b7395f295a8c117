"""What an EyeLink Host is told and answers, whether through pylink or ioHub."""

import itertools
import time
from collections.abc import Iterable, Mapping

from psychopy_confla.clock import now
from psychopy_confla.screen import Screen

TRIAL_OK, TRIAL_ERROR = 0, -1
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


def one_line(text: str) -> str:
    encoded = " ".join(text.split()).encode(errors="replace")
    return encoded[:_LONGEST_MESSAGE].decode(errors="ignore")


def unused_edf_name(taken: Iterable[str] = ()) -> str:
    """A name from the time never replaces an earlier participant's file on the Host."""
    names = (f"{second:08X}.EDF" for second in itertools.count(int(time.time())))
    used = set(taken)
    return next(name for name in names if name not in used)


def was_calibrated(code: int, message: str) -> bool:
    """From the Host's last result. pylink may have used the code up, but the message remains."""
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
