"""The stimulators' twins: each speaks the real frames, logs its pulses, and fails on request."""

import math
import select
import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import entry_points
from typing import Literal, NamedTuple

from bci.errors import InputError
from devices.stimulators.sciencemode import commands, frames
from devices.stimulators.sciencemode.commands import Command, Point, Result, Status
from devices.stimulators.sciencemode.frames import Frame
from devices.worker import Worker

TWINS_GROUP = "pain_bci.twins"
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


class Habits(NamedTuple):
    """How a device and its line fall short of the ideal."""

    latency_s: float = 0.0  # the USB bridge passes replies on only so often
    switching_s: float = 0.0  # for init and stop, during which other commands wait
    lose_every: int = 0  # one frame in so many is lost, in whichever direction


IDEAL, FROM_THE_FACTORY = Habits(), Habits(latency_s=0.016, switching_s=0.04)


class StimulatorTwin:
    """A RehaMove3's side of the protocol. It is also a `Port`, for runs in simulated time."""

    REAL_HABITS = FROM_THE_FACTORY

    def __init__(self, clock: Callable[[], float], habits: Habits = IDEAL) -> None:
        self._clock, self._parser, self.habits = clock, frames.Parser(), habits
        self._commands: deque[tuple[float, Frame | None]] = deque()  # with when each is done
        self._replies: deque[tuple[float, bytes]] = deque()  # with when each reaches the host
        self._frame_count = 0
        self.powered, self.init_payload, self.battery_percent = False, b"", 100
        self.trouble: Trouble | None = None
        self.stops_to_lose = 0.0  # the next so many never arrive
        self.pulse_count = 0
        self.pulses: deque[LoggedPulse] = deque(maxlen=100_000)
        self.stops_s: deque[float] = deque(maxlen=10_000)  # when each stop frame came
        self.on_pulse: Callable[[LoggedPulse], None] = lambda pulse: None

    def write(self, data: bytes) -> None:
        for frame in self._parser.feed(data):
            command = frame.command if frame else None
            if command == Command.LL_STOP and self.stops_to_lose:
                self.stops_to_lose -= 1
            elif not self._lost():
                if command == Command.LL_STOP:
                    self.stops_s.append(self._clock())
                done_s = max(self._clock(), self._commands[-1][0] if self._commands else -math.inf)
                switching = command in (Command.LL_INIT, Command.LL_STOP)
                self._commands.append((done_s + switching * self.habits.switching_s, frame))
        self._carry_out()

    def read(self) -> bytes:
        self._carry_out()
        data = b""
        while self._replies and self._replies[0][0] <= self._clock():
            data += self._replies.popleft()[1]
        return data

    def discard_unsent(self) -> None:
        """Nothing waits: each write is taken at once."""

    def close(self) -> None:
        self._parser = frames.Parser()
        self._replies.clear()

    @property
    def idle_s(self) -> float:
        """How long until `read` has something to do."""
        due_s = [queue[0][0] for queue in (self._commands, self._replies) if queue]
        return max(0, min(due_s, default=math.inf) - self._clock())

    def _lost(self) -> bool:
        self._frame_count += 1
        return bool(self.habits.lose_every) and self._frame_count % self.habits.lose_every == 0

    def _carry_out(self) -> None:
        while self._commands and self._commands[0][0] <= self._clock():
            done_s, frame = self._commands.popleft()
            reply = frames.encode(self._answer(frame))
            if self.trouble == "bad CRC":
                reply = reply[:8] + bytes((reply[8] ^ 1,)) + reply[9:]
            if latency_s := self.habits.latency_s:
                done_s += latency_s - done_s % latency_s
            if self.trouble != "silent" and not self._lost():
                self._replies.append((done_s, reply))

    def _answer(self, frame: Frame | None) -> Frame:
        if frame is None:
            return Frame(0, Command.GENERAL_ERROR, bytes((Result.BAD_CRC_OR_LENGTH,)))
        result, more = Result.SUCCESS, b""
        match frame.command:
            case Command.LL_INIT:
                self.powered, self.init_payload = True, frame.payload
            case Command.LL_STOP:
                self.powered = False
            case Command.LL_CHANNEL_CONFIG:
                result, more = self._stimulate(frame.payload)
            case Command.GET_DEVICE_ID:
                more = commands.TWIN_ID
            case Command.GET_BATTERY_STATUS:
                more = bytes((self.battery_percent,)) + (8200).to_bytes(2)
            case Command.GET_STIM_STATUS:
                more = bytes((Status.LOW_LEVEL, 6) if self.powered else (Status.IDLE, 1))  # 150 V
            case _:
                return _unknown(frame)
        if self.trouble == "error result":
            result = Result.INTERNAL_TIME_OUT
        return Frame(frame.packet, frame.command + 1, bytes((result,)) + more)

    def _stimulate(self, payload: bytes) -> tuple[Result, bytes]:
        if not payload or len(payload) != 5 + 4 * (payload[0] & 0x0F):
            return Result.BAD_PARAMETER, b"\0"
        if not self.powered:
            return Result.NOT_INITIALISED, b"\0"
        pulse = LoggedPulse(self._clock(), *commands.decode_points(payload))
        if self.trouble in ("electrode error", "error result"):  # the pulse is withheld
            return Result.ELECTRODE_ERROR, bytes((pulse.channel,))
        self.pulses.append(pulse)
        self.pulse_count += 1
        self.on_pulse(pulse)
        return Result.SUCCESS, b"\0"


