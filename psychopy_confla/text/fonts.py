"""The font that a TextBox2 really draws."""

import functools
from typing import Any

# Words in the name of a style that do not mark it as a variant, as "Condensed" does.
_PLAIN_STYLES = {b"regular", b"book", b"roman", b"normal", b"bold", b"italic", b"oblique"}


def settle_font(textbox: Any) -> None:
    """Use the family's plainest face. PsychoPy takes any of the right weight, as chance has it."""
    font, manager = textbox.glFont, textbox.fontMGR
    if textbox.font == font.name:  # The experiment gave the face itself.
        return
    look = manager.booleansFromStyleName(font.face.style_name)
    faces = [
        (len(set(style.lower().split()) - _PLAIN_STYLES), style, str(face.path))
        for style, found in manager._fontInfos.get(font.face.family_name, {}).items()
        for face in found
        if manager.booleansFromStyleName(style) == look
    ]
    if faces and (path := min(faces)[2]) != str(font.filename):
        textbox.glFont = _loaded(path, font.size, font.lineSpacing)
        textbox._layout()


@functools.cache
def _loaded(path: str, size: float, line_spacing: float) -> Any:
    from psychopy.tools.fontmanager import GLFont

    return GLFont(path, size, lineSpacing=line_spacing)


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
