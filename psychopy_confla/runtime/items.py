"""The item check: lays out all of a study's items ahead of it, and lists those that would fail.

A script gives its rows to ``check_items``. Builder writes a ``Plan`` into the script instead
(see builder/plans.py), from which ``check_plan`` gets the rows.
"""

import functools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from psychopy_confla import patches
from psychopy_confla.errors import ConflaError, InputError, InputWarning, some, warn
from psychopy_confla.runtime.page import textboxes_of
from psychopy_confla.runtime.tracker import LineTracker, require_between_trials
from psychopy_confla.runtime.trial import Trial
from psychopy_confla.sources.simulated import SimulatedSource
from psychopy_confla.text.pages import main_text, paginate
from psychopy_confla.text.versions import held_text, rewrite, written_text

#: A row of conditions, or a script's variables.
Values = Mapping[str, Any]
#: Is given the item's name, the page's number, the reader, and the trial if it could be prepared.
PageHook = Callable[[str, int, LineTracker, Trial | None], object]
# What a TextBox2 would show for an empty cell of a conditions file.
_EMPTY = ("None", "nan")
_QUOTES = (
    "Its straight quotation marks (\") would shift the columns of PsychoPy's data file, so "
    "psychopy-confla escapes them there. A loop's own summary files get no such care."
)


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
    #: The delimiter of PsychoPy's data file; empty if none is saved.
    delimiter: str
    #: The outermost loop, or else the routine.
    begins_with: str
    #: Whether a variable has its value only when the flow comes to that loop or routine.
    waits: bool
    model: str = "drift"


class ItemCheck:
    """Gathers, for each message, the items that it is about."""

    def __init__(self, on_page: PageHook = lambda *_: None) -> None:
        self._on_page = on_page
        self._problems: dict[str, dict[str, None]] = {}
        self._doubts: dict[str, dict[str, None]] = {}
        self.unchecked: dict[str, None] = {}

    def add(self, item: str, message: str, *, stops: bool = False) -> None:
        (self._problems if stops else self._doubts).setdefault(message, {})[item] = None

    def leave_out(self, item: str, why: str) -> None:
        """Something cannot be checked. That stops no study, but all may not be well."""
        self.add(item, why)
        self.unchecked[item] = None

    def _fail(self, item: str, message: str, sure_to_be_shown: bool) -> None:
        if sure_to_be_shown:
            self.add(item, message, stops=True)
        else:
            self.leave_out(item, f"{message} That matters unless the study skips it.")

    def report(self) -> None:
        """Warn of the doubts, and raise one error for all of the problems."""
        for message, items in self._doubts.items():
            warn(f"{some(list(items), '; ')}: {message}")
        found = [(item, message) for message, items in self._problems.items() for item in items]
        # Shorter first, so that row 10 follows row 9.
        found.sort(key=lambda each: (len(each[0]), each[0]))
        if listed := "".join(f"\n  {item}: {message}" for item, message in found):
            raise InputError(
                f"These items would fail. Rows count from 1, below the headings.{listed}"
            )

    def check_cells(self, item: str, row: Values) -> None:
        for text in map(str, row.values()):
            if '"' in text and (text[0] == '"' or {",", "\n"} & set(text)):
                self.add(item, _QUOTES)

    def check_item(
        self, item: str, reader: LineTracker, show: Callable[[], object], pages: bool, stops: bool
    ) -> None:
        """Prepare a trial, and end it unseen, for each page of the text that ``show`` sets."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                show()
                textbox, texts = _pages_of(reader, pages)
            except Exception as error:  # The fields of a study can hold any code.
                texts, message = [], str(error) if isinstance(error, ConflaError) else repr(error)
                self._fail(item, message, stops)
            for number, text in enumerate(texts):
                trial = None
                try:
                    if text is not None:
                        textbox.text = text
                    (trial := Trial(reader)).end()
                except ConflaError as error:
                    where = f"On page {number + 1}: " * (len(texts) > 1)
                    self._fail(item, f"{where}{error}", stops)
                self._on_page(item, number, reader, trial)
        for warning in caught:
            if warning.category in (UserWarning, InputWarning):
                self.add(item, str(warning.message))

    def check_plan(self, plan: Plan, scope: Values) -> None:
        """``scope`` has the script's variables. A NameError means that one is yet to be set."""
        win, scope, checked = scope["win"], dict(scope), set()
        reader = LineTracker(win, None, SimulatedSource(win), name=plan.reader, model=plan.model)
        scope[plan.reader] = reader
        exec(plan.setup, scope)
        if not plan.item:
            why = "since they depend on code that runs in the trials"
            self.leave_out(plan.reader, f"Its texts are not checked ahead, {why}.")
        for rows in self._rows_in(plan.loops, scope):
            for name, row in rows.items() if plan.delimiter else ():
                self.check_cells(name, row)
            # An outer loop that only repeats the items adds nothing to check.
            deciding = [name for name, row in rows.items() if set(row) & set(plan.uses)]
            item = ", in ".join(reversed(deciding)) or plan.reader
            if plan.item and item not in checked:
                checked.add(item)
                values = scope | {name: each for row in rows.values() for name, each in row.items()}
                for variable in plan.uses:
                    _require_name(variable, values)
                reader.displays.clear()
                show = functools.partial(exec, plan.item, values)
                self.check_item(item, reader, show, plan.pages, plan.sure)

    def _rows_in(self, loops: Sequence[tuple[str, str]], scope: Values) -> Iterator[Values]:
        """For each trial, the row of each loop, by a name such as "items.csv, row 4"."""
        from psychopy.data import importConditions

        if not loops:
            yield {}
            return
        file, selection = (eval(code, dict(scope)) for code in loops[0])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Those of pandas, on how PsychoPy uses it.
                rows, chosen = importConditions(file), importConditions(file, selection=selection)
        except Exception as error:  # PsychoPy raises many kinds. The study may yet write the file.
            self.leave_out(
                str(file), f"It is not checked, since it cannot be read: {_cause(file, error)}"
            )
            return
        for number, row in enumerate(rows, 1):
            for inner in self._rows_in(loops[1:], {**scope, **row}) if row in chosen else ():
                yield {f"{Path(file).name}, row {number}": row, **inner}