class P24Twin(StimulatorTwin):
    """A P24's side. It measures nothing, since our driver asks for no measurement."""

    REAL_HABITS = Habits(latency_s=0.001, switching_s=0.04)  # USB's own frames, and no bridge

    def _answer(self, frame: Frame | None) -> Frame:
        if frame and frame.command == Command.GET_BATTERY_STATUS:
            return _unknown(frame)
        if frame and frame.command == Command.GET_EXTENDED_VERSION:
            firmware, protocol, no_hash = (1, 0, 0), (4, 0, 0), bytes(6)
            payload = bytes((Result.SUCCESS, *firmware, *protocol)) + no_hash
            return Frame(frame.packet, frame.command + 1, payload)
        return super()._answer(frame)

    def _stimulate(self, payload: bytes) -> tuple[Result, bytes]:
        connector, lead = divmod(commands.decode_points(payload or b"\0")[0], 4)
        return super()._stimulate(payload)[0], bytes((connector << 4 | lead, 0))


def twin_for(kind: str, clock: Callable[[], float]) -> StimulatorTwin:
    """With its device's habits. A lab's driver can bring its own class, by an entry point."""
    twins: dict[str, type[StimulatorTwin]] = {"rehamove3": StimulatorTwin, "p24": P24Twin}
    offered = entry_points(group=TWINS_GROUP)
    if kind not in twins and kind not in offered.names:
        known = ", ".join(sorted({*twins, *offered.names}))
        raise InputError(f"stimulator.kind {kind!r} has no simulated twin. Choose from: {known}.")
    twin_class = twins.get(kind) or offered[kind].load()
    return twin_class(clock, twin_class.REAL_HABITS)


def _unknown(frame: Frame) -> Frame:
    return Frame(frame.packet, Command.UNKNOWN_CMD, bytes((Result.UNKNOWN_COMMAND,)))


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
        self._twin.read()  # a stop is carried out even if its sender has gone
        if select.select([self._listener], [], [], min(0.05, self._twin.idle_s))[0]:
            with self._listener.accept()[0] as host, suppress(ConnectionError):
                host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._serve(host)
            self._twin.close()

    def _serve(self, host: socket.socket) -> None:
        while not self.closing.is_set() and self._twin.trouble != "unplugged":
            if select.select([host], [], [], min(0.05, self._twin.idle_s))[0]:
                if not (data := host.recv(4096)):
                    return
                self._twin.write(data)
            if replies := self._twin.read():
                host.sendall(replies)

    def release(self) -> None:
        self._listener.close()
