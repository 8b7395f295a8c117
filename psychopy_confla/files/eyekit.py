"""Eyekit's JSON: fixation sequences, and text blocks in a fixed-width font."""

import functools
import itertools
import json
import math
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout, monospaced_layout
from psychopy_confla.core.places import Places
from psychopy_confla.errors import InputError, require_number, some, warn
from psychopy_confla.files.boxes import require_one_page
from psychopy_confla.files.recorded import AssignedTrial, RecordedTrial
from psychopy_confla.files.tables import variable_cells
from psychopy_confla.files.text import composed, read_text

_SEQUENCE, _BLOCK = "__FixationSequence__", "__TextBlock__"
_FIELDS = ("x", "y", "start", "end")
_DEEPEST = 50
# In font sizes, for Courier and its kin: a character's width, and a line's middle above baseline.
_ADVANCE, _MIDLINE = 0.6, 0.225
# In characters and lines: how far a word may lie from where Eyekit puts it.
_SLACK = 0.3
# Eyekit marks an interest area in the text as [word]{name}.
_MARKUP = re.compile(r"\[([^\[\]]+)\]\{[^{}]+\}")


class _Found(NamedTuple):
    """``keys`` lead to it; ``variables`` are the plain values on the way; ``parent`` holds it."""

    keys: tuple[str, ...]
    stored: Any
    variables: dict[str, Any]
    parent: dict[Any, Any]


def read_eyekit_trials(path: Path, encoding: str | None = None) -> Iterator[RecordedTrial]:
    """Every fixation sequence in the file, with the plain values beside it as variables."""
    for name, found in _named(path, encoding, _SEQUENCE):
        trial = RecordedTrial(name, variables=dict(found.variables))
        try:
            for row in found.stored:
                fields = row if isinstance(row, dict) else dict(zip(_FIELDS, row[:4], strict=True))
                x, y, start, end = (float(fields[field]) for field in _FIELDS)
                trial.fixations.append(Fixation(x, y, start / 1000, end / 1000))
                trial.discarded.append(bool(fields.get("discarded")))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(
                f"{path}, trial {name}: every fixation needs numbers for x, y, start and end."
            ) from None
        beside = [each for each in found.parent.values() if isinstance(each, dict)]
        if len(blocks := [each[_BLOCK] for each in beside if _BLOCK in each]) == 1:
            trial.read_areas = functools.partial(_layout, blocks[0], f"{path}, trial {name}")
        yield trial


def read_eyekit_layouts(path: Path, encoding: str | None = None) -> dict[str, Layout]:
    """Every text block in the file, by name."""
    blocks = _named(path, encoding, _BLOCK)
    return {name: _layout(found.stored, f"{path}, text block {name}") for name, found in blocks}


def _layout(block: Any, place: str) -> Layout:
    """Other fonts cannot be measured without the font."""
    try:
        sides = {block.get("align") or "left", block.get("anchor") or "left"}
        fixed = any(part in block.get("font_face", "").lower() for part in ("courier", "mono"))
        if sides != {"left"} or block.get("right_to_left") or not fixed:
            raise InputError(
                "it is not left-aligned in a fixed-width font. "
                "Give its lines as a table with the columns top, bottom, left, right."
            )
        texts = [block["text"]] if isinstance(block["text"], str) else block["text"]
        require_one_page(len(texts), "lines")
        size = require_number("font_size", block["font_size"], least=1, most=1e4)
        pitch = require_number("line_height", block.get("line_height") or size, least=1, most=1e4)
        left, baseline = (
            require_number("position", each, least=-1e6, most=1e6) for each in block["position"]
        )
        return monospaced_layout(
            [_MARKUP.sub(r"\1", composed(text)) for text in texts],
            left=left,
            first_centre=round(baseline - _MIDLINE * size),
            pitch=pitch,
            character_width=round(_ADVANCE * size, 2),
        )
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"{place} needs a text, a position, a font_face and a font_size. Save it from Eyekit."
        ) from None


