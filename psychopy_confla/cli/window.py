"""The window and text box of the commands that show something."""

import os
import sys
from typing import Any

from psychopy_confla.errors import ConflaError
from psychopy_confla.text.versions import version_problem, without_markdown


def open_window(full_screen: bool = False, **changes: Any) -> Any:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise ConflaError("There is no display. Put xvfb-run before the command.")
    try:
        from psychopy import visual
    except ImportError as error:
        remedy = 'pip install "psychopy>=2026.2.5"'
        raise ConflaError(f"This needs PsychoPy ({error}): {remedy}") from None
    if problem := version_problem():
        raise ConflaError(problem)
    usual = {"size": (1280, 800), "units": "pix", "color": "white"}
    return visual.Window(fullscr=full_screen, checkTiming=False, **{**usual, **changes})


def page_box(win: Any, text: str, **changes: Any) -> Any:
    from psychopy import visual

    usual = {"size": (1000, 620), "pos": (0, 30), "letterHeight": 22, "lineSpacing": 1.8}
    look = {"font": "JetBrains Mono", "color": "black", "padding": 0, "alignment": "top left"}
    return visual.TextBox2(win, text, **look, **without_markdown(), **{**usual, **changes})
