"""A RehaMove3's twin: it speaks the real frames, logs each pulse, and fails on request."""

import select
import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Literal, NamedTuple

from bci.errors import InputError
from devices.stimulators.rehamove3 import commands, frames
from devices.stimulators.rehamove3.commands import Command, Point, Result, Status
from devices.stimulators.rehamove3.frames import Frame
from devices.worker import Worker

Trouble = Literal["silent", "bad CRC", "error result", "electrode error", "unplugged"]


class LoggedPulse(NamedTuple):
    time_s: float
    channel: int
    points: list[Point]

    @property
    def amplitude_ma(self) -> float:
        return self.points[0][1]

    @property
    def width_us(self) -> int:
        return self.points[0][0]


class StimulatorTwin:
    """The device's side of the protocol. It is also a `Port`, for runs in simulated time."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._parser, self._unread = clock, frames.Parser(), b""
        self.powered = False
        self.trouble: Trouble | None = None
        self.pulse_count = 0
        self.pulses: deque[LoggedPulse] = deque(maxlen=100_000)
        self.stops_s: deque[float] = deque(maxlen=10_000)
        self.on_pulse: Callable[[LoggedPulse], None] = lambda pulse: None

    def write(self, data: bytes) -> None:
        for frame in self._parser.feed(data):
            reply = frames.encode(self._answer(frame))
            if self.trouble == "bad CRC":
                reply = reply[:8] + bytes((reply[8] ^ 1,)) + reply[9:]
            if self.trouble != "silent":
                self._unread += reply

    def read(self) -> bytes:
        data, self._unread = self._unread, b""
        return data

    def discard_unsent(self) -> None:
        """Nothing waits: each write is taken at once."""

    def close(self) -> None:
        self._parser, self._unread = frames.Parser(), b""

    def _answer(self, frame: Frame | None) -> Frame:
        if frame is None:
            return Frame(0, Command.GENERAL_ERROR, bytes((Result.BAD_CRC_OR_LENGTH,)))
        result, more = Result.SUCCESS, b""
        match frame.command:
            case Command.LL_INIT:
                self.powered = True
            case Command.LL_STOP:
                self.powered = False
                self.stops_s.append(self._clock())
            case Command.LL_CHANNEL_CONFIG:
                result, more = self._stimulate(frame.payload)
            case Command.GET_DEVICE_ID:
                more = commands.TWIN_ID
            case Command.GET_BATTERY_STATUS:
                more = bytes((100,)) + (8200).to_bytes(2)
            case Command.GET_STIM_STATUS:
                more = bytes((Status.LOW_LEVEL if self.powered else Status.IDLE, 0))
            case _:
                return Frame(frame.packet, Command.UNKNOWN_CMD, bytes((Result.UNKNOWN_COMMAND,)))
        if self.trouble == "error result":
            result = Result.INTERNAL_TIME_OUT
        return Frame(frame.packet, frame.command + 1, bytes((result,)) + more)

    def _stimulate(self, payload: bytes) -> tuple[Result, bytes]:
        if not payload or len(payload) != 5 + 4 * (payload[0] & 0x0F):
            return Result.BAD_PARAMETER, b"\0"
        if not self.powered:
            return Result.NOT_INITIALISED, b"\0"
        pulse = LoggedPulse(self._clock(), *commands.decode_points(payload))
        self.pulses.append(pulse)
        self.pulse_count += 1
        self.on_pulse(pulse)
        if self.trouble == "electrode error":
            return Result.ELECTRODE_ERROR, bytes((pulse.channel,))
        return Result.SUCCESS, b"\0"


class TwinServer(Worker):
    """The twin on a loopback socket, which pyserial opens by `url` on every platform."""

    def __init__(self, twin: StimulatorTwin, port: int = 0) -> None:
        super().__init__("stimulator twin")
        self._twin = twin
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(
                f"Port {port} is taken, perhaps by another `simulate`. End that one, "
                "or choose another port in stimulator.port."
            ) from error
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self.start()

    def work(self) -> None:
        if select.select([self._listener], [], [], 0.05)[0]:
            with self._listener.accept()[0] as host, suppress(ConnectionError):
                host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._serve(host)
            self._twin.close()

    def _serve(self, host: socket.socket) -> None:
        while not self.closing.is_set() and self._twin.trouble != "unplugged":
            if select.select([host], [], [], 0.05)[0]:
                if not (data := host.recv(4096)):
                    return
                self._twin.write(data)
                host.sendall(self._twin.read())

    def release(self) -> None:
        self._listener.close()
