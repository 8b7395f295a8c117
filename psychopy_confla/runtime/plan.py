"""Checks the items of a Builder study, from what Builder knows of it when it compiles."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from psychopy_confla.core.layout import Layout
from psychopy_confla.runtime.items import Findings, Row, shifting_cells, try_item
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.sources.simulated import SimulatedSource

Scope = Mapping[str, Any]
#: Is given the item's name, the stand-in reader, the page's number, and its layout if it has one.
PageHook = Callable[[str, LineTracker, int, Layout | None], object]
# The row of each loop, by a name such as "items.csv, row 4".
_Rows = dict[str, Row]


class Plan(NamedTuple):
    """One Line Tracker's trials. The code is Builder's own, and is run on stand-ins."""

    reader: str
    #: For each loop round it, outermost first: code for its file, and for its selected rows.
    loops: list[tuple[str, str]]
    #: Makes the Textbox, once.
    setup: str
    #: Sets the text and makes the displays, for a row. Empty if that cannot be known ahead.
    item: str
    #: The variables that the text and the displays depend on.
    uses: list[str]
    pages: bool
    #: False if the study may skip rows, so that a bad one is no reason to stop.
    sure: bool
    #: That of PsychoPy's data file; empty if none is saved.
    delimiter: str
    #: The outermost loop, or else the routine.
    begins_with: str
    #: Whether a variable has its value only when the flow comes to that.
    waits: bool


def check_plan(
    plan: Plan, scope: Scope, findings: Findings, on_page: PageHook = lambda *_: None
) -> None:
    """``scope`` has the script's variables. A NameError means that one is yet to be set."""
    win, scope = scope["win"], dict(scope)
    reader = scope[plan.reader] = LineTracker(win, None, SimulatedSource(win), name=plan.reader)
    exec(plan.setup, scope)
    if not plan.item:
        why = "Its texts are not checked ahead, since they depend on code that runs in the trials."
        findings.add(plan.reader, why, sure=False)
    tried = set()
    for rows in _trials(plan.loops, scope, findings):
        for name, row in rows.items():
            for message in shifting_cells(row, plan.delimiter) if plan.delimiter else ():
                findings.add(name, message, sure=plan.sure)
        # An outer loop that only repeats the items adds nothing to check.
        deciding = [name for name, row in rows.items() if set(row) & set(plan.uses)]
        name = ", in ".join(reversed(deciding)) or plan.reader
        if not plan.item or name in tried:
            continue
        tried.add(name)
        values = _with_rows(scope, rows)
        for variable in plan.uses:
            eval(variable, values)  # Or its NameError would pass for a fault of each row.
        reader.observers.clear()
        show = functools.partial(exec, plan.item, values)
        found = try_item(reader, show, plan.pages, functools.partial(on_page, name, reader))
        for message, sure in found:
            findings.add(name, message, sure=sure and plan.sure)


def _trials(loops: Sequence[tuple[str, str]], scope: Scope, findings: Findings) -> Iterator[_Rows]:
    if not loops:
        yield {}
        return
    file, selection = (eval(code, dict(scope)) for code in loops[0])
    for name, row in _conditions(file, selection, findings):
        for inner in _trials(loops[1:], {**scope, **row}, findings):
            yield {name: row, **inner}


def _conditions(file: Any, selection: Any, findings: Findings) -> Iterator[tuple[str, Row]]:
    from psychopy.data import importConditions

    try:
        rows, chosen = importConditions(file), importConditions(file, selection=selection)
    except Exception as error:  # PsychoPy raises many kinds, for files that it cannot read.
        # The study may yet write it.
        findings.add(str(file), f"It is not checked, since it cannot be read: {error}", sure=False)
        return
    for number, row in enumerate(rows, 1):
        if row in chosen:
            yield f"{Path(file).name}, row {number}", row


def _with_rows(scope: Scope, rows: _Rows) -> dict[str, Any]:
    return {**scope, **{column: value for row in rows.values() for column, value in row.items()}}
