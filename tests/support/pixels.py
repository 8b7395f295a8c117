"""Text boxes, and what they put on the screen."""

import numpy as np
from psychopy import visual

MONO = "DejaVu Sans Mono"


def text_box(win, text, **changes):
    usual = {"font": "DejaVu Sans", "letterHeight": 24, "size": (900, 600), "lineSpacing": 1.6}
    usual |= {"color": "black", "alignment": "top left", "formattingSyntax": "raw"}
    return visual.TextBox2(win, text, **{**usual, **changes})


def picture(win, *stimuli):
    win.clearBuffer()
    for stimulus in stimuli:
        stimulus.draw()
    return np.asarray(win._getFrame(buffer="back"), dtype=int)[:, :, :3]


def ink(win, *stimuli):
    return picture(win, *stimuli).max(axis=2) < 215


def band(image, line, span=None):
    span = span or line
    return image[round(line.top) : round(line.bottom), round(span.left) : round(span.right)]
