"""The simulated rig: a player on LSL and OSC, and a twin where the stimulator would be."""

import math
import socket
import uuid
from typing import Any

import numpy as np
from pythonosc.osc_message_builder import build_msg

from bci.errors import InputError
from bci.settings import Settings
from devices.lsl_library import lsl, now_s, open_outlet
from devices.simulated.players import Player
from devices.simulated.stimulator import TwinServer, twin_for
from devices.worker import Worker

CHUNK_S = 0.02
EEG_TAKEN_WITHIN_S = 2.0  # of the other streams, by a program that wants it


def private_settings(settings: Settings) -> Settings:
    """These settings with stream names and ports of their own, so no real device can take part."""
    name = f"pain-bci simulated {uuid.uuid4().hex[:6]}"
    changes: dict[str, dict[str, Any]] = {
        "eeg": {"stream": f"{name} EEG"},
        "sc": {"osc_port": _free_port(socket.SOCK_DGRAM)},
        "markers": {"stream": f"{name} markers"},
        "lsl": {},
        "stimulator": {"port": f"socket://127.0.0.1:{_free_port(socket.SOCK_STREAM)}"},
        "vr": {"beach_port": 0, "osc_port": settings.vr.osc_port},
    }
    changes["stimulator"] = settings.stimulator.model_dump() | changes["stimulator"]
    return Settings.model_validate(settings.model_dump() | changes)


def _free_port(kind: socket.SocketKind) -> int:
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def outlet(name: str, kind: str, labels: tuple[str, ...], rate_hz: float, unit: str = "") -> Any:
    """An LSL outlet of numbers in `unit`, or without a unit, of text."""
    form = "float32" if unit else "string"
    info = lsl().StreamInfo(name, kind, len(labels), rate_hz, form, uuid.uuid4().hex[:8])
    info.set_channel_labels(list(labels))
    info.set_channel_units(unit or "none")
    return open_outlet(info)


class Rig(Worker):
    """Play begins when a program first takes the EEG, so that it misses nothing.

    For a program that decodes skin conductance alone, it begins soon after any stream is taken.
    """

    def __init__(self, settings: Settings, player: Player) -> None:
        super().__init__("simulated rig")
        self._settings, self._player = settings, player
        self.start_s: float | None = None
        self._begin_by_s = math.inf
        self.twin = twin_for(settings.stimulator.kind, now_s)
        self.twin.on_pulse = lambda pulse: player.stimulate(
            pulse._replace(time_s=pulse.time_s - (self.start_s or 0))
        )
        host, _, port = settings.stimulator.port.rpartition(":")
        if not (host.startswith("socket://") and port.isdecimal() and int(port) < 65536):
            raise InputError(
                f"stimulator.port is {settings.stimulator.port!r}, which may be a real device. "
                "To simulate, use settings where it is socket://127.0.0.1:12346."
            )
        self._server = TwinServer(self.twin, int(port))
        self._osc = socket.socket(type=socket.SOCK_DGRAM)
        name = settings.markers.stream or "pain-bci simulated markers"
        self._markers = outlet(name, "Markers", ("marker",), 0)
        self._eeg = self._sc = None
        if player.channels:
            name, kind = settings.eeg.stream or "pain-bci simulated EEG", settings.eeg.stream_type
            self._eeg = outlet(name, kind, player.channels, player.rate_hz, "microvolts")
        if settings.sc.source == "lsl":
            name = settings.sc.stream or "pain-bci simulated EDA"
            self._sc = outlet(name, "EDA", ("EDA",), settings.sc.rate_hz, "microsiemens")
        self.start()

    def work(self) -> None:
        self.closing.wait(CHUNK_S)
        if self.start_s is None:
            waiting = self._eeg and not self._eeg.have_consumers()
            if any(stream and stream.have_consumers() for stream in (self._markers, self._sc)):
                self._begin_by_s = min(self._begin_by_s, now_s() + EEG_TAKEN_WITHIN_S)
            self.start_s = None if waiting and now_s() < self._begin_by_s else now_s()
            return
        eeg, sc, markers = self._player.play(now_s() - self.start_s)
        for stream, (times_s, samples) in ((self._eeg, eeg), (self._sc, sc)):
            if stream and len(times_s):
                stream.push_chunk(np.ascontiguousarray(samples), list(times_s + self.start_s))
        if self._settings.sc.source == "osc":
            for value_us in sc[1][:, 0]:
                self._send_osc(float(value_us))
        for marker in markers:
            self._markers.push_sample([marker.text], marker.time_s + self.start_s)

    def _send_osc(self, value_us: float) -> None:
        sc = self._settings.sc
        message = build_msg(sc.osc_address or "/eda", [0.0] * sc.osc_argument + [value_us])
        self._osc.sendto(message.dgram, ("127.0.0.1", sc.osc_port))

    def release(self) -> None:
        self._server.close()
        self._osc.close()
        self._eeg = self._sc = self._markers = None
