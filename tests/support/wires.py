"""The vendors' real classes, with only the wire to the tracker replaced. Nothing is contacted."""

import contextlib
import functools
import importlib
import inspect
import math
import sys
import threading
import time
from collections import defaultdict, deque
from importlib import metadata
from types import SimpleNamespace

import numpy as np

from tests.support.titta import TittaWire  # noqa: F401

ZEROS = (0, 0, 0, 0)


class EyeLinkWire:
    """A real pylink connection in dummy mode, whatever the address, fed with real objects.

    ``calls`` has messages, commands and changes of mode in order, each with its time.
    ``refusals`` has, for a method, what its next calls raise or return instead.
    ``menu`` is what will be chosen in the abort menu, while that is open.
    """

    def __init__(self, monkeypatch):
        import pylink

        self.pylink, self.queue, self.messages, self.commands = pylink, deque(), [], []
        self.state, self.time, self.item, self.recording = 1, 0.0, None, False
        self.calls, self.refusals, self.files, self.file = [], defaultdict(list), {}, []
        self.plugged_in, self.eyes, self.stopped_with = True, "both", pylink.TRIAL_ERROR
        self.start_takes, self.drift_checks = 0.0, [pylink.ESC_KEY, 0]
        self.calibration = 0, "validation_result: 0.31 0.62"
        self.menu, self.while_waiting, self.may_block = None, lambda: None, False
        wire, real = self, pylink.EyeLink

        def host_call(method):
            """Notes the call, and fails as told to, or as pylink does on a dead link."""

            def call(link, *arguments):
                name = method.__name__
                said = arguments[0] if name.startswith("send") else name
                wire.calls.append((time.perf_counter(), said))
                if not link.isConnected():
                    assert name != "sendMessage", "pylink would send this over the network"
                    raise RuntimeError("link terminated")
                if not wire.refusals[name]:
                    return method(link, *arguments)
                if isinstance(refusal := wire.refusals[name].pop(0), Exception):
                    raise refusal
                return refusal

            return call

        class Link(real):
            closed = False

            def __init__(self, address):
                if address and not wire.plugged_in:
                    raise RuntimeError("Could not connect to tracker")
                wire.state, wire.recording = wire.state or 1, False
                real.__init__(self, None)

            def close(self):
                self.closed = True
                return super().close()

            def isConnected(self):
                return 0 if self.closed else wire.state

            def isRecording(self):
                if wire.menu:
                    assert wire.may_block, "pylink would block until a choice is made"
                    return self.getRecordingStatus()
                return 0 if wire.recording else wire.stopped_with

            def getCurrentMode(self):
                usual = pylink.IN_RECORD_MODE if wire.recording else pylink.IN_IDLE_MODE
                return pylink.IN_USER_MENU if wire.menu else usual

            def getTrackerMode(self):
                usual = pylink.EL_RECORD_MODE if wire.recording else pylink.EL_IDLE_MODE
                return pylink.EL_USER_MENU_1 if wire.menu else usual

            def getRecordingStatus(self):
                wire.while_waiting()
                choice, wire.menu = wire.menu, None
                return (choice or pylink.TRIAL_OK) if self.isConnected() else pylink.ABORT_EXPT

            def eyeAvailable(self):
                return ("left", "right", "both").index(wire.eyes)

            @host_call
            def startRecording(self, *what):
                time.sleep(wire.start_takes)
                wire.recording = True
                return 0

            @host_call
            def stopRecording(self):
                wire.recording = False

            @host_call
            def setOfflineMode(self):
                wire.recording, wire.menu = False, None

            @host_call
            def doTrackerSetup(self):
                super().doTrackerSetup()

            def getCalibrationResult(self):
                return wire.calibration[0]

            def getCalibrationMessage(self):
                return wire.calibration[1]

            @host_call
            def doDriftCorrect(self, *where):
                # The dummy draws the target and takes the key, but has no Host to accept it.
                with contextlib.suppress(RuntimeError):
                    super().doDriftCorrect(*where)
                return wire.drift_checks.pop(0)

            @host_call
            def bitmapBackdrop(self, width, height, pixels, *where):
                assert not wire.recording
                wire.backdrop = pixels

            def trackerTime(self):
                return wire.time * 1000

            def getNextData(self):
                kind, wire.item = wire.queue.popleft() if wire.queue else (0, None)
                return kind

            def getFloatData(self):
                return wire.item

            @host_call
            def sendMessage(self, text):
                wire.messages.append(text)
                wire.file.append(text)

            @host_call
            def sendCommand(self, text):
                wire.commands.append(text % ())  # pylink takes it as a format.
                return 0

            @host_call
            def openDataFile(self, name):
                wire.file = wire.files[name] = []
                return super().openDataFile(name)

            @host_call
            def closeDataFile(self):
                wire.file = []
                return 0

            @host_call
            def receiveDataFile(self, name, path):
                wire.while_waiting()
                if name not in wire.files:
                    raise RuntimeError("no such file")
                # As on Windows, where the path's bytes are read in the ANSI code page.
                with open(path.encode().decode("cp1252"), "w", encoding="utf-8") as file:
                    return file.write("\n".join(wire.files[name]))

        monkeypatch.setattr(pylink, "EyeLink", Link)

    def abort(self, choice):
        self.recording, self.menu = False, getattr(self.pylink, choice)

    def send(self, rows, left=True):
        further = [0] * (len(inspect.signature(self.pylink.Sample).parameters) - 10)
        flags = {"left": 0x8000, "right": 0x4000, "both": 0xC000}[self.eyes]
        for x, y, when in rows if self.recording and self.state else ():
            x, y = (x, y) if math.isfinite(x + y) else (self.pylink.MISSING_DATA,) * 2
            eyes = *[(0, 0)] * 4, (900, 950), (x if left else self.pylink.MISSING_DATA, x), (y, y)
            sample = self.pylink.Sample(when * 1000, 200, flags, *eyes, *further)
            self.queue.append((self.pylink.SAMPLE_TYPE, sample))

    def send_fixation(self, fixation):
        times = fixation.start * 1000, fixation.end * 1000
        gaze = [ZEROS, ZEROS, (fixation.x, fixation.y, 0, 0), ZEROS, (0, 0, 35, 35), (0, 0, 200, 0)]
        for kind, make in ((6, self.pylink.EndSaccadeEvent), (8, self.pylink.EndFixationEvent)):
            arguments = (times[1], kind, 1, 0, *times), gaze, [ZEROS] * 9
            if "pvel" in (names := inspect.signature(make).parameters):  # pylink 2.1
                fields = {"type": kind, "eye": 1, "sttime": times[0], "entime": times[1]}
                fields |= {"gavx": fixation.x, "gavy": fixation.y, "pvel": 200, "eupd_x": 35}
                arguments = [fields.get(name, 0) for name in names]
            self.queue.append((kind, make(*arguments)))

    def fault(self, kind):
        if kind == "overflow":
            self.queue.append((63, None))
        else:
            self.plugged_in = kind == "link_restored"
            self.state = int(self.plugged_in)