def _require_name(variable: str, values: dict[str, Any]) -> None:
    """Ahead of the rows, or its NameError would pass for a fault of each."""
    try:
        eval(variable, values)
    except NameError as error:
        if like := [name for name in values if name.strip().lower() == variable.lower()]:
            raise NameError(
                f"{error}. Spell it as {like[0]!r} is, with the same capitals"
            ) from None
        raise


def _cause(file: Any, error: Exception) -> object:
    """PsychoPy does not say when a file is in a code page."""
    try:
        if str(file).lower().endswith((".csv", ".tsv")):
            Path(file).read_bytes().decode()
    except UnicodeDecodeError:
        return "it is not UTF-8, which PsychoPy needs. Save it as CSV UTF-8, or as .xlsx."
    except OSError:
        pass
    return error


def check_items(
    reader: LineTracker,
    rows: Iterable[Values],
    text: str | Callable[[Values], object] = "text",
    *,
    pages: bool = False,
) -> None:
    """Lay out each row with the reader's displays, unseen, and raise one error for all that fail.

    Args:
        reader: A LineTracker between trials.
        rows: The conditions, each a dictionary, as from PsychoPy's ``importConditions``.
        text: The column with the text, or a function that sets the text and the displays for a row.
            Of several TextBox2s, each shows the column that has its name, if there is one.
        pages: Split each page's longest text with ``paginate`` first.

    Example:
        >>> check_items(reader, [{"text": "A short item."}, {"text": "Another one."}])
    """
    require_between_trials(reader)
    patches.quote_data_cells()
    check, given = ItemCheck(), reader.textbox
    boxes = [each for each in textboxes_of(reader) if hasattr(each, "visibleText")]
    before = [(box, written_text(box), held_text(box)) for box in boxes]

    def show(row: Values) -> None:
        if callable(text):
            text(row)
            return
        columns = [box.name for box in boxes] if len(boxes) > 1 else [text]
        if not set(columns) & set(row):
            wanted = " or ".join(map(repr, columns))
            raise InputError(f"It has no column {wanted}, only {', '.join(row)}.")
        for box, column in zip(boxes, columns, strict=False):
            if column in row:
                box.text = row[column]

    try:
        reader.stop()  # Displays that are prepared for another page are restored first.
        for number, row in enumerate(rows, 1):
            check.check_item(f"row {number}", reader, functools.partial(show, row), pages, True)
            check.check_cells(f"row {number}", row)
    finally:
        reader.textbox = given if boxes else reader.textbox
        for box, written, held in before:
            box.text = written
            rewrite(box, held)
    check.report()


def _pages_of(reader: LineTracker, pages: bool) -> tuple[Any, list[str | None]]:
    """The TextBox2 that is split, and its pages. None stands for the text as it is."""
    if not (boxes := [each for each in textboxes_of(reader) if hasattr(each, "visibleText")]):
        return None, [None]
    texts = [written_text(box).strip() for box in boxes]
    empty = [box.name for box, text in zip(boxes, texts, strict=True) if text in _EMPTY]
    if empty or not any(texts):
        whose = f"the text of {empty[0]}" if empty and len(boxes) > 1 else "its text"
        raise InputError(f"The cell with {whose} is empty. Fill it in, or delete the row.")
    box = main_text(boxes)
    return box, list(paginate(box, written_text(box))) if pages else [None]
