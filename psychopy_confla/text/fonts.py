"""The font that a TextBox2 really draws."""

from typing import Any


def font_used(textbox: Any) -> str | None:
    """Its family and style; None for a Layout."""
    font = getattr(textbox, "glFont", None)
    return f"{font.info.family} {font.info.style}".strip() if font else None


def font_problem(textbox: Any) -> str | None:
    """PsychoPy replaces a missing font, and ``font`` goes on naming it."""
    font, wanted = textbox.glFont, str(textbox.font)
    if wanted.casefold() not in (font.info.family.casefold(), font.name.casefold()):
        return (
            f"The font {wanted!r} is not installed, so {font.info.family} is drawn instead. "
            "Install it, or choose one that comes with PsychoPy, such as JetBrains Mono."
        )
    letters = {each for each in textbox.visibleText if each.isalnum()}
    if missing := sorted(each for each in letters if not font.face.get_char_index(each)):
        return f"The font {wanted!r} has no {' '.join(missing[:8])}. Choose one that has."
    return None
