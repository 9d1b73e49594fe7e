import queue
import socket
import time

import pytest
from pythonosc.osc_message import OscMessage

from bci.settings.outputs import VrSettings
from bci.treatment.therapy import Wave
from devices.lsl_library import now_s
from devices.vr.bridge import VrBridge


class Rig:
    """A bridge on free ports, with an OSC listener and the contacts that pages reported."""

    def __init__(self):
        self.osc = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.osc.bind(("127.0.0.1", 0))
        self.osc.settimeout(30)
        self.osc_port = self.osc.getsockname()[1]
        self.drawn, self.stopped, self.armed = queue.Queue(), queue.Queue(), True
        self.port = 0
        self.start()

    def start(self, language="en"):
        settings = VrSettings(osc_port=self.osc_port, beach_port=self.port, language=language)
        self.bridge = VrBridge(
            settings, lambda *report: self.drawn.put(report), self.stopped.put, lambda: self.armed
        )
        self.port = self.bridge.port

    def wave(self, number, *from_now_s):
        zero_s = now_s()
        wave = Wave(*(zero_s + time_s for time_s in from_now_s))
        self.bridge.wave(number, wave)
        return wave

    def heard(self):
        message = OscMessage(self.osc.recv(1024))
        return message.address, *message.params

    @staticmethod
    def wait_for(condition):
        deadline_s = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline_s
            time.sleep(0.01)

    def close(self):
        self.bridge.close()
        self.osc.close()


@pytest.fixture(scope="session")
def new_rig():
    return Rig


@pytest.fixture
def rig():
    rig = Rig()
    yield rig
    rig.close()
