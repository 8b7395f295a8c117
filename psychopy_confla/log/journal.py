"""A log's journal: how far its study has come.

With an ``experiment``, ``p01_journal.ndjson``
says how far the study has come. Each line has a ``kind``. A ``key``
names one run of a loop or one of its turns, and is the same in every part of a session.

``study``
    The ``format``, the ``study``, ``participant`` and ``session``, the ``time`` in seconds since
    1970, and the opening ``dialog``.
``resumed``
    The names of the session's earlier ``parts``.
``loop``, ``ended``, ``put_back``
    The ``key`` of a loop that began, of a loop or turn that ended, or of a turn that is to be
    repeated, with its ``reason``.
``text``
    A ``trial`` that began, with its turn's ``key``, its ``row``, which showing it is, and the
    loops' ``progress``.
``group``
    The ``group`` that a Counterbalance routine drew.
``finished``
    Nothing more: the study ran to its end.
"""

import contextlib
import json
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from psychopy_confla.errors import InputError
from psychopy_confla.files.logged import FORMAT_VERSION, MISREAD, TRIALS, log_lines, logs_in
from psychopy_confla.log.format import JOURNAL

#: Added to a row's key for each time that it was put back.
AGAIN = "+"
# The fields by which two journals are known to be of one session.
_IDENTITY = ("study", "participant", "session")


@dataclass
class Journal:
    """What the records of one or more parts of a session say. Rows and loops go by their keys."""

    #: The newest part's first record, and the names of the parts before that one, oldest first.
    head: dict[str, Any] = field(default_factory=dict)
    earlier: list[str] = field(default_factory=list)
    loops: set[str] = field(default_factory=set)
    #: The loops and the rows that ran to their end.
    ended: set[str] = field(default_factory=set)
    #: The rows that are to be shown again, and why.
    put_back: dict[str, str] = field(default_factory=dict)
    #: For each row, in how many parts a text of it was begun.
    begun: Counter[str] = field(default_factory=Counter)
    #: The record of each trial, by its number.
    texts: dict[int, dict[str, Any]] = field(default_factory=dict)
    #: The group that each Counterbalance routine drew.
    groups: dict[str, str] = field(default_factory=dict)
    finished: bool = False

    def is_completed(self, row: str) -> bool:
        return row in self.ended and row not in self.put_back

    def first_part(self, prefix: str) -> str:
        """The name of the session's first log. ``prefix`` is that of this journal's own."""
        return self.earlier[0] if self.earlier else Path(prefix).name

    def read(self, prefix: str) -> None:
        """Add a part. If it is damaged, what comes before the damage is added, and then raise."""
        path, begun = prefix + JOURNAL, set[str]()
        try:
            for number, line in enumerate(log_lines(path), 1):
                try:
                    self._take(json.loads(line), number == 1, begun)
                except MISREAD as error:
                    why = error if isinstance(error, InputError) else "it is cut short or not ours"
                    raise InputError(f"{path}, row {number} is unreadable: {why}.") from None
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error.strerror}).") from None
        finally:
            self.begun.update(begun)

    def _take(self, record: dict[str, Any], first: bool, begun: set[str]) -> None:
        kind = record["kind"]
        if first:
            if record["format"] > FORMAT_VERSION:
                raise InputError("a newer psychopy-confla wrote it")
            self.head = {**record, "time": float(record["time"]), "dialog": dict(record["dialog"])}
        elif kind == "resumed":
            self.earlier = [Path(name).name for name in record["parts"]]
        elif kind == "loop":
            self.loops.add(str(record["key"]))
        elif kind == "ended":
            self.ended.add(str(record["key"]))
        elif kind == "put_back":
            self.put_back[str(record["key"])] = str(record["reason"])
        elif kind == "text":
            checked = {"row": int(record["row"]), "page": str(record["page"])}
            self.texts[int(record["trial"])] = {**record, **checked, "key": str(record["key"])}
            begun.add(str(record["key"]))
        elif kind == "group":
            self.groups[str(record["key"])] = str(record["group"])
        elif kind == "finished":
            self.finished = True


def journal_of(prefix: str) -> Journal:
    """As much of one log's journal as can be read; an empty one if it has none."""
    journal = Journal()
    with contextlib.suppress(InputError):
        journal.read(prefix)
    return journal


def parts_of(prefix: str) -> list[str]:
    """The prefixes of all logs of this one's session that are in its folder, oldest first."""
    folder, name = Path(prefix).parent, Path(prefix).name
    own = journal_of(prefix)
    first, parts = own.first_part(prefix), {*own.earlier, name}
    for other in logs_in(folder) if own.head else ():
        if _is_same(_head_of(other), own.head) and journal_of(other).earlier[:1] == [first]:
            parts.add(Path(other).name)
    there = (str(folder / each) for each in parts if (folder / (each + TRIALS)).is_file())
    return sorted(there, key=lambda each: _head_of(each).get("time", 0))


def unfinished_session(prefix: str, head: dict[str, Any]) -> Journal | None:
    """The last session beside this log with this ``head``, unless it was finished.

    Its ``earlier`` names all of its parts. An InputError says why it cannot be relied on.
    """
    named = re.compile(rf"(?<![^\W_]){re.escape(head['participant'])}(?![^\W_])")
    candidates = []
    for other in set(logs_in(Path(prefix).parent)) - {prefix}:
        theirs, path = _head_of(other), Path(other + TRIALS)
        if theirs and _is_same(theirs, head):
            candidates.append((theirs["time"], other))
        elif not theirs and named.search(path.name) and path.stat().st_size:
            candidates.append((path.stat().st_mtime, other))  # Only its name says whose it is.
    for _, other in sorted(candidates, reverse=True):
        if not Path(other + JOURNAL).is_file():
            raise InputError(f"The log {other} does not record how far its study had come.")
        last = Journal()
        last.read(other)
        if not last.head:
            raise InputError(f"{other}{JOURNAL} is empty.")
        # A start that was given up before any text hides no session.
        if last.texts or last.earlier:
            return None if last.finished else _joined(Path(other), last.earlier)
    return None


def _joined(last: Path, earlier: list[str]) -> Journal:
    journal, parts = Journal(), [*earlier, last.name]
    for name in parts:
        journal.read(str(last.with_name(name)))
    journal.earlier = parts
    return journal


def _head_of(prefix: str) -> dict[str, Any]:
    """Its first record alone, which is quick to read; empty if that is missing or not ours."""
    try:
        head = json.loads(next(log_lines(prefix + JOURNAL)))
        return {**{name: head[name] for name in _IDENTITY}, "time": float(head["time"])}
    except (*MISREAD, OSError, StopIteration):
        return {}


def _is_same(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return all(one.get(name) == other.get(name) for name in _IDENTITY)
