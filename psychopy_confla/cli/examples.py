"""``confla examples``: copies the example studies."""

import argparse
import shutil
from pathlib import Path

from psychopy_confla.errors import InputError
from psychopy_confla.resources import shipped_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR")


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.folder
    files = [path for path in shipped_folder("experiments").iterdir() if path.is_file()]
    if taken := sorted(path.name for path in files if (folder / path.name).exists()):
        raise InputError(f"{folder} already has {', '.join(taken)}. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path in files:
        shutil.copyfile(path, folder / path.name)
    print(f"Copied {len(files)} files to {folder.resolve()}. Each .psyexp opens in Builder.")
