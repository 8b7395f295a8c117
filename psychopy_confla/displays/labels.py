"""A few words in a box, which can be put beside a word of the page."""

from typing import Any

from psychopy_confla.runtime.trial import Trial
from psychopy_confla.screen import Screen
from psychopy_confla.text import stimuli
from psychopy_confla.text.fonts import font_problem
from psychopy_confla.text.pages import make_drawable
from psychopy_confla.text.versions import without_markdown

# For text in a picture: a font that comes with PsychoPy, and its height in character widths.
_FONT, _HEIGHT = "JetBrains Mono", 1.67
# In letter heights: the longest row, the room round the letters, and the box's way from its line.
_WIDEST, _PADDING, _CLEARANCE = 20.0, 0.3, 0.75


class Label:
    """In the font of the page's last text. ``problem`` says if that lacks some of its letters."""

    def __init__(self, trial: Trial, text: str, color: Any, background: Any) -> None:
        from psychopy import visual

        win, self._layout = trial.page.win, trial.layout
        self._screen, self._height = Screen(win, "pix"), _HEIGHT * self._layout.character_width
        look: dict[str, Any] = {
            "font": _FONT,
            "languageStyle": "RTL" if self._layout.rtl else "LTR",
        }
        if trial.page.texts:
            like = trial.page.texts[-1].textbox
            look = {"font": like.font, "languageStyle": like.languageStyle}
            self._height = like.glFont.size
        size = min(_WIDEST * self._height, 0.9 * self._screen.width), self._screen.height
        common = {"units": "pix", "autoLog": False}
        look |= {"color": color, "size": size, "letterHeight": self._height, "alignment": "center"}
        self._letters = visual.TextBox2(win, text, **look, **common, **without_markdown())
        make_drawable(self._letters)
        self.problem = font_problem(self._letters)
        top, bottom, left, right = next(stimuli.outlines(self._letters), (0, 0, 0, 0))
        self._off_centre = self._screen.to_window((left + right) / 2, (top + bottom) / 2)
        room = 2 * _PADDING * self._height
        self._size = right - left + room, max(bottom - top, self._height) + room
        self._box = visual.Rect(
            win, size=self._size, fillColor=background, lineColor=color, **common
        )
        self.edges: stimuli.Edges = (0, 0, 0, 0)

    def put_beside(self, word_index: int) -> None:
        """Above it, over what has been read; below it where the screen ends."""
        word, line = self._layout.words[word_index], self._layout.line_of(word_index)
        (width, height), middle = self._size, self._layout.lines[line].centre
        reach = _CLEARANCE * self._height + height / 2
        y = middle - reach if middle - reach >= height / 2 else middle + reach
        x = min(max((word.left + word.right) / 2, width / 2), self._screen.width - width / 2)
        self.edges = y - height / 2, y + height / 2, x - width / 2, x + width / 2
        self._box.pos = across, up = self._screen.to_window(x, y)
        self._letters.pos = across - self._off_centre[0], up - self._off_centre[1]

    def draw(self) -> None:
        self._box.draw()
        self._letters.draw()
