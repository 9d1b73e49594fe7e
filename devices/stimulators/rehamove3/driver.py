"""The RehaMove3 in low-level mode, where each pulse needs a command of its own.

Mid level would go on for 2 s after the host's last word; low level stops with the host.
"""

import time
from collections.abc import Callable
from contextlib import suppress

from bci.stimulation import Identity, Pulse, StimulatorError
from devices.stimulators.rehamove3 import commands, frames
from devices.stimulators.rehamove3.commands import Command, Result, Status
from devices.stimulators.rehamove3.frames import Frame
from devices.stimulators.rehamove3.port import Port

REPLY_TIMEOUT_S = 0.5
KEEP_ALIVE_S = 0.5  # so that a silent device is noticed between trains too
_BY_HAND = "Switch it off by hand, and check its cable."


class RehaMove3:
    """A `Stimulator`. `on_frame(frame, is_reply)` sees all that is sent and received."""

    def __init__(
        self,
        open_port: Callable[[], Port],
        on_frame: Callable[[Frame, bool], None] = lambda frame, is_reply: None,
    ) -> None:
        self._open_port, self._on_frame = open_port, on_frame
        self._port: Port | None = None
        self._parser = frames.Parser()
        self._awaited: dict[tuple[int, int], float] = {}  # (packet, reply command): when asked
        self._unanswered: dict[int, tuple[int, int]] = {}  # each channel's last pulse
        self._packet, self._sent_s, self._powered = 0, 0.0, False

    def connect(self) -> Identity:
        self.close()
        self._port, self._parser = self._open_port(), frames.Parser()
        try:
            status = self._ask(Command.GET_STIM_STATUS, reply_bytes=1)[0]
            if status != Status.IDLE:  # left on by a program that died
                self._ask(Command.LL_STOP if status == Status.LOW_LEVEL else Command.ML_STOP)
            device_id = self._ask(Command.GET_DEVICE_ID, reply_bytes=10)[:10]
            battery = self._ask(Command.GET_BATTERY_STATUS, reply_bytes=1)[0]
        except StimulatorError:
            self.close()
            raise
        name = device_id.decode("ascii", "replace")
        return Identity(f"RehaMove3 {name}, battery {battery}%", device_id == commands.TWIN_ID)

    def power_on(self) -> None:
        try:
            self._ask(Command.LL_INIT, b"\0")
        finally:
            self._powered = True  # with no answer, it may be on all the same

    def pulse(self, pulse: Pulse) -> bool:
        # One at a time: pulses that waited in a stalled line would come out as a burst.
        self._unanswered = {n: key for n, key in self._unanswered.items() if key in self._awaited}
        if pulse.channel in self._unanswered:
            return False
        payload = commands.encode_points(pulse.channel, commands.biphasic(pulse))
        self._unanswered[pulse.channel] = self._send(Command.LL_CHANNEL_CONFIG, payload)
        return True

    def poll(self) -> None:
        self._receive()
        if not self._awaited and time.monotonic() - self._sent_s > KEEP_ALIVE_S:
            self._send(Command.GET_STIM_STATUS)

    def power_off(self) -> None:
        """Until the device has confirmed it, each call tries again."""
        stopping = any(command == Command.LL_STOP + 1 for _, command in self._awaited)
        if self._port is not None and self._powered and not stopping:
            self._port.discard_unsent()
            self._awaited.clear()  # what was discarded gets no reply
            self._send(Command.LL_STOP)

    def close(self) -> None:
        with suppress(StimulatorError):
            self.power_off()
            while self._port is not None and self._awaited:  # let the stop get through
                self._receive()
                time.sleep(0.001)
        if self._port is not None:
            self._port.close()
        self._port, self._powered = None, False  # `connect` asks the device itself
        self._awaited.clear()

    def _send(self, command: Command, payload: bytes = b"") -> tuple[int, int]:
        assert self._port is not None
        self._packet = (self._packet + 1) % frames.PACKET_NUMBERS
        frame = Frame(self._packet, command, payload)
        try:
            self._port.write(frames.encode(frame))
        except OSError as error:
            raise StimulatorError(
                f"The stimulator takes no commands ({error}). {_BY_HAND}"
            ) from error
        self._on_frame(frame, False)
        reply = (frame.packet, command + 1)
        self._awaited[reply] = self._sent_s = time.monotonic()
        return reply

    def _ask(self, command: Command, payload: bytes = b"", reply_bytes: int = 0) -> bytes:
        awaited = self._send(command, payload)
        while (reply := self._receive().get(awaited)) is None:
            time.sleep(0.001)
        if len(reply) < reply_bytes:
            raise StimulatorError("The stimulator's reply is too short. Is it a RehaMove3?")
        return reply

    def _receive(self) -> dict[tuple[int, int], bytes]:
        try:
            return self._read_replies()
        except StimulatorError:
            self._awaited.clear()  # so that a stop which may have been lost is sent again
            raise

    def _read_replies(self) -> dict[tuple[int, int], bytes]:
        assert self._port is not None
        now_s = time.monotonic()  # before reading, so that our own delay is not the device's
        try:
            received = self._parser.feed(self._port.read())
        except OSError as error:
            raise StimulatorError(f"The stimulator is gone ({error}). {_BY_HAND}") from error
        replies = {}
        for frame in received:
            if frame is None:
                raise StimulatorError("The stimulator sent a damaged frame. Check its cable.")
            self._on_frame(frame, True)
            unasked = frame.command in (Command.GENERAL_ERROR, Command.UNKNOWN_CMD)
            if unasked or frame.payload[:1] != bytes((Result.SUCCESS,)):
                error_text = commands.describe_error(frame.payload)
                raise StimulatorError(f"The stimulator reports {error_text}.")
            if frame.command == Command.LL_STOP + 1:
                self._powered = False
            self._awaited.pop((frame.packet, frame.command), None)
            replies[frame.packet, frame.command] = frame.payload[1:]
        if any(now_s - asked_s > REPLY_TIMEOUT_S for asked_s in self._awaited.values()):
            raise StimulatorError(f"The stimulator does not answer. {_BY_HAND}")
        return replies
