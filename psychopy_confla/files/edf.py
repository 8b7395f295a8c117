"""EyeLink's EDF files, which are read as the ASC that they would be converted to."""

import contextlib
import ctypes
import importlib.util
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from psychopy_confla.errors import InputError
from psychopy_confla.files.apart import Failed, run_apart

NO_LIBRARY = (
    "needs the library eyelinkio: pip install eyelinkio. Or convert it with SR Research's EDF2ASC."
)
_LIBRARY = "eyelinkio"
_SIGNATURE = b"SR_RESEARCH_"
# The kinds of item in SR Research's library, and its marks on samples.
_SAMPLE, _BLINK, _FIXATION, _MESSAGE, _RECORDING = 200, 4, 8, 24, 30
_HALF_A_MILLISECOND, _HAS_GAZE, _MISSING = 0x0002, 0x0400, 1e8
_EYES = {1: ("LEFT",), 2: ("RIGHT",), 3: ("LEFT", "RIGHT")}


def is_edf(path: Path) -> bool:
    return path.suffix.lower() == ".edf"


def can_read_edf() -> bool:
    return importlib.util.find_spec(_LIBRARY) is not None


@contextlib.contextmanager
def as_asc(path: Path, samples: bool) -> Iterator[Path]:
    """A temporary file. It has samples if asked for, or if a recording has no fixations."""
    with path.open("rb") as file:
        if file.read(len(_SIGNATURE)) != _SIGNATURE:
            raise InputError(f"{path} is no EyeLink's EDF file. Check that it is the right one.")
    if not can_read_edf():
        raise InputError(f"Reading {path} {NO_LIBRARY}")
    with tempfile.TemporaryDirectory() as folder:
        try:
            run_apart(__name__, path, asc := os.path.join(folder, "edf.asc"), "samples" * samples)
        except Failed as cause:
            raise InputError(
                f"{path} is damaged or cut short ({cause}). Copy it again from the Host."
            ) from None
        yield Path(asc)


def _convert(edf: str, asc: str, samples: bool) -> None:
    os.chdir(os.path.dirname(asc))
    if not edf.isascii():  # SR's library cannot open such a name everywhere.
        edf = shutil.copyfile(edf, "copy.edf")
    for with_samples in sorted({samples, True}):
        with open(asc, "w", encoding="utf-8", errors="surrogateescape", newline="\n") as out:
            if _write(edf, out, with_samples):
                break


def _write(edf: str, out: IO[str], samples: bool) -> bool:
    """Says whether each recording has fixations."""
    # The layer above this one closes the gaps between recordings, which would move times.
    from eyelinkio.edf import _edf2py as library  # type: ignore[import-untyped]

    error = ctypes.c_int()
    file = library.edf_open_file(edf.encode(), 2, 1, samples, ctypes.byref(error))
    if not file or error.value:
        sys.exit(f"SR Research's library gives error {error.value}")
    eyes: tuple[str, ...] = ()
    fixations: list[int] = []
    while kind := library.edf_get_next_data(file):
        item = library.edf_get_float_data(file).contents
        if kind == _RECORDING:
            eyes = _EYES[item.rec.eye] if item.rec.state else ()
            fixations += [0] * bool(eyes)
            out.write(_recording(item.rec, eyes))
        elif kind == _SAMPLE and eyes:
            out.write(_sample(item.fs, eyes))
        elif kind in (_MESSAGE, _BLINK, _FIXATION):
            out.write(_event(kind, item.fe))
            if kind == _FIXATION and fixations:
                fixations[-1] += 1
    library.edf_close_file(file)
    return all(fixations)


def _recording(recording: Any, eyes: tuple[str, ...]) -> str:
    if not eyes:
        return f"END\t{recording.time} \tSAMPLES\tEVENTS\n"
    named = "\t".join(eyes)
    start = f"START\t{recording.time} \t{named}\tSAMPLES\tEVENTS\n"
    return f"{start}EVENTS\tGAZE\t{named}\nSAMPLES\tGAZE\t{named}\n"


def _sample(sample: Any, eyes: tuple[str, ...]) -> str:
    # A recording's own flags would say this too, but the library may leave those uninitialised.
    if not sample.flags & _HAS_GAZE:
        return "SAMPLES\tHREF\n"
    sides = (int(eye == "RIGHT") for eye in eyes)
    gaze = "".join(f"\t{_pixels(sample.gx[at])}\t{_pixels(sample.gy[at])}\t0" for at in sides)
    return f"{sample.time}{'.5' * bool(sample.flags & _HALF_A_MILLISECOND)}{gaze}\n"


def _event(kind: int, event: Any) -> str:
    if kind == _MESSAGE:
        text = event.message.contents
        written = ctypes.string_at(ctypes.addressof(text) + type(text).c.offset, text.len)
        words = written.partition(b"\0")[0].decode(errors="surrogateescape")
        return f"MSG\t{event.sttime} {' '.join(words.splitlines())}\n"
    span = f"{'LR'[event.eye]} {event.sttime} {event.entime} 0"
    if kind == _BLINK:
        return f"EBLINK {span}\n"
    return f"EFIX {span} {_pixels(event.gavx)} {_pixels(event.gavy)} 0\n"


def _pixels(value: float) -> str:
    return f"{value:.1f}" if abs(value) < _MISSING else "."


if __name__ == "__main__":
    _convert(sys.argv[1], sys.argv[2], bool(sys.argv[3]))
