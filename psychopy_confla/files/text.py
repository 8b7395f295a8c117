"""Decodes text files as people save them."""

import codecs
import contextlib
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from psychopy_confla.errors import InputError

LONGEST_ROW = 10_000_000
ENCODING_REMEDY = (
    "Save it as UTF-8 (in Excel: CSV UTF-8). "
    "A command can also be told its code page, as in --encoding cp1252."
)
_LARGEST_MB = 200
_GZIP = b"\x1f\x8b"
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What Python's "surrogateescape" makes of bytes that the encoding does not have.
UNDECODED = re.compile("[\udc80-\udcff]")


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """A whole file. A code page cannot be told from the bytes, so it has to be named."""
    parts, size = [], 0
    for number, line in enumerate(text_lines(Path(path), encoding, int(_LARGEST_MB * 1e6)), 1):
        require_decoded(line, f"{path}, row {number}")
        if (size := size + len(line)) > _LARGEST_MB * 1e6:
            raise InputError(f"{path} is larger than {_LARGEST_MB} MB. Split it into several.")
        parts.append(line)
    return "".join(parts)


def text_lines(path: Path, encoding: str | None, longest: int = LONGEST_ROW) -> Iterator[str]:
    """The rows of a plain or gzipped file, each with its newline if it has one.

    Bytes that cannot be decoded are kept as ``UNDECODED``, as they may not matter.
    """
    require_file(path)
    number = 0
    try:
        chosen = _encoding_of(path, encoding)
        with io.TextIOWrapper(_open(path), chosen, "surrogateescape") as file:
            while line := file.readline(longest + 1):
                number += 1
                if len(line) > longest:
                    raise InputError(
                        f"{path}, row {number} has more than {longest:,} characters. "
                        "Check that it is the right file."
                    )
                if "\0" in line:
                    raise InputError(f"{path}, row {number} is not plain text. Export it again.")
                yield composed(line)
    except (EOFError, UnicodeError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(
            f"{path} is damaged after row {number} ({error}). Copy or export it again."
        ) from None


def text_chunks(path: Path, encoding: str | None) -> Iterator[str]:
    """Many whole rows at a time, as they are. Where the file is damaged, they merely end."""
    damage = contextlib.suppress(EOFError, UnicodeError, gzip.BadGzipFile, zlib.error)
    with damage, io.TextIOWrapper(_open(path), _encoding_of(path, encoding), "replace") as file:
        while chunk := file.read(2**22):
            yield chunk + file.readline(LONGEST_ROW)


def composed(text: str) -> str:
    """With each accent joined to its letter, as macOS may save them apart."""
    return unicodedata.normalize("NFC", text)


def require_file(path: Path) -> None:
    if not os.path.isfile(path):
        raise InputError(f"There is no file {os.path.abspath(path)}. Check its name and folder.")


def require_decoded(text: str, place: str) -> None:
    if not text.isascii() and UNDECODED.search(text):
        raise InputError(f"{place}: the text is not UTF-8. {ENCODING_REMEDY}")


def _open(path: Path) -> IO[bytes] | Any:
    with path.open("rb") as file:
        zipped = file.read(2) == _GZIP
    return gzip.open(path) if zipped else path.open("rb")


def _encoding_of(path: Path, named: str | None) -> str:
    """What the file shows itself to be comes first, so one name serves files of both kinds."""
    with _open(path) as file:
        head = file.read(4)
        for mark, encoding in _MARKS.items():
            if head.startswith(mark):
                return encoding
        if unmarked := re.fullmatch(rb"([^\0]\0){2}|(\0[^\0]){2}", head):
            return "utf-16-le" if unmarked[1] else "utf-16-be"
        if named:
            file.seek(0)
            try:
                for _ in codecs.iterdecode(iter(lambda: file.read(2**20), b""), "utf-8"):
                    pass
            except UnicodeDecodeError:
                return named
    return "utf-8"
