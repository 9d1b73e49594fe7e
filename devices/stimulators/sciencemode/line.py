"""Requests and their replies, on a line that is slow and may lose either."""

from collections.abc import Callable
from typing import NamedTuple

from bci.stimulation import Receipt, StimulatorError
from devices.stimulators.sciencemode import frames
from devices.stimulators.sciencemode.commands import Command, Result, describe_error
from devices.stimulators.sciencemode.frames import Frame
from devices.stimulators.sciencemode.port import Port

SILENT_S = 0.5
OVERTAKEN_S = 0.01  # a pulse is answered once it is over, so a later question may overtake it
_MEND = "Check its cable, and that it is switched on."


class Request(NamedTuple):
    command: int
    asked_s: float
    channel: int | None  # of a pulse


class Line:
    """A request counts as lost once the device has answered a later one."""

    def __init__(
        self,
        port: Port,
        clock: Callable[[], float],
        on_frame: Callable[[Frame, bool], None],
        on_reply: Callable[[int, bytes], None],
        on_receipt: Callable[[Receipt], None],
    ) -> None:
        self.port, self._clock = port, clock
        self._on_frame, self._on_reply, self._on_receipt = on_frame, on_reply, on_receipt
        self._parser, self._packet = frames.Parser(), 0
        self.awaited: dict[int, Request] = {}  # by packet number, oldest first
        self.sent_s = self._heard_s = clock()

    def send(self, command: int, payload: bytes = b"", channel: int | None = None) -> None:
        self._packet = (self._packet + 1) % frames.PACKET_NUMBERS
        frame = Frame(self._packet, command, payload)
        try:
            self.port.write(frames.encode(frame))
        except OSError as error:
            raise StimulatorError(f"The stimulator takes no commands ({error}). {_MEND}") from error
        self.sent_s = self._clock()
        self._on_frame(frame, False)
        if not self.awaited:
            self._heard_s = self.sent_s
        self._settle(frame.packet, False)  # its number has come round again
        self.awaited[frame.packet] = Request(command, self.sent_s, channel)

    def receive(self) -> None:
        """Take all that has come, and only then raise for the first thing that was wrong."""
        now_s = self._clock()  # before reading, so that our own delay is not the device's
        try:
            received = self._parser.feed(self.port.read())
        except OSError as error:
            raise StimulatorError(f"The stimulator is gone ({error}). {_MEND}") from error
        if received:
            self._heard_s = now_s
        if errors := [error for error in map(self._take, received) if error]:
            raise StimulatorError(errors[0])
        if self.awaited and now_s - self._heard_s > SILENT_S:
            self.forget()
            raise StimulatorError(f"The stimulator does not answer. {_MEND}")

    def forget(self) -> None:
        """Wait for no earlier request."""
        for packet in list(self.awaited):
            self._settle(packet, False)

    def _take(self, frame: Frame | None) -> str:
        if frame is None:
            return "The stimulator sent a damaged frame. Check its cable."
        self._on_frame(frame, True)
        unasked = frame.command in (Command.GENERAL_ERROR, Command.UNKNOWN_CMD)
        good = not unasked and frame.payload[:1] == bytes((Result.SUCCESS,))
        if (request := self.awaited.get(frame.packet)) and frame.command == request.command + 1:
            for packet, earlier in list(self.awaited.items()):
                if packet == frame.packet:
                    break
                same_channel = request.channel is not None and earlier.channel == request.channel
                if same_channel or earlier.asked_s < request.asked_s - OVERTAKEN_S:
                    self._settle(packet, False)
            self._settle(frame.packet, good)
            if good:
                self._on_reply(request.command, frame.payload[1:])
        return "" if good else f"The stimulator reports {describe_error(frame.payload)}."

    def _settle(self, packet: int, acknowledged: bool) -> None:
        if (request := self.awaited.pop(packet, None)) and request.channel is not None:
            self._on_receipt(Receipt(request.channel, acknowledged))
