"""The text of one TextBox2 on a page: its lines and glyphs, and whether they have changed."""

import re
from collections.abc import Callable
from typing import Any

from psychopy_confla import patches
from psychopy_confla.errors import warn
from psychopy_confla.text.fonts import settle_font
from psychopy_confla.text.glyphs import Glyphs
from psychopy_confla.text.pages import MARK, PAGE_BREAK, make_drawable
from psychopy_confla.text.textbox import draws_over_others, textbox_layout
from psychopy_confla.text.versions import held_text, rewrite, written_text

_TORN_REGION = re.compile(r"\] ?\{[^\W\d][\w .+-]*\}")
# The text of each TextBox2 that trials are using, by the box's identity.
_in_use: dict[int, "Text"] = {}


def open_text(textbox: Any) -> "Text":
    """The box's text as it is now, which all pages with that box share. Close it afterwards."""
    if (text := _in_use.get(id(textbox))) and not text.is_current():
        text.give_up_textbox()
    if id(textbox) not in _in_use:
        _in_use[id(textbox)] = Text(textbox)
    _in_use[id(textbox)].users += 1
    return _in_use[id(textbox)]


class Text:
    """Its displays outlast whatever lays the same letters out again."""

    def __init__(self, textbox: Any) -> None:
        settle_font(textbox)
        make_drawable(textbox)
        self.textbox, self.layout, self.glyphs = textbox, textbox_layout(textbox), Glyphs(textbox)
        #: The text as the experiment gave it, with any marks.
        self.written, self._held = written_text(textbox), held_text(textbox)
        #: What has put the layout out of date: "changed" for each new text, "moved" once.
        self.changes: list[str] = []
        self.users, self.times_drawn, self.marks_used = 0, 0, False
        if MARK.search(self._held):  # Otherwise that is known only when all trials are prepared.
            self.warn_of_unused_marks()
        if PAGE_BREAK.search(self._held):
            warn(
                f"{textbox.name} shows its page break {{page}} as it is written. "
                "Tick 'Split into pages' (in a script, call paginate)."
            )
        if torn := _TORN_REGION.search(self._held):
            warn(
                f"{textbox.name} shows {torn[0]} as it is written. If it is to mark a region, "
                "write [the words]{name}, after a space, without other brackets within it, and "
                "with a name of one word."
            )
        self.font = f"{textbox.glFont.info.family} {textbox.glFont.info.style}".strip()
        self._visible, self._draws_itself = textbox.visibleText, False
        self._underlays: list[Callable[[], None]] = []
        self._patches = patches.around_draw(textbox, self._ready_to_draw, self._draw_underlays)

    def is_current(self) -> bool:
        """Whether reading the box now would give the same text."""
        self.refresh()
        return written_text(self.textbox) == self.written and not self.changes

    def is_drawn(self) -> bool:
        """A text that the script draws by hand counts as drawn, unless it is transparent."""
        auto_draw = bool(self.textbox.autoDraw)
        self._draws_itself |= auto_draw
        return auto_draw == self._draws_itself and self.textbox.opacity != 0

    def refresh(self) -> None:
        """Notice what the experiment has done to the text since the last call."""
        box = self.textbox
        if not (self._patches and self.glyphs.laid_out_again):
            return
        if held_text(box) == self.written:
            rewrite(box, self._held)
        in_place = self.glyphs.follow_textbox()
        if box.visibleText != self._visible:
            self._visible = box.visibleText
            self.changes.append("changed")
        elif not (in_place or self.changes):
            self.changes.append("moved")

    def draw_under_letters(self, draw: Callable[[], None]) -> None:
        """Now, or where the box's fill or another stimulus might cover that, with the text."""
        if not (self.glyphs.on_screen and self.is_drawn()):
            return
        if not draws_over_others(self.textbox):
            draw()
        elif draw not in self._underlays:
            self._underlays.append(draw)

    def draw_plainly(self) -> None:
        """Without masks or previews."""
        with self.glyphs.without_layers():
            self.textbox.draw()

    def warn_of_unused_marks(self) -> None:
        if not self.marks_used and (mark := MARK.search(self.written)):
            self.marks_used = True
            warn(
                f"No display makes use of the text's mark {mark[0]}. To change a preview into its "
                "target, add a boundary display (in a script, a BoundaryChange before start())."
            )

    def close(self) -> None:
        """One user of the text is done with it."""
        self.users -= 1
        if not self.users:
            self._release()

    def give_up_textbox(self) -> None:
        """A new text needs the box, although a trial that was never stopped has this one."""
        self.changes = self.changes or ["changed"]
        self._release()

    def _release(self) -> None:
        if self._patches:
            del _in_use[id(self.textbox)]
            self.glyphs.release()
        while self._patches:
            self._patches.pop().undo()

    def _ready_to_draw(self) -> bool:
        """The text may have been set since ``update``. PsychoPy may draw it at an opacity of 0."""
        self.glyphs.apply_opacity()
        self.refresh()
        self.times_drawn += (seen := bool(self.textbox.opacity != 0))
        return seen

    def _draw_underlays(self) -> None:
        while self._underlays:
            self._underlays.pop(0)()
