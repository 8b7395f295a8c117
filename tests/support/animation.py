"""Films the README's animation in a real window: python -m tests.support.animation"""

from dataclasses import replace

from PIL import Image
from psychopy import visual

from psychopy_confla import BoundaryChange, Highlight, Hint, LineTracker, MovingWindow
from psychopy_confla.cli.window import open_window, page_box
from psychopy_confla.sources.scanpath import Habits, read_page, samples_from_fixations
from tests.support.gaze import Scripted
from tests.support.manual import ROOT

TEXT = (
    "The last ferry had gone, so we walked back along the\n"
    "shore to look for a room. Only one house, under the\n"
    "lighthouse, still had a lamp on in its window."
)
CHANGING = TEXT.replace("walked", "{xxxxxx|walked}").replace("house,", "{xxxxx|house},", 1)
SCENES = [
    ("A highlight stays on the line", TEXT, [Highlight]),
    ("A moving window", TEXT, [MovingWindow]),
    ("Boundary changes", CHANGING, [BoundaryChange]),
    ("A hint for a hard word", TEXT, [Highlight, lambda e: Hint(e, {"lighthouse": "light-house"})]),
]
# Samples a second, samples in each picture, and the lines of drift by the end of a page.
RATE, STEP, DRIFT = 500, 50, 0.9


def film(win, caption, text, displays):
    box = page_box(win, text, size=(700, 200), pos=(0, 10), lineSpacing=2)
    label = page_box(win, "", size=(700, 30), pos=(0, -110), letterHeight=16)
    dot = visual.Circle(win, radius=6, fillColor="crimson", lineColor=None)
    reader = LineTracker(win, box, Scripted())
    shown = [make(reader) for make in displays]
    reader.start()
    looks = read_page(reader.layout, habits=Habits(0, 0, 0, 0), struggles=len(shown) > 1)
    slope = DRIFT * reader.layout.pitch / looks[-1].fixation.end
    gaze = (replace(e.fixation, y=e.fixation.y + slope * e.fixation.start) for e in looks)
    samples = list(samples_from_fixations(gaze, rate=RATE))
    for first in range(0, len(samples), STEP):
        reader.source.waiting = samples[first : first + STEP]
        reader.update()
        dot.pos, label.text = (
            reader.raw_gaze,
            f"{caption}. Red is raw gaze, which drifts.",
        )
        for each in (*shown, box, label, dot):
            each.draw()
        yield win.getMovieFrame("back").convert("RGB")
        win.flip()
    reader.stop()


if __name__ == "__main__":
    window = open_window(size=(740, 260))
    frames = [frame for scene in SCENES for frame in film(window, *scene)]
    colours = frames[-12].quantize(48, Image.Quantize.MAXCOVERAGE)
    first, *rest = (each.quantize(palette=colours, dither=Image.Dither.NONE) for each in frames)
    options = {"append_images": rest, "duration": 1000 * STEP // RATE, "loop": 0}
    first.save(ROOT / "docs/images/demo.gif", save_all=True, **options)
