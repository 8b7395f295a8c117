"""Makes sure that files are finished, and ioHub ended, however the experiment ends."""

import atexit
import signal
import sys
import threading
from collections.abc import Callable
from types import FrameType


def call_at_exit(finish: Callable[[], object]) -> None:
    """Call ``finish`` at a normal end, after an exception and after SIGTERM; the newest first."""
    atexit.unregister(finish)
    atexit.register(finish)
    # SIGTERM skips atexit unless handled. An experiment's own handler is left in place.
    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _exit_on_signal)


# Registered on import, so that it runs after every source has been closed.
@atexit.register
def _quit_iohub() -> None:
    """After an exception, PsychoPy 2024.2 leaves ioHub's process behind to spoil the next run."""
    client = sys.modules.get("psychopy.iohub.client")
    if client and (hub := client.ioHubConnection.getActiveConnection()):
        hub.quit()


def _exit_on_signal(number: int, _frame: FrameType | None) -> None:
    # A second signal must not cut the saving short.
    signal.signal(number, signal.SIG_IGN)
    sys.exit(128 + number)
