"""Fetches EDF files from a Host, and keeps a note on disk of each that is still there."""

import contextlib
import json
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from psychopy_confla.errors import InputError, warn
from psychopy_confla.files.output import free_stem, whole_file
from psychopy_confla.sources.eyelink.link import OwnHost

NOTE = ".unfetched"


def edf_name(name: str) -> str:
    stem = re.sub(r"\.edf$", "", str(name), flags=re.IGNORECASE)
    if not re.fullmatch(r"[A-Za-z0-9_]{1,8}", stem):
        raise InputError(f"The EDF name {name!r} must be 1 to 8 letters, digits or underscores.")
    return f"{stem}.EDF"


@dataclass
class EdfFile:
    """The file ``name`` on the Host at ``address``. Its copy in ``folder`` is named ``stem``."""

    name: str
    address: str
    folder: Path
    stem: str
    fetched: bool = False

    @classmethod
    def from_note(cls, note: Path) -> "EdfFile":
        name = edf_name(note.stem)
        try:
            noted = json.loads(note.read_text("utf-8"))
            return cls(name, str(noted["address"]), note.parent, Path(noted["stem"]).name)
        except (ValueError, LookupError, TypeError):
            raise InputError(
                f"{note} is damaged. Delete it, and run: confla fetch FOLDER --edf {name}"
            ) from None

    @property
    def note(self) -> Path:
        return self.folder / f"{self.name}{NOTE}"

    def write_note(self) -> None:
        try:
            with whole_file(self.note) as file:
                json.dump({"address": self.address, "stem": self.stem}, file)
        except InputError as error:
            warn(str(error))

    def fetch(self, host: OwnHost) -> Path:
        """Returns the copy. Raises an OSError or a RuntimeError if there is none."""
        copy = Path(free_stem(str(self.folder / self.stem), [".EDF"]) + ".EDF")
        # Not from tempfile: on Windows, a file made in its folders stays closed to other users.
        waiting = Path(free_stem(str(self.folder / "fetching"), [""]))
        waiting.mkdir()
        with contextlib.ExitStack() as undo:
            undo.callback(shutil.rmtree, waiting, ignore_errors=True)
            # On Windows, pylink garbles a path that is not ASCII, so it is given none.
            undo.callback(os.chdir, os.getcwd())
            os.chdir(waiting)
            host.receive(self.name)
            os.replace(waiting / self.name, copy)
            for companion in [*waiting.iterdir()]:  # Newer Hosts add files of their own.
                stem = free_stem(str(self.folder / companion.stem), [companion.suffix])
                os.replace(companion, stem + companion.suffix)
        self.fetched = True
        self.note.unlink(missing_ok=True)
        return copy


def notes_in(folder: Path) -> list[Path]:
    # macOS puts a hidden twin beside each file on some drives.
    return sorted(folder.glob(f"[!.]*.EDF{NOTE}"))


def how_to_fetch(folder: Path) -> str:
    return f'Choose "Fetch an EDF from the EyeLink" in the dialog, or run: confla fetch "{folder}"'
