"""Every function of PsychoPy's or Python's that we replace.

Each is put back at exit at the latest. Where somebody has patched over ours, theirs stays and ours
only passes calls on.

A window's ``backend.swapBuffers``
    The first trial with ``read_late``. To learn how long drawing takes.
A Textbox's ``draw`` and ``box.draw``
    For as long as a trial has its page. To put masks back before a text that was set again is
    drawn, to make an opacity of 0 take effect, and to draw a highlight between the fill and the
    letters.
``ImageStim.draw``, and a Textbox's ``draw`` once more
    For as long as a trial has a hint, or a highlight on a picture. To draw those again over what
    would cover them.
The ``draw`` of a stimulus that is an area
    For as long as a trial runs. To know whether it is on the screen.
``FontManager.getFontsMatching``
    Our import, or the first ``LineTracker``. PsychoPy takes whichever face of a family it happens
    to find first. We take the plainest.
``ExperimentHandler.saveAsWideText``, and during it ``getAllEntries``
    The first ``LineTracker`` with an ``experiment``. PsychoPy does not escape quotation marks, so
    they would shift its columns.
``ExperimentHandler.addLoop`` and ``loopEnded``
    The same. To know of each loop, and to skip its finished rows. The log's thread reads all else
    that the handler and its loops do.
``Counterbalancer.allocateGroup``
    The same. To keep a participant's group when their session is resumed.
``writeRoutineEndCode`` of a routine with a Line Tracker
    Compiling. To leave out the rest of a trial that was given up.
``writeMainCode`` of a routine or loop
    Compiling, in Builder's copy of the study. To write the item check and the loop over pages.
``writeRoutineStartValidationCode`` of a routine's last stimulus
    Compiling, for one call. To prepare the page only once all of its stimuli have been set.
``sys.excepthook``
    The first mistake found while compiling. To show it as a message.

Four smaller changes are made elsewhere. ``shutdown.py`` turns an unhandled SIGTERM into a normal
exit, and ends ioHub at exit. Builder's list of alerts gains one of ours. For the moment in which an
EyeLink connects, pylink's calls that would reset the Host's parser do nothing. For the moment in
which its silent screens are made, ``psychopy.sound.Sound`` opens no speaker.
"""

import atexit
import functools
import re
import sys
import weakref
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Wrapper = TypeVar("Wrapper", bound=Callable[..., Any])
_in_place: "weakref.WeakKeyDictionary[Patch, None]" = weakref.WeakKeyDictionary()
# Words in the name of a font's style that do not mark it as a variant, as "Condensed" does.
_PLAIN = {b"regular", b"book", b"roman", b"normal", b"bold", b"italic", b"oblique"}


