"""Eyekit's JSON: fixation sequences, and text blocks in a fixed-width font."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psychopy_confla.core.gaze import Fixation
from psychopy_confla.core.layout import Layout, monospaced_layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.recorded import AssignedTrial, RecordedTrial
from psychopy_confla.files.text import read_text

# In font sizes, for Courier and its kin: a character's width, and a line's middle above baseline.
_ADVANCE, _MIDLINE = 0.6, 0.225


def read_eyekit_trials(path: Path) -> Iterator[RecordedTrial]:
    """Every fixation sequence in the file, with the plain values beside it as variables."""
    for name, stored, variables in _find(_load(path), "__FixationSequence__", "0", {}):
        try:
            fixations = [
                Fixation(float(row["x"]), float(row["y"]), row["start"] / 1000, row["end"] / 1000)
                for row in stored
            ]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{path}, trial {name}: every fixation needs numbers for x, y, start and end."
            ) from error
        discarded = [bool(row.get("discarded")) for row in stored]
        yield RecordedTrial(name, fixations, variables=variables, discarded=discarded)


def read_eyekit_layouts(path: Path) -> dict[str, Layout]:
    """Every text block in the file, by name. Other fonts cannot be measured without the font."""
    layouts = {}
    for name, block, _ in _find(_load(path), "__TextBlock__", "0", {}):
        font, size = block.get("font_face", ""), block.get("font_size")
        plain = block.get("align", "left") == "left" and not block.get("right_to_left")
        if not plain or not any(part in font.lower() for part in ("courier", "mono")):
            raise InputError(
                f"{path}: text block {name} is not left-aligned in a fixed-width font. "
                "Give its lines as a table with the columns top, bottom, left, right."
            )
        layouts[name] = monospaced_layout(
            block["text"],
            left=block["position"][0],
            first_centre=round(block["position"][1] - _MIDLINE * size),
            pitch=block["line_height"],
            character_width=round(_ADVANCE * size, 2),
        )
    return layouts


def eyekit_json(trials: list[AssignedTrial]) -> str:
    """Each fixation on the middle of its final line; those left undecided are discarded."""
    several = len({trial.file for trial in trials}) > 1
    exported = {}
    for trial in trials:
        rows, end = [], -math.inf
        for fixation, final in zip(trial.fixations, trial.final, strict=True):
            # Eyekit wants whole milliseconds, and no fixation empty or overlapping.
            start = max(round(1000 * fixation.start), end)
            end = max(round(1000 * fixation.end), start + 1)
            y = round(trial.layout.lines[final.best_line].centre)
            row = {"x": round(fixation.x), "y": y, "start": start, "end": end}
            rows.append({**row, "discarded": final.line is None})
        name = f"{trial.file} {trial.name}" if several else trial.name
        exported[name] = {"fixations": {"__FixationSequence__": rows}}
    return json.dumps(exported)


def _load(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: not JSON ({error.msg}).") from None


def _find(
    node: Any, tag: str, name: str, beside: dict[str, Any]
) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    if isinstance(node, list):
        node = dict(enumerate(node))
    if not isinstance(node, dict):
        return
    if tag in node:
        yield name, node[tag], beside
        return
    plain = {key: value for key, value in node.items() if isinstance(value, str | int | float)}
    for key, child in node.items():
        yield from _find(child, tag, name if key == "fixations" else str(key), plain)
