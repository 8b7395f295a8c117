"""Lays out all of a study's items ahead of it, and lists those that would fail."""

import contextlib
import csv
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from psychopy_confla.core.events import Trial
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import ConflaError, InputError
from psychopy_confla.runtime.page import read_page
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.text.pages import paginate
from psychopy_confla.text.versions import written_text

Row = Mapping[str, Any]
# What a TextBox2 would show for an empty cell of a conditions file.
_EMPTY = ("", "None", "nan")


@dataclass
class Findings:
    """For each message, the rows that it is about."""

    problems: dict[str, list[str]] = field(default_factory=dict)
    doubts: dict[str, list[str]] = field(default_factory=dict)

    def add(self, row: str, message: str, *, sure: bool = True) -> None:
        rows = (self.problems if sure else self.doubts).setdefault(message, [])
        if row not in rows:
            rows.append(row)

    def report(self) -> None:
        """Warn of the doubts, and raise one error for all of the problems."""
        for message, rows in self.doubts.items():
            more = f" and {len(rows) - 3} more" if rows[3:] else ""
            warnings.warn(f"{'; '.join(rows[:3])}{more}: {message}", stacklevel=3)
        if self.problems:
            found = [(row, message) for message, rows in self.problems.items() for row in rows]
            # Shorter first, so that row 10 follows row 9.
            found.sort(key=lambda each: (len(each[0]), each[0]))
            raise InputError(
                "These items would fail. Rows count from 1, below the headings.\n"
                + "\n".join(f"  {row}: {message}" for row, message in found)
            )


def check_items(
    reader: LineTracker,
    rows: Iterable[Row],
    text: str | Callable[[Row], object] = "text",
    *,
    pages: bool = False,
) -> None:
    """Lay out each row with the reader's displays, unseen, and raise one error for all that fail.

    ``text`` is the column with the text, or a function that sets the text and the displays for a
    row. With ``pages``, each text is split by ``paginate`` first.
    """
    if reader.trial:
        raise InputError(f"A trial is running. Call {reader.name}.stop() first.")
    findings, textbox = Findings(), reader.textbox
    original = written_text(textbox)

    def show(row: Row) -> None:
        if callable(text):
            text(row)
        elif text in row:
            textbox.text = row[text]
        else:
            raise InputError(f"It has no column {text!r}, only {', '.join(row)}.")

    try:
        for number, row in enumerate(rows, 1):
            found = try_item(reader, lambda row=row: show(row), pages)  # type: ignore[misc]
            for message, sure in [*found, *((each, True) for each in shifting_cells(row))]:
                findings.add(f"row {number}", message, sure=sure)
    finally:
        if hasattr(textbox, "visibleText"):
            # No display may carry the last item's targets into the first trial.
            reader.textbox, textbox.text = textbox, ""
            for observer in reader.observers:
                observer.before_layout()
            textbox.text = original
    findings.report()


def try_item(
    reader: LineTracker,
    show: Callable[[], object],
    pages: bool,
    on_page: Callable[[int, Layout | None], object] = lambda number, layout: None,
) -> list[tuple[str, bool]]:
    """Each message on the item that ``show`` sets, and whether it would stop the study."""
    problems = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            show()
            texts = _pages_of(reader.textbox, pages)
        except Exception as error:  # The fields of a study can hold any code.
            texts = []
            problems.append(str(error) if isinstance(error, ConflaError) else repr(error))
        for number, text in enumerate(texts):
            layout = None
            try:
                layout = _try_page(reader, text)
            except ConflaError as error:
                problems.append(f"On page {number + 1}: " * (len(texts) > 1) + str(error))
            on_page(number, layout)
    doubts = [str(each.message) for each in caught if each.category is UserWarning]
    return [(each, True) for each in problems] + [(each, False) for each in doubts]


def shifting_cells(row: Row, delimiter: str = ",") -> list[str]:
    """PsychoPy quotes a cell that has a comma or a line break, but not the quotes within it."""
    found = []
    for column, value in row.items():
        cell = f'"{value}"' if {",", "\n"} & set(str(value)) else str(value)
        lines = f"{cell}{delimiter}next".splitlines(keepends=True)
        if [each[1:] for each in csv.reader(lines, delimiter=delimiter)] != [["next"]]:
            cause = 'straight quotation marks (")' if '"' in cell else repr(delimiter)
            remedy = "Use “curly” or 'single' ones" if '"' in cell else "Delimit that by commas"
            found.append(
                f"The {cause} in {column!r} would shift the columns of PsychoPy's data file. "
                f"{remedy}."
            )
    return found


def _pages_of(textbox: Any, pages: bool) -> list[str | None]:
    """None stands for the text as it is."""
    if not hasattr(textbox, "visibleText"):
        return [None]
    if written_text(textbox).strip() in _EMPTY:
        raise InputError("The cell with its text is empty. Fill it in, or delete the row.")
    return list(paginate(textbox, written_text(textbox))) if pages else [None]


def _try_page(reader: LineTracker, text: str | None) -> Layout:
    if text is not None:
        reader.textbox.text = text
    try:
        layout = read_page(reader.textbox, reader.observers)
        for observer in reader.observers:
            observer.trial_started(Trial(0, layout, 0.0))
    finally:
        for observer in reader.observers:
            with contextlib.suppress(ConflaError):
                observer.before_layout()  # Takes its masks off again.
    return layout