class Patch:
    """Until it is undone, a call of ``owner.name(...)`` goes to ``wrapper(original, ...)``."""

    def __init__(self, owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
        self._owner, self._name, self.wrapper = owner, name, wrapper
        self.original, self.inherited = getattr(owner, name), name not in vars(owner)

        def replacement(*arguments: Any, **options: Any) -> Any:
            if self in _in_place:
                return wrapper(self.original, *arguments, **options)
            return self.original(*arguments, **options)

        vars(replacement)["patch"], _in_place[self] = self, None
        setattr(owner, name, replacement)

    def undo(self) -> None:
        """Where somebody has patched over ours, theirs stays and ours only passes calls on."""
        _in_place.pop(self, None)
        # Ours that were undone beneath this one go with it, or they would pile up.
        while self._name in vars(self._owner):
            last = getattr(vars(self._owner)[self._name], "patch", None)
            if not isinstance(last, Patch) or last in _in_place:
                return
            setattr(self._owner, self._name, last.original)
            if last.inherited:
                delattr(self._owner, self._name)


# Registered on import, so that it runs after PsychoPy has saved its data at exit.
@atexit.register
def _undo_all() -> None:
    for patch in reversed(list(_in_place)):
        patch.undo()


def _once(owner: Any, name: str, wrapper: Wrapper) -> Wrapper:
    """The wrapper that is in place, which is this one unless there was one already."""
    patch = getattr(getattr(owner, name), "patch", None) or Patch(owner, name, wrapper)
    return patch.wrapper  # type: ignore[return-value]


def around_swap(win: Any, wrapper: Wrapper) -> Wrapper:
    """Builder's stimuli are drawn inside ``flip``, so only the swap shows when they are ready."""
    return _once(win.backend, "swapBuffers", wrapper)


def around_draw(textbox: Any, ready: Callable[[], bool], under: Callable[[], None]) -> list[Patch]:
    """Draw a TextBox2 if it is ``ready``, and call ``under`` between its box and its letters."""

    def draw_text(draw: Callable[[], None]) -> None:
        if not ready():
            return
        if textbox.fillColor is None and textbox.borderColor is None:  # Then no box is drawn.
            under()
        draw()

    def draw_box(draw: Callable[..., None], *arguments: Any, **options: Any) -> None:
        draw(*arguments, **options)
        under()

    return [Patch(textbox, "draw", draw_text), Patch(textbox.box, "draw", draw_box)]


def before_draw(stimulus: Any, notice: Callable[[], None]) -> Patch:
    """Only a call of ``draw`` shows that a stimulus is on the screen."""

    def draw_noticed(draw: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        notice()
        return draw(*arguments, **options)

    return Patch(stimulus, "draw", draw_noticed)


def after_draw(textboxes: Iterable[Any], notice: Callable[[Any], None]) -> list[Patch]:
    """Tell of each of these TextBox2s, and of any picture, once it has been drawn."""
    from psychopy.visual.image import ImageStim

    def draw_text(textbox: Any, draw: Callable[[], None]) -> None:
        draw()
        notice(textbox)

    def draw_picture(
        draw: Callable[..., None], picture: Any, *arguments: Any, **options: Any
    ) -> None:
        draw(picture, *arguments, **options)
        notice(picture)

    texts = (Patch(each, "draw", functools.partial(draw_text, each)) for each in textboxes)
    return [*texts, Patch(ImageStim, "draw", draw_picture)]


def after_start_code(component: Any, after: Callable[[Any], object]) -> None:
    """Write code after a component's own for the routine's start, the next time that it is."""

    def write_all(write: Callable[[Any], None], buff: Any) -> None:
        patch.undo()
        write(buff)
        after(buff)

    patch = Patch(component, "writeRoutineStartValidationCode", write_all)


def around_main_code(entry: Any, before: Callable[[Any], object], outdent: int = 0) -> None:
    """Write code ahead of a routine or loop of the flow, in the copy that Builder compiles."""

    def write_all(write: Callable[[Any], None], buff: Any) -> None:
        before(buff)
        write(buff)
        buff.setIndentLevel(-outdent, relative=True)

    Patch(entry, "writeMainCode", write_all)


def after_end_code(routine: Any, after: Callable[[Any], object]) -> None:
    """Write code after all of a routine's own, in the copy that Builder compiles."""

    def write_all(write: Callable[[Any], None], buff: Any) -> None:
        write(buff)
        after(buff)

    Patch(routine, "writeRoutineEndCode", write_all)


def show_uncaught(kind: type[Exception], show: Callable[[Exception], None]) -> None:
    """Builder catches nothing while it compiles, and leaves all errors to ``sys.excepthook``."""

    def hook(usual: Callable[..., None], error_kind: type, error: Exception, trace: Any) -> None:
        show(error) if isinstance(error, kind) else usual(error_kind, error, trace)

    _once(sys, "excepthook", hook)


def quote_data_cells() -> None:
    """PsychoPy's data file quotes a cell with a comma or a line break, but no quotes within it."""
    from psychopy.data import ExperimentHandler

    def escaped(value: Any) -> Any:
        if not re.search(r'[";\t\r]', text := str(value)):
            return value
        text = text.replace('"', '""')
        return text if {",", "\n"} & set(text) else f'"{text}"'

    def save(usual: Callable[..., Any], experiment: Any, *arguments: Any, **options: Any) -> Any:
        rows = [{k: escaped(v) for k, v in row.items()} for row in experiment.getAllEntries()]
        patch = Patch(experiment, "getAllEntries", lambda _: rows)
        try:
            return usual(experiment, *arguments, **options)
        finally:
            patch.undo()

    # A later PsychoPy that no longer builds its cells in this way is left alone.
    parts = ExperimentHandler.saveAsWideText.__code__.co_consts
    if '"%s"%s' in parts and '""' not in parts:
        _once(ExperimentHandler, "saveAsWideText", save)


def around_loops(added: Callable[[Any, Any], None], ended: Callable[[Any, Any], None]) -> None:
    """Tell of each ExperimentHandler's loops. Its class is patched, as the handler is pickled."""
    from psychopy.data import ExperimentHandler

    def add(usual: Callable[..., None], experiment: Any, loopHandler: Any) -> None:
        usual(experiment, loopHandler)
        added(experiment, loopHandler)

    def end(usual: Callable[..., None], experiment: Any, loopHandler: Any) -> None:
        usual(experiment, loopHandler)
        ended(experiment, loopHandler)

    _once(ExperimentHandler, "addLoop", add)
    _once(ExperimentHandler, "loopEnded", end)


def around_counterbalancing(wrapper: Callable[..., Any]) -> None:
    """The wrapper gets the usual way to draw a group, and the Counterbalancer."""
    from psychopy.data import Counterbalancer

    _once(Counterbalancer, "allocateGroup", wrapper)


def choose_plain_faces() -> None:
    """Of a family's faces of one weight, PsychoPy takes whichever it happened to find first."""

    def plainest(usual: Callable[..., Any], manager: Any, *arguments: Any, **options: Any) -> Any:
        if not (found := usual(manager, *arguments, **options)) or options.get("fontStyle"):
            return found
        family, look = found[0].family.encode(), manager.booleansFromStyleName
        wanted = look(found[0].style)
        styles = [each for each in manager.getFontStylesForFamily(family) if look(each) == wanted]
        best = min(styles, key=lambda style: (len(set(style.lower().split()) - _PLAIN), style))
        return sorted(usual(manager, family, fontStyle=best), key=lambda face: str(face.path))

    if fonts := sys.modules.get("psychopy.tools.fontmanager"):
        _once(fonts.FontManager, "getFontsMatching", plainest)
