"""``confla doctor``: checks the installation and, if asked, a tracker."""

import argparse
import contextlib
import importlib.util
import math
import platform
import re
import statistics
from importlib import metadata
from typing import Any

from psychopy_confla.calibration.calibrating import calibrate
from psychopy_confla.calibration.targets import TargetScreen
from psychopy_confla.cli.window import open_window
from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Sample
from psychopy_confla.errors import InputError, TrackerError
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.sources.eyelink.link import import_pylink
from psychopy_confla.sources.opening import open_source
from psychopy_confla.sources.tobii.library import NETWORK_RUNTIME, OLD_MODELS, usual_package
from psychopy_confla.text.versions import textbox_problem, version_problem

# Whether it passed, what was found, and the remedy.
Finding = tuple[bool, str, str]

_PACKAGES = {
    "psychopy-confla": "this plugin",
    "numpy": "everything",
    "psychopy": "experiments (or psychopy-lib)",
    "sr-research-pylink": "EyeLink",
    "psychopy-eyelink-coregraphics": "EyeLink calibration",
}
# Plain doctor imports neither: Tobii's SDK 1 searches the network as soon as it is loaded.
_TOBII = ("tobii-research", "TittaPy")
# The oldest version of each vendor's library that we work with.
_OLDEST = {"sr-research-pylink": "2.1", "tobii-research": "1.11", "TittaPy": "2.0"}
# What a library cannot do, by how its version begins.
_LIMITS = {
    ("sr-research-pylink", "2.1"): "It may not report lost samples, and fetches only the EDF.",
    ("tobii-research", "1."): "It does not report samples that were lost to a full buffer.",
    ("tobii-research", "2."): f"It finds no {OLD_MODELS}; 1.11.0 does. {NETWORK_RUNTIME}",
    ("TittaPy", ""): (
        f"It is used where tobii-research is missing. On Apple silicon it finds no {OLD_MODELS}. "
        f"With those it does not report samples that were lost to a full buffer. {NETWORK_RUNTIME}"
    ),
}
# ioHub's trackers: the path of each one's class, and its plugin. Pupil Labs' are left out, since
# they need markers on the screen.
_IOHUB = {
    "eyelink": ("sr_research.eyelink", "psychopy-eyetracker-sr-research"),
    "tobii": ("tobii", "psychopy-eyetracker-tobii"),
    "gazepoint": ("gazepoint.gp3", "psychopy-eyetracker-gazepoint"),
    "mouse": ("mouse", None),
}
_TARGETS = ((0.2, 0.2), (0.8, 0.2), (0.8, 0.8), (0.2, 0.8))
_WATCH_SECONDS = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sources = ("eyelink", "tobii", "iohub", "simulated")
    parser.add_argument("--source", choices=sources, help="test this too")
    parser.add_argument("--address", help="the tracker's, where it is not the usual one")
    parser.add_argument("--tracker", choices=tuple(_IOHUB), help="which one ioHub is to run")
    parser.add_argument("--calibrate", action="store_true", help="calibrate before the test")


def run(arguments: argparse.Namespace) -> int:
    if (arguments.source == "iohub") != bool(arguments.tracker):
        raise InputError(f"Give --source iohub together with --tracker: {', '.join(_IOHUB)}.")
    if arguments.calibrate and not arguments.source:
        raise InputError("Say with --source which tracker is to be calibrated.")
    print(f"Python {platform.python_version()} on {platform.system()}")
    _list_packages()
    failed = _report(_check_psychopy() + _check_versions() + _check_pylink())
    if arguments.source:
        failed |= _report(_check_source(arguments))
    return int(failed)


def _report(findings: list[Finding]) -> bool:
    for passed, finding, remedy in findings:
        print(f"ok       {finding}" if passed else f"PROBLEM  {finding}. {remedy}")
    return not all(passed for passed, _, _ in findings)


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _list_packages() -> None:
    plugins = {plugin: f"ioHub's {name}" for name, (_, plugin) in _IOHUB.items() if plugin}
    tobii = dict.fromkeys([*filter(_version, _TOBII)] or [usual_package()], "Tobii")
    for package, use in (_PACKAGES | tobii | plugins).items():
        if not (version := _version(package)):
            print(f"missing  {package}, needed for {use}: pip install {package}")
        elif not _is_older(package, _OLDEST.get(package, "0")):
            print(f"ok       {package} {version}")
            for (limited, begins), limit in _LIMITS.items():
                if package == limited and version.startswith(begins):
                    print(f"         {limit}")


def _is_older(package: str, than: str) -> bool:
    """False for one that is not installed."""
    have, wanted = ([*map(int, re.findall(r"\d+", e))] for e in (_version(package) or than, than))
    return have < wanted


