"""The real TittaPy over tobii_sdk.c, with the same handles as ``TobiiWire``."""

import ctypes
import functools
import importlib
import importlib.util
import math
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

MODULES = ("TittaPy_v1", "TittaPy_v2")
_CONNECTION_FAILED = 204
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p)


@functools.cache
def replace_sdk():
    """Must come before TittaPy's import. Where it cannot be done, that import is made to fail."""
    if (
        sys.platform != "linux"
        or not shutil.which("cc")
        or not importlib.util.find_spec(MODULES[1])
    ):
        sys.modules.update(dict.fromkeys(MODULES))
        return None
    assert not set(MODULES) & set(sys.modules), "TittaPy is bound to the real SDK already"
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("tobii_sdk.c"), f"{folder}/sdk.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", built, source, "-ldl"], check=True)
        return ctypes.CDLL(built, ctypes.RTLD_GLOBAL)


def _variable(kind, name):
    return kind.in_dll(replace_sdk(), f"wire_{name}")


class TittaWire:
    """The tracker is found by this version of the ``sdk`` alone."""

    def __init__(self, monkeypatch, sdk=2):
        replace_sdk()
        monkeypatch.setitem(sys.modules, "tobii_research", None)
        self.library, self.sdk = importlib.import_module(f"TittaPy_v{sdk}"), sdk
        self.time = 0.000123
        assert self.library.get_system_timestamp() == 123, "the real SDK would be called"
        self.time, self.serials, self.plugged_in = 0.0, ["TP-1"], True
        _variable(ctypes.c_int, "sdk").value = sdk
        _variable(ctypes.c_float, "frequency").value = 250
        self.refuse("", 0)
        self.miss((0, 0), 0)
        self.forget_calls()
        self.forget_streams()

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        if name == "time":
            _variable(ctypes.c_int64, name).value = round(value * 1e6)
        elif name == "plugged_in":
            _variable(ctypes.c_int, "unplugged").value = 0 if value else _CONNECTION_FAILED
        elif name == "serials":
            _variable(ctypes.c_int, "trackers").value = len(value)
            for slot, serial in zip(_variable(ctypes.c_char * 32 * 4, name), value, strict=False):
                slot.value = serial.encode()

    @property
    def calls(self):
        return _variable(ctypes.c_char * (1 << 20), "calls").value.decode().split()

    @property
    def streams(self):
        slots = {name: _variable(ctypes.c_void_p * 2, name) for name in ("gaze", "notifications")}
        return {name: slot for name, slot in slots.items() if slot[0]}

    @property
    def points(self):
        floats, count = _variable(ctypes.c_float * 6 * 64, "points"), self._point_count
        return [(round(each[0], 6), round(each[1], 6)) for each in floats[:count]]

    @property
    def _point_count(self):
        return _variable(ctypes.c_int, "point_count").value

    def forget_calls(self):
        _variable(ctypes.c_char, "calls").value = b"\0"

    def forget_streams(self):
        for slot in self.streams.values():
            slot[0] = None

    def refuse(self, step, status):
        _variable(ctypes.c_char * 80, "refused").value = f"screen_based_calibration_{step}".encode()
        _variable(ctypes.c_int, "status").value = status

    def miss(self, point, by):
        _variable(ctypes.c_float * 3, "error")[:] = [*point, by]

    def send(self, rows, left=True):
        for x, y, when in rows:
            eyes = self._eye(x, y, -30, left) + self._eye(x, y, 30, True)
            self._deliver("gaze", eyes + struct.pack("2q", *[round(when * 1e6)] * 2))

    def fault(self, kind):
        self.plugged_in = kind != "link_lost"
        names = {"link_lost": "connection_lost", "link_restored": "connection_restored"}
        code = getattr(self.library.notification_type, names.get(kind, "stream_buffer_overflow"))
        self._deliver("notifications", struct.pack("qi600x", round(self.time * 1e6), int(code)))

    def _eye(self, x, y, side, seen):
        valid = int(seen and math.isfinite(x + y))
        gaze, place = (x / 1280, y / 800) if valid else (math.nan,) * 2, (side, 0, 600)
        origin = place + (0.5,) * 3 * (self.sdk == 1)  # SDK 1 adds the place in its track box.
        return struct.pack(f"5fifi{len(origin)}fi", *gaze, *place, valid, 3, valid, *origin, valid)

    def _deliver(self, stream, data):
        if slot := self.streams.get(stream):
            _CALLBACK(slot[0])(data, slot[1])
