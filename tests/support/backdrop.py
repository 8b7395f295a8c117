"""Prints how long a page takes to pass through pylink: python -m tests.support.backdrop"""

import timeit

import pylink
from PIL import Image

from psychopy_confla.sources.eyelink.link import Host


class Dummy(pylink.EyeLink):
    """It converts the picture as a real connection does, and sends nothing."""

    def isConnected(self):
        return 1


if __name__ == "__main__":
    host, page = Host(Dummy(None)), Image.new("RGB", (1920, 1080), "white")
    seconds = min(timeit.repeat(lambda: host.backdrop(page), number=1, repeat=5))
    print(f"{seconds:.1f} s for 1920 x 1080 pixels, without the transfer")