@functools.cache
def import_tobii_research():
    """Without its native module, which in version 1 looks for trackers from its import on."""
    assert "tobii_research" not in sys.modules, "it is bound to the native module already"

    def call_function(name, _arguments, give_result):
        assert name in ("get_sdk_version", "terminate"), "This test needs a TobiiWire."
        give_result((0, metadata.version("tobii-research")))
        return 0

    native = SimpleNamespace(call_function=call_function, startup=list, cleanup=list)
    sys.modules["tobiiresearch.interop.python3.tobii_research_interop"] = native
    return importlib.import_module("tobii_research")


class TobiiWire:
    """Stands in for the native module underneath all of tobii_research's Python.

    ``refusals`` has, for a native function, the statuses that its next calls give.
    """

    def __init__(self, monkeypatch):
        self.library, self.streams, self.calls = import_tobii_research(), {}, []
        self.serials, self.time = ["TP-1"], 0.0
        self.refusals, self.plugged_in = defaultdict(list), True
        self.points, self.errors, self.frequency = [], {}, 250.0
        monkeypatch.setattr("tobiiresearch.interop.interop.tobii_research_interop", self)

    def call_function(self, name, arguments, give_result):
        self.calls.append(name)
        unplugged = not self.plugged_in and name not in ("get_system_time_stamp", "terminate")
        found = [each for each in self.serials if name == "get_device" and each in arguments[0]]
        unplugged |= name == "get_device" and not found
        if unplugged or self.refusals[name]:
            give_result((204 if unplugged else self.refusals[name].pop(0),))
            return 0
        if name.endswith("enter_calibration_mode"):
            self.points = []
        elif name.endswith("collect_data"):
            self.points.append(arguments[1:])
        elif name.endswith("discard_data"):
            self.points.remove(arguments[1:])
            self.errors.pop(arguments[1:], None)
        elif name == "set_gaze_output_frequency":
            self.frequency = arguments[1]
        elif name == "subscribe_to":
            self.streams[arguments[0]] = arguments[2]
        elif name == "unsubscribe_from":
            self.streams.pop(arguments[0], None)
        corners = {
            "top_left": (-250, 300, 0),
            "top_right": (250, 300, 0),
            "bottom_left": (-250, 0, 0),
        }
        results = {
            "find_all_eyetrackers": ([self._device(serial) for serial in self.serials],),
            "get_device": tuple(map(self._device, found)),
            "get_system_time_stamp": (round(self.time * 1e6),),
            "get_all_gaze_output_frequencies": ((60.0, 250.0),),
            "get_gaze_output_frequency": (self.frequency,),
            "get_display_area": (
                corners | {"bottom_right": (250, 0, 0), "width": 500, "height": 300},
            ),
            "screen_based_calibration_get_calibration_points": (
                [self._calibration_point(each) for each in self.points],
            ),
        }
        give_result((0, *results.get(name, ())))
        return 0

    @property
    def sdk(self):
        return int(self.library.__version__[0])

    def forget_calls(self):
        self.calls.clear()

    def forget_streams(self):
        self.streams.clear()

    def refuse(self, step, status):
        prefix = "screen_based_" * step.endswith("_data")
        self.refusals[f"{prefix}calibration_{step}"] = [status]

    def miss(self, point, by):
        self.errors[point] = by

    def send(self, rows, left=True):
        self._deliver("eyetracker_gaze_data", [self._gaze(*row, left) for row in rows])

    def fault(self, kind):
        self.plugged_in = kind != "link_lost"
        names = {"link_lost": "CONNECTION_LOST", "link_restored": "CONNECTION_RESTORED"}
        name = f"EYETRACKER_NOTIFICATION_{names.get(kind, 'STREAM_BUFFER_OVERFLOW')}"
        data = {"notification_type": getattr(self.library, name)}
        data["system_time_stamp"] = round(self.time * 1e6)
        self._deliver("_eyetracker_notifications", [data])

    def _deliver(self, stream, items):
        from tobiiresearch.implementation.EyeTracker import _subscription_types

        (index,) = (
            each["type_index"]
            for key, each in _subscription_types.items()
            if key.endswith(stream.lstrip("_"))
        )
        receive = self.streams.get(index, lambda item: None)
        thread = threading.Thread(target=lambda: [receive(item) for item in items])
        thread.start()
        thread.join()

    def _gaze(self, x, y, when, left):
        data = {"device_time_stamp": round((when + 3600) * 1e6)}
        data["system_time_stamp"] = round(when * 1e6)
        for side, seen in (("left", left), ("right", True)):
            valid = int(seen and math.isfinite(x + y))
            data[f"{side}_gaze_point_on_display_area"] = (
                (x / 1280, y / 800) if valid else (math.nan,) * 2
            )
            data[f"{side}_pupil_diameter"] = 3.0
            for part in ("gaze_point", "gaze_origin"):
                data[f"{side}_{part}_in_user_coordinate_system"] = (
                    -30.0 if side == "left" else 30.0,
                    0.0,
                    600.0,
                )
            for part in ("gaze_point", "gaze_origin", "pupil"):
                data[f"{side}_{part}_validity"] = valid
        if self.sdk == 1:
            for side in ("left", "right"):
                data[f"{side}_gaze_origin_in_trackbox_coordinate_system"] = (0.5,) * 3
        self.library.GazeData(data)  # Raises unless it has the form that the library expects.
        return data

    def _calibration_point(self, point):
        gaze = point[0], point[1] + self.errors.get(point, 0)
        eyes = {"left_sample_position": gaze, "right_sample_position": (0.0, 0.0)}
        single = tuple(float(np.float32(each)) for each in point)
        return {"position": single, **eyes, "left_validity": 1, "right_validity": 0}

    def _device(self, serial):
        able = (self.library.CAPABILITY_CAN_DO_SCREEN_BASED_CALIBRATION,)
        names = ("device_name", "model", "firmware_version", "runtime_version")
        about = {"serial_number": serial, "device_capabilities": able, "core_eyetracker": 1}
        return dict.fromkeys(names, "test") | about | {"address": serial}