def _check_versions() -> list[Finding]:
    findings = [
        (False, f"{name} {_version(name)} is older than {oldest}", f"Run: pip install -U {name}")
        for name, oldest in _OLDEST.items()
        if _is_older(name, oldest)
    ]
    graphics, old_pylink = "psychopy-eyelink-coregraphics", _is_older("sr-research-pylink", "2.2")
    if old_pylink and _version(graphics) and not _is_older(graphics, "2.2"):
        remedy = f'Run: pip install "{graphics}<2.2"'
        findings.append((False, f"{graphics} {_version(graphics)} needs pylink 2.2", remedy))
    return findings


def _check_psychopy() -> list[Finding]:
    if not importlib.util.find_spec("psychopy"):
        return []
    if problem := version_problem():
        return [(False, "PsychoPy is too old", problem)]
    try:
        from psychopy.visual import TextBox2
    except Exception as error:  # Without a display, each platform has an error of its own.
        print(f"skipped  PsychoPy's TextBox2, which cannot be loaded here: {error!r}")
        return []
    problem = textbox_problem(TextBox2)
    return [(not problem, "PsychoPy's TextBox2", problem or "")]


def _check_pylink() -> list[Finding]:
    """Three packages install a module of that name, over or in front of each other."""
    if not _version("sr-research-pylink"):
        return []
    if others := [name for name in ("pylink", "pylink-square") if _version(name)]:
        remedy = (
            f"Run: pip uninstall {' '.join(others)}, "
            "then pip install --force-reinstall sr-research-pylink"
        )
        return [(False, f"{others[0]} is unrelated, and clashes with SR Research's pylink", remedy)]
    try:
        import_pylink()
    except TrackerError as error:
        return [(False, "pylink cannot be used", str(error))]
    return []


def _check_source(arguments: argparse.Namespace) -> list[Finding]:
    with contextlib.ExitStack() as undo:
        win = undo.enter_context(contextlib.closing(open_window(full_screen=True)))
        options = {"address": arguments.address} if arguments.address else {}
        if arguments.tracker:
            undo.callback(_launch_iohub(win, arguments.tracker, options.pop("address", None)).quit)
        source = open_source(arguments.source, win, **options)
        undo.callback(source.close)
        findings = []
        if arguments.calibrate:
            result = calibrate(LineTracker(win, None, source))
            remedy = result.get("problem", "The tracker reports no calibration.")
            findings.append((result["calibrated"], "calibration", remedy))
        source.start_recording()
        undo.callback(source.stop_recording)
        if source.tracker_fault:
            return [*findings, (False, "no recording", source.tracker_fault)]
        return findings + _check_tracker(TargetScreen(win), source)


def _launch_iohub(win: Any, tracker: str, address: str | None) -> Any:
    from psychopy import plugins
    from psychopy.iohub import launchHubServer

    path, plugin = _IOHUB[tracker]
    if plugin and not _version(plugin):
        raise TrackerError(f"ioHub needs a plugin for this tracker: pip install {plugin}")
    settings: dict[str, Any] = {"name": "tracker"}
    if tracker == "mouse":
        settings["controls"] = {"move": "CONTINUOUS", "blink": ("MIDDLE_BUTTON",)}
    if address:
        if tracker not in ("eyelink", "gazepoint"):
            raise InputError("Through ioHub, --address is for an EyeLink or a GazePoint.")
        settings["network_settings"] = address if tracker == "eyelink" else {"ip_address": address}
    plugins.activatePlugins()
    return launchHubServer(window=win, **{f"eyetracker.hw.{path}.EyeTracker": settings})


def _check_tracker(targets: TargetScreen, source: Any) -> list[Finding]:
    width, height = targets.screen.width, targets.screen.height
    source.show_target(width / 2, height / 2)
    samples: list[Sample] = []
    ages, end = [], now() + _WATCH_SECONDS
    while now() < end:
        targets.show([(width / 2, height / 2)], "Follow the dot with your eyes.")
        if new := [each for each in source.poll() if isinstance(each, Sample)]:
            samples += new
            ages.append(now() - new[-1].time)
    if len(samples) < 2 or samples[-1].time <= samples[0].time:
        return [(False, "no samples came", "Check the tracker's cable and its own software.")]
    rate = (len(samples) - 1) / (samples[-1].time - samples[0].time)
    loss = sum(not math.isfinite(each.x + each.y) for each in samples) / len(samples)
    age = statistics.median(ages)
    errors = [targets.measure(source, (x * width, y * height)) for x, y in _TARGETS]
    worst = max(math.hypot(*error) if error else math.inf for error in errors)
    return [
        (rate >= 29, f"rate {rate:.0f} Hz", "At least 30 Hz is needed."),
        (loss < 0.2, f"{loss:.0%} of samples lost", "Adjust the camera or the seat."),
        (-0.005 < age < 0.06, f"newest sample {1000 * age:.1f} ms old", "The clocks disagree."),
        (worst < 0.06 * height, f"largest error {worst:.0f} px", "Calibrate on this screen."),
    ]
