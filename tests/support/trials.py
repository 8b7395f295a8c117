"""Trials on a source that is fed through a wire."""

import contextlib

from psychopy_confla import LineTracker, open_source
from tests.support.builder import read_csv

#: The fixture of each library's wire. Its first word names the source.
TOBIIS = ("tobii_research", "tobii_titta1", "tobii_titta2")


@contextlib.contextmanager
def trial_on(win, kind, layout, log, **options):
    source = open_source(kind.split("_")[0], win, **options)
    reader = LineTracker(win, layout, source, log=log)
    try:
        reader.start({"item": "a\nb"})
        yield reader
    finally:
        reader.stop()
        source.close()


def play(wire, reader, rows, **options):
    for first in range(0, len(rows), 50):
        wire.send(rows[first : first + 50].tolist(), **options)
        reader.update()


def wire_for(request, kind, story):
    wire = request.getfixturevalue(kind)
    wire.time = story[0].samples[0, 2] - 0.1
    return wire


def lines_in(log):
    return [row["best_line"] for row in read_csv(f"{log}_fixations.csv")]


def events_in(log):
    return [row["kind"] for row in read_csv(f"{log}_events.csv")]


def press(*keys):
    from psychopy import event

    for key in keys:
        event._onPygletKey(key, 0, emulated=True)


def show_a_trial(reader, frames=3):
    reader.start({"item": 1})
    for _ in range(frames):
        reader.update()
        reader.win.flip()
    reader.stop()


def in_order(calls, *wanted):
    """Whether a call contains each of these texts, one after the other."""
    remaining = iter(calls)
    return all(any(text in call for call in remaining) for text in wanted)
