"""``confla report``: an HTML page on one log."""

import argparse
from pathlib import Path

from psychopy_confla.analysis.report import report_page
from psychopy_confla.errors import InputError
from psychopy_confla.files.output import whole_file
from psychopy_confla.log.reading import log_prefix, refusing_edits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="the log's _fixations.csv")


def run(arguments: argparse.Namespace) -> None:
    if not (prefix := log_prefix(arguments.file)):
        raise InputError(f"{arguments.file} is no log. Give its _fixations.csv, beside the rest.")
    with refusing_edits(prefix):
        page = report_page(prefix)
    path = Path(f"{prefix}_report.html")
    with whole_file(path) as file:
        file.write(page)
    print(path.resolve())
