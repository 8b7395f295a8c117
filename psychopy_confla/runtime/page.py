"""What is on the screen: its texts and other areas, and whether they have changed."""

import functools
import weakref
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from psychopy_confla.core.areas import Area, Cover
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, do_all
from psychopy_confla.runtime.letters import Letters
from psychopy_confla.runtime.surroundings import Surroundings, listed, own_names
from psychopy_confla.runtime.texts import Text, open_text
from psychopy_confla.screen import Screen
from psychopy_confla.text.textbox import check_textbox

if TYPE_CHECKING:
    from psychopy_confla.runtime.tracker import LineTracker

#: Every LineTracker, oldest first.
readers: "weakref.WeakKeyDictionary[LineTracker, None]" = weakref.WeakKeyDictionary()


class Shown(NamedTuple):
    """The areas that are on the screen, the names of the texts that are not, and any covers."""

    areas: list[Area]
    hidden: list[str]
    covers: list[Cover]


def textboxes_of(reader: "LineTracker") -> list[Any]:
    """The stimuli that it reads; none where a Layout gives the lines."""
    return [] if isinstance(reader.textbox, Layout) else listed(reader.textbox)


def check_texts(textbox: Any) -> None:
    """Refuse a list that could never be read, whatever its texts come to be."""
    if not isinstance(textbox, list | tuple):
        return
    if not textbox:
        raise InputError("The list of texts is empty. Give at least one TextBox2 in it.")
    for index, each in enumerate(textbox):
        if isinstance(each, str | Layout):
            raise InputError(
                f"The list of texts holds {each!r}. Give each TextBox2 itself rather than its "
                "name, or in place of the list one Layout with all of the page's lines."
            )
        if any(each is earlier for earlier in textbox[:index]):
            raise InputError(f"{each.name} stands twice in the list of texts. Give it once.")