def write_eyekit(trials: Iterable[AssignedTrial], out: IO[str], *, several_files: bool) -> None:
    """Each fixation on the middle of its final line; those without one are discarded."""
    out.write("{")
    separator, without_block = "", []
    for file, group in itertools.groupby(trials, lambda trial: trial.file):
        of_file = list(group)
        repeated = len({trial.name for trial in of_file}) < len(of_file)
        for trial in of_file:
            name = " ".join([file] * several_files + [trial.participant] * repeated + [trial.name])
            exported = {
                "participant_id": trial.participant,
                **variable_cells(trial.variables, ("fixations", "word_boxes", "text_block")),
                "fixations": {_SEQUENCE: list(_exported(trial))},
                "word_boxes": _word_boxes(trial.layout),
            }
            if block := _text_block(trial.layout):
                exported["text_block"] = {_BLOCK: block}
            else:
                without_block.append(name)
            out.write(f"{separator}{json.dumps(name)}: {json.dumps(exported)}")
            separator = ", "
    out.write("}")
    if without_block:
        warn(
            f"Trial {some(without_block)} has word_boxes but no text_block, as Eyekit could not "
            "lay its page out alike. That takes one left-to-right text in a fixed-width font."
        )


def _word_boxes(layout: Layout) -> list[list[Any]]:
    return [
        [word.text, word.left, line.top, word.right, line.bottom]
        for line in layout.lines
        for word in line.words
    ]


def _text_block(layout: Layout) -> dict[str, Any] | None:
    """The page in Courier, if every word and line then comes to lie where it was."""
    places, pitch = Places(layout), layout.pitch
    words = [
        (layout.line_of(at), word.text, *places.edges_of(layout.line_of(at), at))
        for at, word in enumerate(layout.words)
    ] or [(at, line.text, line.left, line.right) for at, line in enumerate(layout.lines)]
    if layout.rtl or not all(text and right > start for _, text, start, right in words):
        return None
    left, top = min(each[2] for each in words), float(layout.centres[0])
    width = statistics.median((right - start) / len(text) for _, text, start, right in words)
    rows: dict[int, str] = {}
    for line, text, start, right in words:
        row, column = round((layout.centres[line] - top) / pitch), round((start - left) / width)
        across = max(abs(left + column * width - start), abs(start + len(text) * width - right))
        off = max(across / width, abs(top + row * pitch - layout.centres[line]) / pitch)
        if off > _SLACK or row < max(rows, default=0) or column < len(rows.get(row, "")):
            return None
        rows[row] = rows.get(row, "").ljust(column) + text
    size = width / _ADVANCE
    return {
        "text": [rows.get(row, " ") for row in range(max(rows) + 1)],
        "position": [left, top + _MIDLINE * size],
        "font_face": "Courier New",
        "font_size": size,
        "line_height": pitch,
    }


def _exported(trial: AssignedTrial) -> Iterator[dict[str, Any]]:
    end = -math.inf
    for fixation, final in zip(trial.fixations, trial.final, strict=True):
        # Eyekit wants whole milliseconds, and no fixation empty or overlapping.
        start = max(round(1000 * fixation.start), end)
        end = max(round(1000 * fixation.end), start + 1)
        y = trial.layout.lines[final.best_line].centre if final else fixation.y
        row = {"x": round(fixation.x), "y": round(y), "start": start, "end": end}
        yield {**row, "discarded": final is None or final.final_line is None}


def _named(path: Path, encoding: str | None, tag: str) -> list[tuple[str, _Found]]:
    """Each by its own key, or by all the keys that lead to it where own keys repeat."""
    text = read_text(path, encoding)
    try:
        found = list(_find(json.loads(text, object_pairs_hook=_object), tag))
    except RecursionError:
        raise InputError(
            f"{path} is nested more than {_DEEPEST} deep. Check that it is Eyekit's."
        ) from None
    except ValueError as error:
        raise InputError(f"{path} is not usable JSON ({error}). Save it again.") from None
    if not found:
        raise InputError(f"{path} holds no {tag.strip('_')}. Check that it is Eyekit's.")
    keys = [tuple(k for k in each.keys if k not in ("fixations", "text")) for each in found]
    distinct = len({each[-1:] for each in keys}) == len(keys)
    names = [" ".join(each[-1:] if distinct else each) or "0" for each in keys]
    return list(zip(names, found, strict=True))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    made = {key: composed(value) if isinstance(value, str) else value for key, value in pairs}
    if len(made) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key!r} stands twice")
    return made


def _find(node: Any, tag: str, above: _Found | None = None) -> Iterator[_Found]:
    above = above or _Found((), None, {}, {})
    if len(above.keys) > _DEEPEST:
        raise RecursionError
    if isinstance(node, dict) and tag in node:
        yield _Found(above.keys, node[tag], above.variables, above.parent)
    elif isinstance(node, dict | list):
        named = node if isinstance(node, dict) else {}
        plain = {key: value for key, value in named.items() if isinstance(value, str | int | float)}
        variables = above.variables | plain
        for key, child in named.items() if named else enumerate(node):
            yield from _find(child, tag, _Found((*above.keys, str(key)), None, variables, named))
