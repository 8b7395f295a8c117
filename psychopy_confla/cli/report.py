"""``confla report``: an HTML page on each participant, and an overview of a folder."""

import argparse
from pathlib import Path

from psychopy_confla.analysis.report.writing import write_reports
from psychopy_confla.cli.recordings import (
    add_cleaning_arguments,
    add_recording_arguments,
    cleaning_for,
    recordings_for,
)
from psychopy_confla.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add_cleaning_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="default: beside the data")


def run(arguments: argparse.Namespace) -> int:
    given, output = arguments.file, arguments.output
    if output and output.suffix.lower() == ".html":
        raise InputError(f"Give -o a folder for the pages, not a page such as {output.name}.")
    cleaning, recordings = cleaning_for(arguments), recordings_for(arguments)
    folder = output or (given if given.is_dir() else given.parent)
    page = write_reports(
        recordings.with_excluded(), folder, recordings.skipped, cleaning, of_folder=given.is_dir()
    )
    if not page:
        raise InputError(f"{given} holds no trial to report on. Check that the study ran one.")
    print(page.resolve())
    return recordings.status