class Page:
    """The reader's page as it is now. Close it afterwards.

    One that is given as a Layout has no ``texts``. It counts as always shown, and never changes.
    """

    def __init__(self, reader: "LineTracker") -> None:
        self.win, self._given = reader.win, _given_to(reader)
        self.texts: list[Text] = []
        try:
            self._lines = self._read(reader)
            self._surroundings = self._survey(reader)
        except BaseException:
            do_all(*(text.close for text in self.texts))
            raise
        #: With every area that the page may come to show, as it is now.
        self.layout = self._lines.with_areas(self._surroundings.areas)
        self.area_names = self._surroundings.names
        self.font = "; ".join(dict.fromkeys(text.font for text in self.texts)) or None
        self._times_drawn: list[int] = []
        self._hidden: list[str] = []
        #: What each display has laid over the text.
        self.covers: dict[object, Cover | None] = {}

    @functools.cached_property
    def letters(self) -> Letters:
        if not self.texts:
            raise InputError("This display changes letters, so it needs a TextBox2, not a Layout.")
        return Letters([text.glyphs for text in self.texts])

    @property
    def changes(self) -> list[str]:
        """What has put the lines out of date."""
        return [change for text in self.texts for change in text.changes]

    @property
    def written(self) -> dict[str, str]:
        """Each text as the experiment gave it, by its name."""
        named = zip(self.layout.blocks, self.texts, strict=False)
        return {block.name: text.written for block, text in named}

    def is_current(self, reader: "LineTracker") -> bool:
        """Whether making the reader's page now would come to the same."""
        if _given_to(reader) != self._given or not all(each.is_current() for each in self.texts):
            return False
        same_texts = len(_with_text(textboxes_of(reader))) == len(self.texts)
        return same_texts and tuple(self._survey(reader).areas) == self.layout.areas

    def is_drawn(self) -> bool:
        drawn = [text.is_drawn() for text in self.texts]  # Each learns whether it draws itself.
        return any(drawn) or not drawn

    def draws_itself(self) -> bool:
        return any(text.textbox.autoDraw for text in self.texts)

    def shows_displays(self) -> bool:
        """False while a stimulus holds another text, to which no display applies."""
        return all(text.glyphs.on_screen for text in self.texts)

    def watch(self) -> None:
        """The trial begins, so notice from now on what is drawn."""
        self.is_drawn()
        self._surroundings.watch()
        self._times_drawn = [text.times_drawn for text in self.texts]

    def refresh(self) -> Shown | None:
        """Notice what the experiment has done. Returns what is shown, if that has changed."""
        before, self._times_drawn = self._times_drawn, [e.times_drawn for e in self.texts]
        for text in self.texts:
            text.refresh()
        hidden, framed = self._hidden, before != self._times_drawn
        if framed and len(self.texts) > 1:
            each = zip(self.layout.blocks, self.texts, before, strict=True)
            self._hidden = [b.name for b, text, n in each if text.times_drawn == n]
        changed = self._surroundings.refresh(framed) or hidden != self._hidden
        return self.shown() if changed else None

    def shown(self) -> Shown:
        return Shown(self._surroundings.areas, self._hidden, [*filter(None, self.covers.values())])

    def draw_under_letters(self, line: int, draw: Callable[[], None]) -> None:
        self.texts[self.letters.places[line][0]].draw_under_letters(draw)

    def picture(self) -> Any:
        """The areas, and the texts without masks; None where there is no text to draw."""
        drawings = [*self._surroundings.drawings, *(text.draw_plainly for text in self.texts)]
        return draw_unseen(self.win, drawings) if self.texts else None

    def background(self) -> list[int]:
        from psychopy.colors import Color

        return [round(each) for each in Color(self.win.color, self.win.colorSpace).rgb255]

    def close(self) -> None:
        do_all(self._surroundings.close, *(text.close for text in self.texts))

    def _read(self, reader: "LineTracker") -> Layout:
        if isinstance(reader.textbox, Layout):
            return reader.textbox
        check_texts(reader.textbox)
        boxes = _with_text(listed(reader.textbox) or [None])
        for box in boxes:
            check_textbox(box)
        # Readers of one TextBox2 share its text, so the displays of all of them may change that.
        for other in list(readers):
            if any(each is box for each in textboxes_of(other) for box in boxes):
                do_all(*(display.before_layout for display in other.displays))
        for box in boxes:
            self.texts.append(open_text(box))
        named = zip(self.texts, own_names(boxes), strict=True)
        lines = [replace(line, area=name) for text, name in named for line in text.layout.lines]
        return Layout(lines, rtl=_is_right_to_left(self.texts))

    def _survey(self, reader: "LineTracker") -> Surroundings:
        read = {id(box) for box in textboxes_of(reader)}
        given = [each for each in listed(reader.areas) if id(each) not in read]
        shown = [area for display in reader.displays for area in display.shown_areas()]
        return Surroundings(given + shown, self._lines)


def _given_to(reader: "LineTracker") -> list[Any]:
    return [*listed(reader.textbox), None, *listed(reader.areas)]


def _with_text(boxes: list[Any]) -> list[Any]:
    """A page may do without one of its texts, such as its title, but not without all."""
    return [box for box in boxes if getattr(box, "visibleText", "?").strip()] or boxes[:1]


def _is_right_to_left(texts: list[Text]) -> bool:
    worded = [text for text in texts if any(map(str.isalpha, text.written))] or texts
    names = {text.layout.rtl: text.textbox.name for text in worded}
    if len(names) > 1:
        raise InputError(
            f"{names[True]} is read from the right, and {names[False]} from the left. "
            "Follow the lines of one of them, and make the other an area."
        )
    return next(iter(names))


def draw_unseen(win: Any, drawings: Iterable[Callable[[], object]]) -> Any:
    """A picture in our pixels, which never reaches the screen."""
    win.clearBuffer()
    for draw in drawings:
        draw()
    win.getMovieFrame("back")
    win.clearBuffer()
    screen = Screen(win, "pix")
    return win.movieFrames.pop().resize((round(screen.width), round(screen.height)))