class IoHubWire:
    """Stands in for ioHub's other process, with its real event tuples, in a 1280 x 800 window.

    ``path`` says which plugin it is. ``reply`` is what that plugin's calibration returns.
    """

    def __init__(self, monkeypatch):
        from psychopy.hardware import eyetracker as hardware
        from psychopy.iohub.client import ioHubConnection
        from psychopy.iohub.devices import eyetracker

        self.time, self.events, self.recording, self.error = 0.0, [], False, None
        self.kind, self.path = eyetracker.BinocularEyeSampleEvent, "sr_research.eyelink"
        self.calls, self.refusals, self.reply, self.setup = [], 0, None, None
        self.connected = self.plugged_in = True
        self.hdf5 = []
        monkeypatch.setattr(ioHubConnection, "ACTIVE_CONNECTION", self)
        # The plugins need not be installed: their settings all come from their base class.
        plugin = SimpleNamespace(EyeTracker=eyetracker.EyeTrackerDevice)
        monkeypatch.setattr(hardware, "importDeviceModule", lambda path: plugin)

    def getDevice(self, name):
        return self if name == "tracker" else None

    def getIOHubDeviceClass(self, full):
        return f"psychopy.iohub.devices.eyetracker.hw.{self.path}.EyeTracker"

    def getConfiguration(self):
        return {"enable_interface_without_connection": False}

    def getTime(self):
        return self.time

    def isConnected(self):
        return self.connected

    def setConnectionState(self, enable):
        self.connected = enable and self.plugged_in

    def isRecordingEnabled(self):
        return self.recording and self.connected

    def setRecordingState(self, recording):
        self.calls.append("startRecording" if recording else "stopRecording")
        self.recording = recording and not self.refusals
        self.refusals = max(0, self.refusals - 1)

    def sendMessage(self, text):
        self.calls.append(text)

    def sendCommand(self, text, value=None):
        self.calls.append(text if value is not None else text % ())

    def sendMessageEvent(self, text):
        self.hdf5.append(text)

    def runSetupProcedure(self, calibration_args=None):
        from psychopy.iohub.errors import ioHubError

        if "target_attributes" not in (calibration_args or {}):
            raise ioHubError("KeyError: 'target_attributes'")
        self.setup = calibration_args
        return self.reply

    def getEvents(self):
        if self.error:
            raise self.error
        events, self.events = self.events, []
        return events

    def send(self, rows, left=True):
        for x, y, when in rows if self.recording else ():
            seen = math.isfinite(x + y)
            status = 20 * (not (seen and left)) + 2 * (not seen)
            values = {"time": when, "status": status}
            # An eye that is lost stays at (0, 0).
            for side in ("", "right_", *["left_"] * left) if seen else ():
                values |= {f"{side}gaze_x": x - 640, f"{side}gaze_y": 400 - y}
                values[f"{side}pupil_measure1"] = 3.5
            self.add_event(self.kind, **values)

    def add_event(self, kind, **values):
        values["type"], make = kind.EVENT_TYPE_ID, kind.namedTupleClass
        self.events.append(make(*(values.get(name, 0) for name in make._fields)))

    def fault(self, kind):
        from psychopy.iohub.errors import ioHubError

        self.error = ioHubError("no reply") if kind == "link_lost" else None
