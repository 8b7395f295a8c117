"""The font that a TextBox2 really draws."""

from typing import Any

from psychopy_confla.patches import choose_plain_faces


def settle_font(textbox: Any) -> None:
    """Give a box that was made before ``choose_plain_faces`` the face that it would get now."""
    choose_plain_faces()
    font, manager = textbox.glFont, textbox.fontMGR
    look = manager.booleansFromStyleName(font.info.style)
    faces = manager.getFontsMatching(font.info.family, *look, fallback=False)
    # A box is named after its face where the experiment gave the face itself.
    if faces and str(faces[0].path) != str(font.filename) and textbox.font != font.name:
        textbox.glFont = manager.getFont(font.info.family, font.size, *look, font.lineSpacing)
        textbox._layout()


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
