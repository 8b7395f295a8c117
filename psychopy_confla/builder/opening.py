"""The code that runs before a study shows anything: its items' check, and the notice."""

from typing import Any

from psychopy_confla.builder.element import write_around
from psychopy_confla.builder.plans import entry_name, line_trackers, plans_for

_CHECK = "confla_builder.check_study(confla_plans, {**globals(), **locals()}"


def write_opening(reader: Any) -> None:
    """Each Line Tracker calls this once, before the flow's code is written. The last one acts."""
    flow, readers = reader.exp.flow, line_trackers(reader.exp)
    if reader is not readers[-1]:
        return
    plans = [plan for each in readers if each.params["checkItems"] for plan in plans_for(each)]
    for name in {plan.begins_with for plan in plans}:
        # A second chance, for conditions that are chosen while the study runs.
        entry = next(each for each in flow if entry_name(each) == name)
        _write_once(entry, f"if {_CHECK}, {name!r}):\n    routineTimer.reset()\n")
    listed = "".join(f"    confla_builder.{plan!r},\n" for plan in plans)
    _write_once(
        flow[0],
        "\n# --- Check the items, and say if gaze comes from no eye tracker ---\n"
        f"confla_plans = [\n{listed}]\n{_CHECK})\n"
        f"confla_builder.name_stand_ins(win, [{', '.join(each.name for each in readers)}])\n"
        "routineTimer.reset()\n",
    )


def _write_once(entry: Any, code: str) -> None:
    """A routine may stand in the flow again."""
    unwritten = [code]
    write_around(entry, lambda buff: unwritten and buff.writeIndentedLines(unwritten.pop()))
