"""``confla doctor``: checks the installation and, if asked, a tracker."""

import argparse
import math
import platform
import statistics
from importlib import metadata
from typing import Any

from psychopy_confla.calibration.targets import TargetScreen
from psychopy_confla.cli.window import open_window
from psychopy_confla.clock import now
from psychopy_confla.core.gaze import Sample
from psychopy_confla.sources.opening import open_source

_PACKAGES = {
    "psychopy-confla": "this plugin",
    "numpy": "everything",
    "psychopy": "experiments (or psychopy-lib)",
    "sr-research-pylink": "EyeLink",
    "psychopy-eyelink-coregraphics": "EyeLink calibration",
    "tobii-research": "Tobii, on Python 3.10 only",
}
_TARGETS = ((0.2, 0.2), (0.8, 0.2), (0.8, 0.8), (0.2, 0.8))
_WATCH_SECONDS = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--source", choices=("eyelink", "tobii", "simulated"), help="test this too")
    parser.add_argument("--address", help="the tracker's, where it is not the usual one")


def run(arguments: argparse.Namespace) -> int:
    print(f"Python {platform.python_version()} on {platform.system()}")
    for package, use in _PACKAGES.items():
        try:
            print(f"ok       {package} {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            print(f"missing  {package}, needed for {use}: pip install {package}")
    if not arguments.source:
        return 0
    win = open_window(full_screen=True)
    try:
        options = {"address": arguments.address} if arguments.address else {}
        source = open_source(arguments.source, win, **options)
        source.start_recording()
        checks = _check_tracker(TargetScreen(win), source)
        source.stop_recording()
        source.close()
    finally:
        win.close()
    for passed, finding, remedy in checks:
        print(f"ok       {finding}" if passed else f"PROBLEM  {finding}. {remedy}")
    return int(not all(passed for passed, _, _ in checks))


def _check_tracker(targets: TargetScreen, source: Any) -> list[tuple[bool, str, str]]:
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
