"""A table of the help that is given for each word."""

import difflib
import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from psychopy_confla.core.layout import UNSPACED
from psychopy_confla.errors import InputError
from psychopy_confla.files.tables import Row, read_table

_APOSTROPHES = re.compile("['\u2019]")
# What joins two words without a space: a dash or a slash, or the apostrophe of l'albero.
_JOINTS = re.compile(r"[\u2013\u2014/]|--|'(?=[^\W\d]{2})(?!(?:ll|re|ve)\b)|'s\b")


class Help(NamedTuple):
    text: str
    sound: Path | None = None


class Hints:
    """From a file with the columns ``word``, and ``hint`` or ``sound``; or from a dictionary."""

    def __init__(self, table: str | os.PathLike[str] | Mapping[str, str]) -> None:
        self._by_word: dict[str, Help] = {}
        if isinstance(table, Mapping):
            for word, hint in table.items():
                if hint is not None and hint == hint:  # An empty cell of pandas' is NaN.
                    self._add(str(word), Help(str(hint)), "The hints")
        elif isinstance(table, str | os.PathLike) and str(table).strip():
            self._read(Path(table))
        else:
            raise InputError(
                f"{table!r} is no table of hints. Name a file with the columns word and hint."
            )

    def for_word(self, word: str) -> Help | None:
        """Failing the whole, the longest of its parts that has a row."""
        parts = sorted(map(_key, _JOINTS.split(whole := _key(word))), key=len, reverse=True)
        return next(filter(None, map(self._by_word.get, (whole, *parts))), None)

    def _read(self, path: Path) -> None:
        for row in read_table(path, ("word", "hint"), ("word", "sound")):
            _refuse_near_misses(row, path)
            word, hint, name = (row.cells.get(each, "") for each in ("word", "hint", "sound"))
            sound = path.parent / name.replace("\\", "/") if name else None
            if sound and not os.path.isfile(sound):
                raise InputError(
                    f"{row.place}: there is no sound {os.path.abspath(sound)}. "
                    "Give its name as seen from the table's folder."
                )
            if hint or sound:
                self._add(word, Help(hint, sound), row.place)
        if not self._by_word:
            raise InputError(f"{path} has no hint and no sound. Give one for each hard word.")

    def _add(self, word: str, given: Help, place: str) -> None:
        if not (key := _key(word)) or len(word.split()) > 1:
            raise InputError(f"{place}: {word!r} is not one word. Give each word a row of its own.")
        if len(key) > 1 and re.search(f"[{UNSPACED}]", key):
            raise InputError(
                f"{place}: in {word!r}, each character counts as a word. Give each its own row."
            )
        if self._by_word.setdefault(key, given) != given:
            raise InputError(f"{place}: {word!r} has two different hints. Remove one of them.")


def _refuse_near_misses(row: Row, path: Path) -> None:
    for wanted in {"hint", "sound"} - row.cells.keys():
        for near in difflib.get_close_matches(wanted, row.cells, n=1, cutoff=0.75):
            raise InputError(f"{path} has the column {row.names[near]}. Name it {wanted}.")


def _key(word: str) -> str:
    """Without case or the punctuation round it, and with joined Arabic letters as typed."""
    plain = _APOSTROPHES.sub("'", unicodedata.normalize("NFKC", word)).lower()
    outer = "".join(each for each in plain if unicodedata.category(each)[0] in "PSZ")
    return plain.strip(outer)
