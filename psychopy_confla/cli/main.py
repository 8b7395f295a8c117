"""Entry point of ``confla``. Each command is a module with ``add_arguments`` and ``run``."""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Collection, Sequence
from typing import Any

from psychopy_confla.cli.progress import say
from psychopy_confla.errors import ConflaError, InputWarning
from psychopy_confla.version import __version__

_COMMANDS = {
    "demo": "show live line tracking on a passage",
    "manual": "open the manual in a browser",
    "examples": "copy the example studies into a folder",
    "doctor": "check the installation, or a tracker",
    "watch": "show a running session in a browser, for the experimenter",
    "fetch": "copy EDF files that were left on an EyeLink's Host",
    "check": "lay out every item of a Builder study, and save a picture of each page",
    "assign": "assign the fixations of a recording to lines",
    "report": "write a page on each participant, in which lines can be corrected",
    "measures": "give fixation times and other measures for each word, region or trial",
    "evaluate": "measure the models' accuracy, or fit their settings",
    "bench": "measure speed",
}


def make_parser(wanted: Collection[str] = _COMMANDS) -> argparse.ArgumentParser:
    """Only the ``wanted`` commands are imported, so that none pays for another's libraries."""
    parser = argparse.ArgumentParser("confla", description="Which line is the participant reading?")
    parser.add_argument("--version", action="version", version=f"psychopy-confla {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command_parser = commands.add_parser(name, help=summary, description=summary)
        if name in wanted:
            _command(name).add_arguments(command_parser)
    return parser


def _command(name: str) -> Any:
    return importlib.import_module(f"psychopy_confla.cli.{name}")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Windows console's code page lacks most of the letters that a text or a path may have.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = make_parser(words[:1]).parse_args(words)
    name = f"confla {arguments.command}"
    try:
        with warnings.catch_warnings():
            for meant_for_programmers in (DeprecationWarning, FutureWarning):
                warnings.simplefilter("ignore", meant_for_programmers)
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"{name}: warning: {message}")
            return _command(arguments.command).run(arguments) or 0
    except BrokenPipeError:
        # As in `confla assign ... | head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ConflaError, OSError) as error:
        say(f"{name}: {error}")
        return 1
    except KeyboardInterrupt:
        return 130
