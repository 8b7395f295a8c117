"""What differs between versions of PsychoPy, and which of them we know."""

import re
from typing import Any

OLDEST = (2024, 2)
# What we read or write of a TextBox2 that PsychoPy does not promise to keep.
_PARTS = ("_lineNs", "_renderChars", "_texcoords", "_colors", "_lineBreaking", "contentBox")


def version_problem() -> str | None:
    if _version() >= OLDEST:
        return None
    return (
        f"This is PsychoPy {_version_name()}, and psychopy-confla needs {OLDEST[0]}.{OLDEST[1]} "
        "or later. Install a newer PsychoPy, and leave Builder's 'Use PsychoPy version' blank."
    )


def textbox_problem(kind: type) -> str | None:
    """Why this class of TextBox2 cannot be read. Needs no window."""
    layouts = (vars(each)["_layout"] for each in kind.__mro__ if "_layout" in vars(each))
    names = {name for each in layouts for name in each.__code__.co_names}
    if missing := [part for part in _PARTS if part not in names]:
        return unknown_textbox(f"it has no {', '.join(missing)}")
    return None


def unknown_textbox(why: str) -> str:
    return (
        f"psychopy-confla does not recognise the TextBox2 of PsychoPy {_version_name()} ({why}). "
        "Update the plugin, or use a PsychoPy from 2024.2 to 2026.2."
    )


def held_text(textbox: Any) -> str:
    """The text as it was last set. From 2026.2, ``text`` is without formatting, in visual order."""
    if hasattr(textbox, "_stylingObj"):
        return str(textbox._stylingObj.text)
    return str(getattr(textbox, "text", ""))


def written_text(textbox: Any) -> str:
    """The text as the experiment last set it, before any ``rewrite``."""
    styles, written = getattr(textbox, "_confla_written", (None, ""))
    # A TextBox2 makes its styles anew whenever its text is set, even to the same text.
    return written if styles is not None and styles is textbox._styles else held_text(textbox)


def rewrite(textbox: Any, text: str) -> None:
    """Show our form of the experiment's text, such as one without marks."""
    if text != held_text(textbox):
        written, textbox.text = written_text(textbox), text
        textbox._confla_written = textbox._styles, written


def without_markdown() -> dict[str, str]:
    """TextBox2's arguments for showing asterisks as they are."""
    return {"formattingSyntax": "raw"} if _version() >= (2026, 2) else {}


def draws_alpha() -> bool:
    """Whether a TextBox2's letters can be translucent."""
    from psychopy.visual import shaders

    return "gl_Color.a" in shaders.fragTextBox2alpha


def scripts_run_at_exit() -> bool:
    """Whether Builder's scripts have the list ``runAtExit``."""
    return _version() >= (2025, 1)


def _version_name() -> str:
    import psychopy

    return str(psychopy.__version__)


def _version() -> tuple[int, ...]:
    return tuple(int(part) for part in re.findall(r"\d+", _version_name())[:2])
