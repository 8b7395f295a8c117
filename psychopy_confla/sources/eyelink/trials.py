"""Marks trials in an EyeLink's EDF file, in the order that Data Viewer expects.

Each trial follows the order of SR Research's example ``picture.py``.

Before the check
    The page as the Host's backdrop, ``TRIALID`` and a status line.
At least 100 ms before the text
    Recording starts.
At the text's flip
    ``TEXT_ONSET``, and ``!V IMGLOAD`` for a picture of the page.
Over the next frames
    An interest area for each word. They abut, and a space belongs to the word after it. Each area
    without lines follows, labelled with its name. On a page with several areas, a message
    ``PAGE_AREA left top right bottom name`` names each.
During reading
    ``LINE`` and ``BOUNDARY``, with their true times.
At ``reader.stop()``
    The screen is cleared, with ``TEXT_OFFSET`` at that flip. Recording stops 100 ms later. The
    trial's conditions and results follow as ``TRIAL_VAR`` messages.
When the next trial begins, or at the end
    The rest of the trial's row in PsychoPy's data file, such as the answer to a question, and
    ``TRIAL_RESULT``. Without an ``experiment``, that comes at once.

``TRIAL_RESULT`` is 0, or after an abort 1 for Repeat, 2 for Skip and 3 for End, or -1 after any
other fault. In Data Viewer, set the interest period from ``TEXT_ONSET`` to ``TEXT_OFFSET``, which
leaves the check out. The pictures show the texts without masks, and all other still stimuli, also
those that appear later. They lie in a ``pages_…`` folder that must stay beside the EDF. With a
table of lines instead of a Textbox there is no picture, and the Host shows the lines' boxes. Two
Line Trackers in one routine make one trial in the EDF, with the first one's page and number. The
second one's messages end in its own number, as in ``(trial 3)``.
"""

import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from psychopy_confla.core.areas import Edged, bounds, overlap
from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import warn
from psychopy_confla.files.output import free_stem
from psychopy_confla.sources.eyelink import protocol
from psychopy_confla.sources.eyelink.protocol import TRIAL_ERROR, TRIAL_OK, one_line, timed

# The Host drops messages that come in a burst.
_BETWEEN_MESSAGES, _MESSAGES_A_FRAME = 0.001, 2


class WayToHost(Protocol):
    """The way to an EyeLink Host. Nothing here raises: a lost marker must not end a trial."""

    def message(self, text: str) -> None: ...
    def command(self, text: str) -> object: ...
    def backdrop(self, picture: Any) -> bool: ...


