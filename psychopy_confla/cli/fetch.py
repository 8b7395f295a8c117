"""``confla fetch``: copies EDF files that were left on an EyeLink's Host."""

import argparse
import contextlib
from pathlib import Path

from psychopy_confla.cli.progress import say
from psychopy_confla.errors import InputError
from psychopy_confla.sources.eyelink.edf import NOTE, EdfFile, edf_name, notes_in
from psychopy_confla.sources.eyelink.link import OwnHost
from psychopy_confla.sources.eyelink.protocol import USUAL_ADDRESS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="FOLDER", help=f"the data, or a {NOTE} file")
    parser.add_argument("--edf", metavar="NAME", help="this file of the Host's, noted or not")
    parser.add_argument("--address", help="the Host's, if it is not as noted or the usual one")


def run(arguments: argparse.Namespace) -> int:
    if not (files := _wanted(arguments.path.resolve(), arguments.edf)):
        print(f"No EDF is noted as missing from {arguments.path}. Name one with --edf.")
    failed = False
    for file in files:
        with contextlib.closing(OwnHost(arguments.address or file.address)) as host:
            host.close_file()  # After a hard kill, the Host may still be recording into it.
            try:
                print(f"{file.name} was copied to {file.fetch(host)}")
            except (OSError, RuntimeError) as error:
                failed = True
                remedy = f" If it is gone, delete {file.note}." * file.note.exists()
                say(f"{file.name} was not fetched ({error}). Look for it on the Host.{remedy}")
    return int(failed)


def _wanted(path: Path, edf: str | None) -> list[EdfFile]:
    if path.suffix == NOTE and not edf:
        return [EdfFile.from_note(path)]
    if not path.is_dir():
        raise InputError(f"{path} is not a folder. Give the study's data folder.")
    if not edf:
        return [EdfFile.from_note(note) for note in notes_in(path)]
    file = EdfFile(name := edf_name(edf), USUAL_ADDRESS, path, Path(name).stem)
    return [EdfFile.from_note(file.note) if file.note.exists() else file]
