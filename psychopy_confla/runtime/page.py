"""What is on the screen: its lines, words and glyphs, and whether they have changed."""

import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from psychopy_confla import patches
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError, warn
from psychopy_confla.screen import Screen
from psychopy_confla.text.fonts import settle_font
from psychopy_confla.text.glyphs import Glyphs
from psychopy_confla.text.pages import MARK, wrap_right_to_left
from psychopy_confla.text.textbox import check_textbox, draws_over_others, textbox_layout
from psychopy_confla.text.versions import held_text, rewrite, written_text

if TYPE_CHECKING:
    from psychopy_confla.runtime.tracker import LineTracker

#: Every LineTracker, oldest first.
readers: "weakref.WeakKeyDictionary[LineTracker, None]" = weakref.WeakKeyDictionary()
# The page of each TextBox2 that trials are using, by the box's identity.
_in_use: dict[int, "TextPage"] = {}


def open_page(reader: "LineTracker") -> "Page":
    """The reader's page as it is now. Close it afterwards.

    Readers of one TextBox2 share its page, so the displays of all of them may change its text.
    """
    win, textbox = reader.win, reader.textbox
    if isinstance(textbox, Layout):
        return Page(win, textbox)
    check_textbox(textbox)
    for display in [e for other in readers if other.textbox is textbox for e in other.displays]:
        display.before_layout()
    if (page := _in_use.get(id(textbox))) and not page.is_current(textbox):
        page.give_up_textbox()
    if id(textbox) not in _in_use:
        _in_use[id(textbox)] = TextPage(win, textbox)
    _in_use[id(textbox)].users += 1
    return _in_use[id(textbox)]


class Page:
    """A page that is given as a table of lines. It counts as always shown, and never changes."""

    textbox: Any = None
    #: The text as the experiment gave it, with any marks.
    written = ""
    font: str | None = None
    marks_used = False

    def __init__(self, win: Any, layout: Layout) -> None:
        self.win, self.layout = win, layout
        #: What has put the layout out of date: "changed" for each new text, "moved" once.
        self.changes: list[str] = []

    @property
    def glyphs(self) -> Glyphs:
        raise InputError("This display changes letters, so it needs a TextBox2, not a Layout.")

    def is_current(self, textbox: Any) -> bool:
        """Whether reading this text now would give the same page."""
        return bool(textbox == self.layout)

    def is_drawn(self) -> bool:
        return True

    def shows_displays(self) -> bool:
        """False while the stimulus holds another text, to which no display applies."""
        return True

    def refresh(self) -> None:
        """Notice what the experiment has done to the text since the last call."""

    def draw_under_letters(self, draw: Callable[[], None]) -> None:
        draw()

    def picture(self) -> Any:
        """The text without masks, in our pixels, or None. It never reaches the screen."""

    def background(self) -> list[int]:
        from psychopy.colors import Color

        return [round(each) for each in Color(self.win.color, self.win.colorSpace).rgb255]

    def warn_of_unused_marks(self) -> None:
        if not self.marks_used and (mark := MARK.search(self.written)):
            self.marks_used = True
            warn(
                f"No display makes use of the text's mark {mark[0]}. To change a preview into its "
                "target, add a boundary display (in a script, a BoundaryChange before start())."
            )

    def close(self) -> None:
        """One user of the page is done with it."""


class TextPage(Page):
    """The text of a TextBox2, whose displays outlast whatever lays the same letters out again."""

    def __init__(self, win: Any, textbox: Any) -> None:
        settle_font(textbox)
        wrap_right_to_left(textbox)
        super().__init__(win, textbox_layout(textbox))
        self.textbox, self.users, self._glyphs = textbox, 0, Glyphs(textbox)
        self.written, self._held = written_text(textbox), held_text(textbox)
        if MARK.search(self._held):  # Otherwise that is known only when all trials are prepared.
            self.warn_of_unused_marks()
        self.font = f"{textbox.glFont.info.family} {textbox.glFont.info.style}".strip()
        self._visible, self._draws_itself = textbox.visibleText, False
        self._underlays: list[Callable[[], None]] = []
        self._patches = patches.around_draw(textbox, self._ready_to_draw, self._draw_underlays)

    @property
    def glyphs(self) -> Glyphs:
        return self._glyphs

    def is_current(self, textbox: Any) -> bool:
        self.refresh()
        same = textbox is self.textbox and written_text(textbox) == self.written
        return same and not self.changes

    def is_drawn(self) -> bool:
        """A text that the script draws by hand counts as drawn, unless it is transparent."""
        auto_draw = bool(self.textbox.autoDraw)
        self._draws_itself |= auto_draw
        return auto_draw == self._draws_itself and self.textbox.opacity != 0

    def shows_displays(self) -> bool:
        return self._glyphs.on_screen

    def refresh(self) -> None:
        box = self.textbox
        if not (self._patches and self._glyphs.laid_out_again):
            return
        if held_text(box) == self.written:
            rewrite(box, self._held)
        in_place = self._glyphs.follow_textbox()
        if box.visibleText != self._visible:
            self._visible = box.visibleText
            self.changes.append("changed")
        elif not (in_place or self.changes):
            self.changes.append("moved")

    def draw_under_letters(self, draw: Callable[[], None]) -> None:
        """Now, or where the box's fill or another stimulus might cover that, with the text."""
        if not self.shows_displays():
            return
        if not draws_over_others(self.textbox):
            draw()
        elif draw not in self._underlays:
            self._underlays.append(draw)

    def picture(self) -> Any:
        with self._glyphs.without_layers():
            return draw_unseen(self.win, self.textbox)

    def close(self) -> None:
        self.users -= 1
        if not self.users:
            self._release()

    def give_up_textbox(self) -> None:
        """A new page needs the box, although a trial that was never stopped has this one."""
        self.changes = self.changes or ["changed"]
        self._release()

    def _release(self) -> None:
        if self._patches:
            del _in_use[id(self.textbox)]
            self._glyphs.release()
        while self._patches:
            self._patches.pop().undo()

    def _ready_to_draw(self) -> bool:
        """The text may have been set since ``update``. PsychoPy may draw it at an opacity of 0."""
        self._glyphs.apply_opacity()
        self.refresh()
        return bool(self.textbox.opacity != 0)

    def _draw_underlays(self) -> None:
        while self._underlays:
            self._underlays.pop(0)()


def draw_unseen(win: Any, textbox: Any) -> Any:
    """A picture of a text, in our pixels, that never reaches the screen."""
    win.clearBuffer()
    textbox.draw()
    win.getMovieFrame("back")
    win.clearBuffer()
    screen = Screen(win, "pix")
    return win.movieFrames.pop().resize((round(screen.width), round(screen.height)))