class EdfTrials:
    """An EyeLink's ``TrialMarks``."""

    def __init__(self, host: WayToHost, folder: Path | None = None, backdrop: bool = True) -> None:
        self._host, self._backdrop = host, backdrop
        #: Where the pages' pictures go, once that is known.
        self.folder = folder
        self._pictures: Path | None = None
        #: What ``TRIAL_RESULT`` will say.
        self.result = TRIAL_OK
        self._number: int | None = None
        self._at_onset: list[str] = []
        self._areas: deque[str] = deque()
        self._clear = ""
        self._shown = False
        self._later: Callable[[], Mapping[str, Any]] | None = None

    def begin(self, number: int, layout: Layout | None, picture: Any) -> None:
        """Before recording starts: the Host draws only while it is idle."""
        if number == self._number:
            return
        self.finish()
        self._number, self.result = number, TRIAL_OK
        self._host.command("clear_screen 0")
        if layout and not (picture and self._backdrop and self._host.backdrop(picture)):
            boxes: list[Edged] = [*layout.lines, *layout.areas]
            for each in boxes:
                self._host.command(f"draw_box {_corners(*bounds([each]))} 15")
        self._send([f"TRIALID {number}"])
        self._host.command(f"record_status_message 'Trial {number}'")

    def set_page(self, layout: Layout, picture: Any, background: Iterable[int]) -> None:
        """Compose the messages now, so that the first frames have only to send them."""
        self._clear = f"!V CLEAR {' '.join(map(str, background))}"
        self._at_onset, self._areas = [self._clear], deque(interest_areas(layout))
        if picture and (name := self._save(picture)):
            width, height = picture.size
            place = f"{width // 2} {height // 2} {width} {height}"
            self._at_onset.append(f"!V IMGLOAD CENTER {name} {place}")

    def recording_started(self) -> None:
        """A fault during the check, since mended, is not the trial's."""
        if not self._shown:
            self.result = TRIAL_OK

    def text_shown(self, flip: float) -> None:
        self._shown = True
        for text in (timed("TEXT_ONSET", flip), *self._at_onset):
            self._host.message(one_line(text))

    def frame(self) -> None:
        """A page's interest areas would block a frame, so they are spread over the first ones."""
        for _ in range(min(len(self._areas), _MESSAGES_A_FRAME) if self._shown else 0):
            self._host.message(one_line(self._areas.popleft()))

    def text_hidden(self, flip: float) -> None:
        self._send_areas()
        self._shown = False
        self._send([timed("TEXT_OFFSET", flip), self._clear])

    def end(self, variables: Mapping[str, Any], later: Callable[[], Any] | None) -> None:
        """With ``later``, the trial stays open for the answers to questions on its text."""
        self._send_areas()
        self._send(protocol.variable_messages(variables))
        self._later = later or dict
        if not later:
            self.finish()

    def finish(self) -> None:
        """Close the trial that is open, if any. One that never came to its end is an error."""
        if self._number is not None:
            later, self._later, self._number = self._later, None, None
            self._send(protocol.variable_messages(later() if later else {}))
            self._send([f"TRIAL_RESULT {self.result if later else TRIAL_ERROR}"])

    def _save(self, picture: Any) -> str | None:
        """Returns its path from the EDF's folder: short and without spaces, for a message."""
        if not self.folder:
            return None
        wanted = self.folder / time.strftime("pages_%Y%m%d_%H%M%S")
        self._pictures = self._pictures or Path(free_stem(str(wanted), [""]))
        try:
            self._pictures.mkdir(parents=True, exist_ok=True)
            picture.save(self._pictures / f"{self._number}.png", compress_level=1)
        except OSError as error:
            warn(f"The page's picture was not saved ({error}).")
            return None
        return f"{self._pictures.name}/{self._number}.png"

    def _send_areas(self) -> None:
        self._send(self._areas)
        self._areas.clear()

    def _send(self, texts: Iterable[str]) -> None:
        for text in texts:
            self._host.message(one_line(text))
            time.sleep(_BETWEEN_MESSAGES)


def interest_areas(layout: Layout) -> list[str]:
    """Rectangles that abut, in reading order. A space belongs to the word after it.

    The areas without lines follow the words. Data Viewer would count a word twice if its text had
    a rectangle too, so a plain message names each part of a page that has several.
    """
    areas: list[str] = []
    for line, (top, bottom) in zip(layout.lines, _bands(layout), strict=True):
        for word in line.words:
            left, right = word.left, word.right
            if layout.rtl:
                right = min((w.left for w in line.words if w.left > word.left), default=right)
            else:
                left = max((w.right for w in line.words if w.left < word.left), default=left)
            box = _corners(top, bottom, left, right)
            areas.append(f"!V IAREA RECTANGLE {len(areas) + 1} {box} {word.text}")
    for area in layout.areas:
        areas.append(f"!V IAREA RECTANGLE {len(areas) + 1} {_corners(*bounds([area]))} {area.name}")
    named = [each for each in layout.parts if each.name]
    return areas + [f"PAGE_AREA {_corners(*bounds([each]))} {each.name}" for each in named]


def _corners(top: float, bottom: float, left: float, right: float) -> str:
    return f"{left:.0f} {top:.0f} {right:.0f} {bottom:.0f}"


def _bands(layout: Layout) -> list[list[float]]:
    """Each line's top and bottom. Neighbours meet half way, but paragraphs stay apart."""
    bands = []
    for line, block in zip(layout.lines, layout.block_of, strict=True):
        # A title may have larger letters than the text whose pitch the page has.
        own = line.bottom - line.top if len(layout.blocks) > 1 else 0
        gaps = np.diff(layout.centres[block.lines])
        half = max(own, gaps.min() if own and len(gaps) else layout.pitch) / 2
        bands.append([line.centre - half, line.centre + half])
    for at, (above, below) in enumerate(itertools.pairwise(bands)):
        stacked = above[0] < below[0] and overlap(*layout.block_of[at : at + 2])[0] > 0
        if stacked and below[0] - above[1] < layout.pitch / 2:
            above[1] = below[0] = (above[1] + below[0]) / 2
    return bands
