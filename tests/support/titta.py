"""The real TittaPy over tobii_sdk.c, with the same handles as ``TobiiWire``."""

import contextlib
import ctypes
import functools
import importlib
import importlib.util
import math
import os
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
def import_titta():
    """Each module's stand-in for the SDK. Where none can be built, the import is made to fail.

    The real SDK 1 looks for trackers as soon as it is loaded. Ours takes its name, so it never is.
    """
    assert not set(MODULES) & set(sys.modules), "TittaPy is bound to the real SDK already"
    specs = [importlib.util.find_spec(name) for name in MODULES]
    if sys.platform != "linux" or not shutil.which("cc") or not all(specs):
        sys.modules.update(dict.fromkeys(MODULES))
        return {}
    sdks, flags = {}, sys.getdlopenflags()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as undo:
        undo.callback(sys.setdlopenflags, flags)
        sys.setdlopenflags(os.RTLD_LAZY)  # Ours has only the functions that are called.
        for version, spec in enumerate(specs, 1):
            (real,) = Path(spec.origin).parent.glob(f"tittapy.libs/libtobii*.so.{version}")
            source, built = Path(__file__).with_name("tobii_sdk.c"), f"{folder}/{real.name}"
            options = ["-shared", "-fPIC", f"-DSDK={version}", f"-Wl,-soname,{real.name}"]
            subprocess.run(["cc", *options, "-o", built, source], check=True)
            sdks[version] = ctypes.CDLL(built)
            importlib.import_module(spec.name)
    return sdks


class TittaWire:
    """The tracker is found by this version of the ``sdk`` alone."""

    def __init__(self, monkeypatch, sdk=2):
        for each in import_titta().values():
            for name in ("wire_trackers", "wire_unplugged"):
                ctypes.c_int.in_dll(each, name).value = 0
        monkeypatch.setitem(sys.modules, "tobii_research", None)
        self.library, self.sdk = sys.modules[f"TittaPy_v{sdk}"], sdk
        self.time, self.serials, self.plugged_in = 0.0, ["TP-1"], True
        self._variable(ctypes.c_float, "frequency").value = 250
        self.refuse("", 0)
        self.miss((0, 0), 0)
        self.forget_calls()
        self.forget_streams()

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        if name == "time":
            self._variable(ctypes.c_int64, name).value = round(value * 1e6)
        elif name == "plugged_in":
            self._variable(ctypes.c_int, "unplugged").value = 0 if value else _CONNECTION_FAILED
        elif name == "serials":
            self._variable(ctypes.c_int, "trackers").value = len(value)
            slots = self._variable(ctypes.c_char * 32 * 4, name)
            for slot, serial in zip(slots, value, strict=False):
                slot.value = serial.encode()

    @property
    def calls(self):
        return self._variable(ctypes.c_char * (1 << 20), "calls").value.decode().split()

    @property
    def streams(self):
        names = ("gaze", "notifications")
        slots = {name: self._variable(ctypes.c_void_p * 2, name) for name in names}
        return {name: slot for name, slot in slots.items() if slot[0]}

    @property
    def points(self):
        floats, count = self._variable(ctypes.c_float * 6 * 64, "points"), self._point_count
        return [(round(each[0], 6), round(each[1], 6)) for each in floats[:count]]

    @property
    def _point_count(self):
        return self._variable(ctypes.c_int, "point_count").value

    def forget_calls(self):
        self._variable(ctypes.c_char, "calls").value = b"\0"

    def forget_streams(self):
        for slot in self.streams.values():
            slot[0] = None

    def refuse(self, step, status):
        function = f"screen_based_calibration_{step}"
        self._variable(ctypes.c_char * 80, "refused").value = function.encode()
        self._variable(ctypes.c_int, "status").value = status

    def miss(self, point, by):
        self._variable(ctypes.c_float * 3, "error")[:] = [*point, by]

    def send(self, rows, left=True):
        for x, y, when in rows:
            eyes = self._eye(x, y, -30, left) + self._eye(x, y, 30, True)
            device, system = round((when + 3600) * 1e6), round(when * 1e6)
            self._deliver("gaze", eyes + struct.pack("2q", device, system))

    def fault(self, kind):
        self.plugged_in = kind != "link_lost"
        names = {"link_lost": "connection_lost", "link_restored": "connection_restored"}
        code = getattr(self.library.notification_type, names.get(kind, "stream_buffer_overflow"))
        self._deliver("notifications", struct.pack("qi600x", round(self.time * 1e6), int(code)))

    def _variable(self, kind, name):
        return kind.in_dll(import_titta()[self.sdk], f"wire_{name}")

    def _eye(self, x, y, side, seen):
        valid = int(seen and math.isfinite(x + y))
        gaze, place = (x / 1280, y / 800) if valid else (math.nan,) * 2, (side, 0, 600)
        origin = place + (0.5,) * 3 * (self.sdk == 1)  # SDK 1 adds the place in its track box.
        return struct.pack(f"5fifi{len(origin)}fi", *gaze, *place, valid, 3, valid, *origin, valid)

    def _deliver(self, stream, data):
        if slot := self.streams.get(stream):
            _CALLBACK(slot[0])(data, slot[1])
