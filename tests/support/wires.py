"""The vendors' real classes, with only the wire to the tracker replaced. Nothing is contacted."""

import contextlib
import math
import threading
from collections import deque

ZEROS = (0, 0, 0, 0)


class EyeLinkWire:
    """A real pylink connection in dummy mode, whatever the address, fed with real objects."""

    def __init__(self, monkeypatch):
        import pylink

        self.pylink, self.queue, self.messages, self.commands = pylink, deque(), [], []
        self.state, self.time, self.item, self.recording = 1, 0.0, None, False
        self.drift_checks = [pylink.ESC_KEY, 0]
        wire, real = self, pylink.EyeLink

        class Link(real):
            def __init__(self, address):
                real.__init__(self, None)

            def isConnected(self):
                return wire.state

            def isRecording(self):
                return 0 if wire.recording else wire.pylink.TRIAL_ERROR

            def startRecording(self, *what):
                wire.recording = True
                return super().startRecording(*what)

            def stopRecording(self):
                wire.recording = False
                return super().stopRecording()

            def doDriftCorrect(self, *where):
                # The dummy draws the target and takes the key, but has no Host to accept it.
                with contextlib.suppress(RuntimeError):
                    super().doDriftCorrect(*where)
                return wire.drift_checks.pop(0)

            def trackerTime(self):
                return wire.time * 1000

            def getNextData(self):
                kind, wire.item = wire.queue.popleft() if wire.queue else (0, None)
                return kind

            def getFloatData(self):
                return wire.item

            def sendMessage(self, text):
                wire.messages.append(text)

            def sendCommand(self, text):
                wire.commands.append(text)

            def receiveDataFile(self, name, path):
                with open(path, "w", encoding="utf-8") as file:
                    return file.write("\n".join(wire.messages))

        monkeypatch.setattr(pylink, "EyeLink", Link)

    def send(self, rows, left=True):
        for x, y, time in rows if self.recording and self.state else ():
            x, y = (x, y) if math.isfinite(x + y) else (self.pylink.MISSING_DATA,) * 2
            xs, ys = (x if left else self.pylink.MISSING_DATA, x), (y, y)
            sample = self.pylink.Sample(time * 1000, 200, 0xC000, *[(0, 0)] * 5, xs, ys, *[0] * 23)
            self.queue.append((self.pylink.SAMPLE_TYPE, sample))

    def send_fixation(self, fixation):
        times = fixation.start * 1000, fixation.end * 1000
        gaze = [ZEROS, ZEROS, (fixation.x, fixation.y, 0, 0), ZEROS, (0, 0, 35, 35), (0, 0, 200, 0)]
        for kind, make in ((6, self.pylink.EndSaccadeEvent), (8, self.pylink.EndFixationEvent)):
            self.queue.append((kind, make((times[1], kind, 1, 0, *times), gaze, [ZEROS] * 9)))

    def fault(self, kind):
        if kind == "overflow":
            self.queue.append((self.pylink.LOSTDATAEVENT, None))
        else:
            self.state = int(kind == "link_restored")


class TobiiWire:
    """Stands in for the native module underneath all of tobii_research's Python."""

    def __init__(self, monkeypatch):
        import tobii_research
        from tobiiresearch.interop import interop

        self.library, self.streams, self.calls = tobii_research, {}, []
        self.serials, self.time = ["TP-1"], 0.0
        monkeypatch.setattr(interop, "tobii_research_interop", self)

    def call_function(self, name, arguments, give_result):
        self.calls.append(name)
        if name == "subscribe_to":
            self.streams[arguments[0]] = arguments[2]
        elif name == "unsubscribe_from":
            self.streams.pop(arguments[0], None)
        corners = {
            "top_left": (-250, 300, 0),
            "top_right": (250, 300, 0),
            "bottom_left": (-250, 0, 0),
        }
        point = dict.fromkeys(
            ("position", "left_sample_position", "right_sample_position"), (0.5, 0.5)
        )
        results = {
            "find_all_eyetrackers": ([self._device(serial) for serial in self.serials],),
            "get_device": (self._device("TP-1"),),
            "get_system_time_stamp": (round(self.time * 1e6),),
            "get_all_gaze_output_frequencies": ((60.0, 250.0),),
            "get_gaze_output_frequency": (250.0,),
            "get_display_area": (
                corners | {"bottom_right": (250, 0, 0), "width": 500, "height": 300},
            ),
            "screen_based_calibration_get_calibration_points": (
                [point | {"left_validity": 1, "right_validity": 1}],
            ),
        }
        give_result((0, *results.get(name, ())))
        return 0

    def send(self, rows, left=True):
        self._deliver("eyetracker_gaze_data", [self._gaze(*row, left) for row in rows])

    def fault(self, kind):
        names = {"link_lost": "CONNECTION_LOST", "link_restored": "CONNECTION_RESTORED"}
        name = f"EYETRACKER_NOTIFICATION_{names.get(kind, 'STREAM_BUFFER_OVERFLOW')}"
        data = {"notification_type": getattr(self.library, name), "system_time_stamp": 0}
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

    def _gaze(self, x, y, time, left):
        data = dict.fromkeys(("device_time_stamp", "system_time_stamp"), round(time * 1e6))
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
        self.library.GazeData(data)  # Raises unless it has the form that the library expects.
        return data

    def _device(self, serial):
        able = (self.library.CAPABILITY_CAN_DO_SCREEN_BASED_CALIBRATION,)
        names = ("address", "device_name", "model", "firmware_version", "runtime_version")
        about = {"serial_number": serial, "device_capabilities": able, "core_eyetracker": 1}
        return dict.fromkeys(names, "test") | about


class IoHubWire:
    """Stands in for ioHub's other process, with its real event tuples, in a 1280 x 800 window."""

    def __init__(self, monkeypatch):
        from psychopy.iohub.client import ioHubConnection
        from psychopy.iohub.devices import eyetracker

        self.time, self.events, self.recording, self.error = 0.0, [], False, None
        self.kind = eyetracker.BinocularEyeSampleEvent
        monkeypatch.setattr(ioHubConnection, "ACTIVE_CONNECTION", self)

    def getDevice(self, name):
        return self if name == "tracker" else None

    def getIOHubDeviceClass(self, full):
        return "eyetracker.hw.sr_research.eyelink.EyeTracker"

    def getTime(self):
        return self.time

    def isRecordingEnabled(self):
        return self.recording

    def setRecordingState(self, recording):
        self.recording = recording

    def getEvents(self):
        if self.error:
            raise self.error
        events, self.events = self.events, []
        return events

    def send(self, rows, left=True):
        names = self.kind.namedTupleClass._fields
        for x, y, time in rows if self.recording else ():
            seen = math.isfinite(x + y)
            status = 20 * (not (seen and left)) + 2 * (not seen)
            values = {"type": self.kind.EVENT_TYPE_ID, "time": time, "status": status}
            # An eye that is lost stays at (0, 0).
            for side in ("", "right_", *["left_"] * left) if seen else ():
                values |= {f"{side}gaze_x": x - 640, f"{side}gaze_y": 400 - y}
            self.events.append(self.kind.namedTupleClass(*(values.get(n, 0) for n in names)))

    def fault(self, kind):
        from psychopy.iohub.errors import ioHubError

        self.error = ioHubError("no reply") if kind == "link_lost" else None
