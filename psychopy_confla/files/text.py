"""Decodes text files as people save them."""

import codecs
import os
import unicodedata
from pathlib import Path

from psychopy_confla.errors import InputError

_LARGEST_MB = 200


def read_text(path: str | os.PathLike[str]) -> str:
    """UTF-8, or UTF-16 with its mark. A code page cannot be told from the bytes, so is refused."""
    file = Path(path)
    if not file.is_file():
        raise InputError(f"There is no file {file.resolve()}. Check its name and folder.")
    if file.stat().st_size > _LARGEST_MB * 1e6:
        raise InputError(f"{file} is larger than {_LARGEST_MB} MB. Split it into several files.")
    raw = file.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    remedy = "Save it as UTF-8 (in Excel: CSV UTF-8)."
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        row = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}, row {row}: the text is not UTF-8. {remedy}") from None
    if "\0" in text:
        raise InputError(f"{file} is not plain text. {remedy}")
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
