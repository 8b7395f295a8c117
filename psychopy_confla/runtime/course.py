"""The way through a study's loops: what is done, and what is to be shown again."""

import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable
from typing import Any

from psychopy_confla import patches
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import warn
from psychopy_confla.files.logged import FORMAT_VERSION
from psychopy_confla.files.recorded import named_participant
from psychopy_confla.log import format as form
from psychopy_confla.log.data_rows import RowCopier
from psychopy_confla.log.journal import AGAIN, Journal
from psychopy_confla.log.writing import LogWriter
from psychopy_confla.runtime.loops import Loop, Showing, digest
from psychopy_confla.version import __version__

# By the identity of the experiment, which is not hashable.
_courses: dict[int, "Course"] = {}


class Course:
    """All LineTrackers with the same ExperimentHandler share it, and their logs get its journal."""

    def __init__(self, experiment: Any) -> None:
        self.experiment = experiment
        dialog = form.plain(experiment.extraInfo or {})
        self.head = {
            **{"kind": "study", "format": FORMAT_VERSION, "version": __version__},
            "study": str(getattr(experiment, "name", "")),
            "participant": (named_participant(dialog) or "").strip(),
            "session": str(dialog.get("session", "")).strip(),
            **{"time": time.time(), "dialog": dialog},
        }
        #: Whether ``finish`` will be called. If not, the study is over once its loops are.
        self.will_be_finished = False
        self._earlier = Journal()
        self._say_changed: Callable[[str], object] = warn
        self._loops: list[Loop] = []
        self._logs: list[LogWriter] = []
        #: Each record, and the one log that it is meant for, if it is not for all.
        self._records: list[tuple[dict[str, Any], LogWriter | None]] = [(self.head, None)]
        self._places, self._seen, self._lock = Counter[str](), set[str](), threading.Lock()
        for handler in list(experiment.loopsUnfinished):
            self._loop_added(handler)

    @classmethod
    def of(cls, experiment: Any) -> "Course":
        if id(experiment) not in _courses:
            _courses[id(experiment)] = cls(experiment)
            patches.around_loops(_tell(cls._loop_added), _tell(cls._loop_ended))
            patches.around_counterbalancing(
                lambda *given: [*_courses.values()][-1].allocate(*given)
            )
        return _courses[id(experiment)]

    def keep_in(self, log: LogWriter) -> None:
        """A log keeps the first experiment that it is given."""
        if log.before_writing or not hasattr(self.experiment, "entries"):
            return
        copier = RowCopier(self.experiment, log.add_file(form.ROWS, [form.ROW_NUMBER]))
        file, written = log.add_file(form.JOURNAL), 0

        def keep() -> None:
            nonlocal written
            self._note_ended_rows()
            if log.closed and not self.will_be_finished and self._has_run_all_loops():
                self.finish()
            records = self._records[written:]
            written += len(records)
            copier.copy()  # Afterwards, so that no row counts as ended without its answers.
            file.add("".join(form.json_text(e) + "\n" for e, to in records if to in (None, log)))

        log.before_writing = keep
        self._logs.append(log)

    def current(self) -> Showing | None:
        """The turn of the innermost loop; None outside any, and in a loop of another kind."""
        if not (running := self._running()):
            return None
        loop = next((each for each in self._loops if each.handler is running[-1]), None)
        return loop.showing_of(loop.handler.thisTrial) if loop else None

    def begin_text(self, trial: int, reader: str, layout: Layout, log: Any) -> dict[str, Any]:
        """Returns the trial's columns on its showing."""
        showing, lines = self.current(), [line.text for line in layout.lines]
        key = showing.key if showing else ""
        # Where a table gives no words, only the row tells one picture from another.
        content = lines if any(lines) else [key.rstrip(AGAIN) or uuid.uuid4().hex, len(lines)]
        page = f"{reader} {digest(content)}"
        shown: dict[str, Any] = {
            "showing": showing.number if showing else 1,
            "shown_again_for": showing.reason if showing else None,
            "seen_before": page in self._seen,
        }
        self._seen.add(page)
        record = {"kind": "text", "trial": trial, "key": key, "page": page, **shown}
        record["row"] = len(getattr(self.experiment, "entries", ()))
        handlers = (each.handler for each in self._loops if not each.has_ended)
        record["progress"] = [[e.name, e.thisN + 1, e.nTotal] for e in handlers if e.thisN >= 0]
        self._records.append((record, log or None))
        return shown

    def put_back(self, showing: Showing, reason: str) -> None:
        showing.loop.put_back(showing, reason)
        self._note("put_back", key=showing.key, reason=reason)

    def resume(self, earlier: Journal, say_changed: Callable[[str], object]) -> None:
        """Go on from ``earlier``. ``say_changed`` is told of each loop in which that cannot be."""
        self._earlier, self._say_changed = earlier, say_changed
        self._seen |= {text["page"] for text in earlier.texts.values()}
        self._note("resumed", parts=earlier.earlier)
        for log in self._logs:
            log.next_trial = max(log.next_trial, max(earlier.texts, default=-1) + 1)
        for loop in self._loops:
            if loop.handler.thisN < 0:
                self._go_on_in(loop)

    def allocate(self, usual: Callable[[Any], Any], counterbalancer: Any) -> Any:
        """A participant who goes on keeps their group, and takes no second slot."""
        self._places[entry := str(counterbalancer.entry)] += 1
        key = f"{entry}#{self._places[entry]}"
        earlier = self._earlier.groups.get(key)
        if row := next((e for e in counterbalancer.conditions if str(e["group"]) == earlier), None):
            counterbalancer.group = row["group"]
            counterbalancer.params = {k: v for k, v in row.items() if k not in ("group", "cap")}
        else:
            usual(counterbalancer)
        self._note("group", key=key, group=str(counterbalancer.group))
        return counterbalancer.group

    def finish(self) -> None:
        self._note("finished")

    def _has_run_all_loops(self) -> bool:
        """The loops of this part, which must have come as far as the earlier ones."""
        outermost = {key.partition("@")[0] for key in self._earlier.loops}
        ended = {loop.place for loop in self._loops if loop.has_ended}
        return outermost <= ended and all(loop.has_ended for loop in self._loops)

    def _running(self) -> list[Any]:
        """The loops that have begun, from the outermost on."""
        loops = self.experiment.loopsUnfinished
        return [each for each in loops if getattr(each, "thisTrial", ()) is not None]

    def _loop_added(self, handler: Any) -> None:
        if not hasattr(handler, "upcomingTrials"):
            if self._earlier.earlier:
                self._say_changed(f"The loop {handler.name} is of a kind that cannot be resumed.")
            return
        outer = self.current()
        # Within a loop of another kind, nothing tells which of its turns this is.
        within = any(each is not handler for each in self._running())
        place = outer.key if outer else uuid.uuid4().hex if within else ""
        self._places[place := f"{place}/{handler.name}"] += 1
        loop = Loop(handler, f"{place}#{self._places[place]}", outer)
        if self._earlier.earlier:
            self._go_on_in(loop)
        self._loops.append(loop)
        self._note("loop", key=loop.key)

    def _go_on_in(self, loop: Loop) -> None:
        earlier = self._earlier
        reached = (*earlier.begun, *earlier.ended, *earlier.put_back)
        has_texts = any(key.startswith(loop.place) for key in earlier.begun)
        if loop.outer and loop.outer.reason == "resumed" and not has_texts:
            return  # A text that is shown again has all of its questions again.
        if any(key.startswith(loop.key) for key in reached):
            loop.go_on_from(earlier)
        elif any(key.startswith(f"{loop.place}@") for key in reached):
            self._say_changed(
                f"The conditions of the loop {loop.handler.name} have changed since the session "
                "was begun, so its finished rows cannot be told from the others."
            )

    def _loop_ended(self, handler: Any) -> None:
        self._note_ended_rows()
        with self._lock:
            for loop in (e for e in self._loops if e.handler is handler and not e.has_ended):
                loop.end()
                self._note("ended", key=loop.key)

    def _note_ended_rows(self) -> None:
        with self._lock:
            for loop in (each for each in list(self._loops) if not each.has_ended):
                for key in loop.newly_ended():
                    self._note("ended", key=key)

    def _note(self, kind: str, **details: Any) -> None:
        self._records.append(({"kind": kind, **details}, None))


def _tell(method: Callable[[Course, Any], None]) -> Callable[[Any, Any], None]:
    def tell(experiment: Any, handler: Any) -> None:
        if course := _courses.get(id(experiment)):
            method(course, handler)

    return tell
