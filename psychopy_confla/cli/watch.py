"""``confla watch``: shows a running session in a browser."""

import argparse
import contextlib
import itertools
import json
import sys
import threading
import time
import webbrowser
from collections.abc import Iterator
from pathlib import Path

from psychopy_confla.errors import InputError
from psychopy_confla.files.logged import logs_in
from psychopy_confla.log.format import ENDINGS, TRIALS
from psychopy_confla.watch.server import ViewServer
from psychopy_confla.watch.state import Watch

# Seconds between two looks at the log, and how many of those go by between looks at the folder.
_EVERY, _LOOKS = 0.05, 10
_WAITING: dict[str, object] = {
    "title": "",
    "standing": ("Waiting for a session", "idle"),
    **{"facts": {}, "warnings": [], "page": None},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    hint = "the data folder, whose newest log is shown, or one of a log's files"
    parser.add_argument("path", metavar="FOLDER_OR_LOG", help=hint)
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def run(arguments: argparse.Namespace) -> None:
    prefixes = _from_study() if arguments.path == "-" else _at(Path(arguments.path))
    _give_way()
    with ViewServer() as server:
        server.show(_WAITING)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        print(f"Watching at {server.url} (Ctrl+C ends it)", flush=True)
        if not arguments.no_browser:
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        watch = None
        for prefix in prefixes:
            if prefix and (not watch or watch.prefix != prefix):
                watch = Watch(prefix)
            for _ in range(_LOOKS):
                server.show(watch.refresh() if watch else _WAITING)
                time.sleep(_EVERY)
        server.shutdown()


def _at(path: Path) -> Iterator[str | None]:
    """Again and again, the prefix of the log to watch."""
    if path.is_dir():
        return map(_newest_in, itertools.repeat(path))
    for ending in ("", *ENDINGS):
        if Path((prefix := str(path).removesuffix(ending)) + TRIALS).is_file():
            return itertools.repeat(prefix)
    raise InputError(f"{path} is neither a folder nor a log. Give the study's data folder.")


def _newest_in(folder: Path) -> str | None:
    with contextlib.suppress(OSError, ValueError):
        return max(logs_in(folder), key=lambda each: Path(each + TRIALS).stat().st_mtime)
    return None


def _from_study() -> Iterator[str | None]:
    """A study that has opened the view names its log on our input, and closes that at its end."""
    named: list[str | None] = [None]
    listener = threading.Thread(target=named.extend, args=[map(json.loads, sys.stdin)], daemon=True)
    listener.start()
    while listener.is_alive():
        yield named[-1]
    yield from [named[-1]] * 4


def _give_way() -> None:
    """The study comes first. PsychoPy brings the library for that, and it is needed only then."""
    with contextlib.suppress(ImportError, OSError):
        import psutil

        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))
