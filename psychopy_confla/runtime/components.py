"""What Builder's generated code calls."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from psychopy_confla.clock import now
from psychopy_confla.errors import ConflaError
from psychopy_confla.runtime.course import Course
from psychopy_confla.runtime.items import ItemCheck, Plan
from psychopy_confla.runtime.page import textboxes_of
from psychopy_confla.runtime.results import add_results
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.runtime.view import open_view
from psychopy_confla.sources.base import GazeSource
from psychopy_confla.sources.opening import open_source
from psychopy_confla.sources.setup import USUAL_SETUP, forget_keys, show_notice
from psychopy_confla.text.pages import main_text, page_or_value, paginate
from psychopy_confla.text.versions import written_text

__all__ = [
    "Pages",
    "Plan",
    "add_results",
    "begin_study",
    "check_study",
    "end_study",
    "name_stand_ins",
    "open_view",
    "shared_source",
    "was_pressed",
]

_NOTICE_SECONDS = 1.5
_shared: dict[tuple[Any, str, str], GazeSource] = {}


def shared_source(kind: str, win: Any, **options: Any) -> GazeSource:
    """One connection for all of a window's components that ask for the same source."""
    key = win, kind, repr(sorted(options.items()))
    if key not in _shared:
        _shared[key] = open_source(kind, win, **options)
    return _shared[key]


def check_study(plans: list[Plan], scope: Mapping[str, Any], before: str = "") -> bool:
    """End the study if items would fail. Say whether there were any to check.

    This is called at the start, and again ``before`` each plan's trials. Plans that need a
    variable which is yet to be set stay in ``plans`` until then.
    """
    check = ItemCheck()
    due = [each for each in plans if (each.begins_with == before if before else not each.waits)]
    try:
        for plan in due:
            try:
                check.check_plan(plan, scope)
                plans.remove(plan)
            except NameError as error:
                if before:
                    check.leave_out(plan.reader, f"Its items are not checked: {error}.")
        check.report()
    except ConflaError as error:
        sys.exit(f"psychopy-confla: {error}")  # Without a traceback.
    return bool(due)


def begin_study(experiment: Any) -> None:
    """From now on, the session is unfinished until ``end_study``."""
    Course.of(experiment).will_be_finished = True


def end_study(experiment: Any) -> None:
    Course.of(experiment).finish()


def was_pressed(keyboard: Any, key: str) -> bool:
    """A key counts at its release, except with the one backend that does not see that."""
    return bool(keyboard.getKeys(keyList=[key], waitRelease=keyboard.getBackend() != "event"))


def name_stand_ins(win: Any, readers: Sequence[LineTracker]) -> None:
    """Say for a moment that gaze is not a participant's, where that is so."""
    if not (names := sorted({each.source.stand_in for each in readers} - {""})):
        return
    text = f"No eye tracker is in use.\nGaze comes from {' and '.join(names)}."
    end = now() + _NOTICE_SECONDS
    while now() < end:
        show_notice(win, text, USUAL_SETUP.colors(win)[0])
    win.flip()
    forget_keys()


class Pages:
    """Builder runs a routine once for each step of this, and each page gets a row of data."""

    def __init__(self, experiment: Any) -> None:
        self._experiment, self._whole, self.number = experiment, "", 0
        self._textbox: Any = None
        self._reader: Any = None
        self._texts: list[str] = []
        rows = (getattr(loop, "thisTrial", None) for loop in experiment.loopsUnfinished)
        #: Each loop's row, with its values before the first page.
        self._rows = [(row, dict(row)) for row in rows if isinstance(row, dict)]

    def __iter__(self) -> Iterator[int]:
        yield self.number
        while self.number + 1 < len(self._texts) and not self._reader.aborted:
            self._experiment.nextEntry()
            # A loop keeps its trial's responses, and would repeat them in the next page's row.
            for row, before in self._rows:
                for response in set(row) - set(before):
                    del row[response]
            self.number += 1
            yield self.number
        if self._textbox and len(self._texts) > 1:
            self._textbox.text = self._whole  # A constant text is not set again for the next trial.

    def show(self, reader: LineTracker) -> None:
        """Replace the whole text, in the Textbox and in the innermost row, with this page of it."""
        if not self._texts:
            self._reader, self._textbox = reader, main_text(textboxes_of(reader))
            self._whole = written_text(self._textbox)
            self._texts = paginate(self._textbox, self._whole) or [""]
        self._textbox.text = page = self._texts[self.number]
        reader.page, reader.pages = self.number, len(self._texts)
        for row, before in self._rows[-1:]:
            row.update({k: page for k, v in before.items() if page_or_value(v, [page]) is page})
