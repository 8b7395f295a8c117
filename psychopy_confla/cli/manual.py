"""``confla manual``: opens the installed manual."""

import argparse
import webbrowser

from psychopy_confla.resources import manual_url


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> None:
    print(manual_url())
    webbrowser.open(manual_url())
