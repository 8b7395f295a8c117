"""A scanpath that is short enough to work out on paper."""

import re

from tests.support.formats import table

TEXT = ["aaaa bbbb cccc dddd eeee ffff", "gggg hhhh iiii jjjj kkkk llll"]
# Line, character from the line's start, and milliseconds.
READING = [
    *[(0, 1.5, 200), (0, 4.5, 210), (0, 7.5, 100), (0, 16.5, 220), (0, 11.5, 150)],
    *[(0, 17.5, 110), (0, 26.5, 230), (1, 6.5, 120), (1, 1.5, 240), (1, 12.5, 250)],
]


def write_page(folder, reading, *, rtl=False, text=TEXT, **columns):
    """``columns`` have a cell for each word. Returns the arguments that name both files."""

    def x(character):
        return 900 - 20 * character if rtl else 100 + 20 * character

    boxes = [
        [word[0], *sorted(map(x, word.span())), 100 + 80 * line, 180 + 80 * line]
        for line, row in enumerate(text)
        for word in re.finditer(r"\S+", row)
    ]
    words = [[*box, *cells] for box, *cells in zip(boxes, *columns.values(), strict=True)]
    looks = [
        [x(character), 140 + 80 * line, 1000 * at, 1000 * at + ms, "easy", line]
        for at, (line, character, ms) in enumerate(reading)
    ]
    heading = ["word", "left", "right", "top", "bottom", *columns]
    (folder / "w.tsv").write_text(table(heading, words), "utf-8")
    (folder / "f.tsv").write_text(table(["x", "y", "start", "end", "condition", "own"], looks))
    return folder / "f.tsv", "--lines", folder / "w.tsv"


def shown(result, column):
    short = {"": "-", "True": "T", "False": "F"}
    return " ".join(short.get(cell, cell.removesuffix(".0")) for cell in result.column(column))
