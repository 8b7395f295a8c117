"""Real ioHub has one fixed port, so the tests that launch it take turns."""

import sys

import pytest


@pytest.fixture
def iohub_port(tmp_path_factory):
    # Parallel workers share the parent of their temporary folders.
    with open(tmp_path_factory.getbasetemp().parent / "iohub.lock", "w") as lock:
        if sys.platform == "linux":  # Tests run in parallel only there.
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
