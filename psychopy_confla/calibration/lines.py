"""What calibrations and checks need to know of the text."""

from psychopy_confla.core.layout import Layout
from psychopy_confla.runtime.tracker import LineTracker
from psychopy_confla.screen import Point


def first_letter(layout: Layout) -> Point:
    """The middle of the letter that is read first."""
    line = layout.lines[0]
    if line.characters:
        return (line.characters[0].left + line.characters[0].right) / 2, line.centre
    half = layout.character_width / 2
    return line.right - half if layout.rtl else line.left + half, line.centre


def line_pitch(reader: LineTracker) -> float | None:
    """Of the coming text where its font is known, or else of the last."""
    if font := getattr(reader.textbox, "glFont", None):
        return float(font.height)
    layout = reader.textbox if isinstance(reader.textbox, Layout) else reader.layout
    return layout.pitch if layout else None
