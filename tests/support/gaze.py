"""Pages and gaze for tests."""

from dataclasses import replace

from psychopy_confla import Fixation, GazeSource, Layout, Sample
from psychopy_confla.core.layout import monospaced_layout
from psychopy_confla.sources.scanpath import samples_from_fixations

WORDS = "one two three four five six seven eight nine ten eleven twelve"
_SETTING = {"left": 140, "first_centre": 120, "pitch": 60, "character_width": 16}


def page(lines=6):
    return monospaced_layout([WORDS] * lines, **_SETTING)


def titled(lines):
    """A title, a blank line, and a passage of so many lines."""
    texts = ["A title of a few words", "", *[WORDS] * lines]
    title, *rest = monospaced_layout(texts, **_SETTING).lines
    return Layout([replace(title, area="title"), *(replace(e, area="passage") for e in rest)])


def columns(rtl=False, named=True):
    """Two, of four lines each."""
    sides = [
        [
            replace(line, area=name * named)
            for line in monospaced_layout([WORDS[:33]] * 4, **_SETTING | {"left": left}).lines
        ]
        for name, left in zip(("first", "second"), (700, 80) if rtl else (80, 700), strict=True)
    ]
    return Layout(sides[0] + sides[1], rtl=rtl)


def fixations_at(points, start=0.0):
    return [
        Fixation(x, y, start + 0.25 * index, start + 0.25 * index + 0.21)
        for index, (x, y) in enumerate(points)
    ]


def reading(layout, lines):
    """Points along each of these lines in turn."""
    shares = (0.04, 0.2, 0.35, 0.5, 0.65, 0.8, 0.96)
    rows = [layout.lines[line] for line in lines]
    order = shares[::-1] if layout.rtl else shares
    return [(row.left + share * row.width, row.centre) for row in rows for share in order]


class Scripted(GazeSource):
    """Delivers what it is handed, on the next poll."""

    def __init__(self):
        self.waiting, self.time, self.place = [], 0.0, None

    def poll(self):
        records, self.waiting = self.waiting, []
        return records

    def look(self, reader, points):
        """Fixate each point, in frames of 8 ms; return what ``line_changed`` was on each."""
        fixations = fixations_at(points, self.time + 0.04)
        if self.place:
            fixations.insert(0, Fixation(*self.place, self.time, self.time))
        samples = list(samples_from_fixations(fixations, rate=500, noise=0.3))
        self.time, self.place = samples[-1].time + 0.002, points[-1]
        changes = []
        for first in range(0, len(samples), 4):
            self.waiting = samples[first : first + 4]
            reader.update()
            changes.append(reader.line_changed)
        return changes

    def lose_gaze(self, reader, seconds):
        nan, count = float("nan"), round(seconds * 500)
        self.waiting = [Sample(nan, nan, self.time + tick / 500) for tick in range(count)]
        self.time += seconds
        reader.update()


def read(reader, lines):
    """Have a reader on a Scripted source read these lines."""
    return reader.source.look(reader, reading(reader.layout, lines))


def lines_of(assigner, points):
    return [assigner.update(fixation).line for fixation in fixations_at(points)]
