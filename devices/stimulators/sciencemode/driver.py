"""A ScienceMode device in low-level mode, where each pulse needs a command of its own.

Mid level would go on for 2 s after the host's last word; low level stops with the host.
"""

import math
import statistics
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from bci.settings.outputs import StimulatorSettings
from bci.stimulation import Health, Identity, Pulse, Receipt, StimulatorError, channel_name
from devices.stimulators.sciencemode import commands
from devices.stimulators.sciencemode.commands import Command, Status
from devices.stimulators.sciencemode.frames import Frame
from devices.stimulators.sciencemode.line import OVERTAKEN_S, Line
from devices.stimulators.sciencemode.port import Port

KEEP_ALIVE_S = 0.5  # so that a silent device is noticed between trains too
AGAIN_S = 0.1  # until a request is repeated; init and stop take the device 40 ms
GIVE_UP_S = 1.0
FAST_LINE_S = 0.003  # a round trip with the latency timer at 1 ms
MOST_LOST_IN_A_ROW = 5  # pulses on one channel


class ScienceMode(ABC):
    """A `ConfirmingStimulator`. `on_frame(frame, is_reply)` sees all that is sent and received."""

    CHANNELS = 4

    def __init__(
        self,
        open_port: Callable[[], Port],
        on_frame: Callable[[Frame, bool], None] = lambda frame, is_reply: None,
        settings: StimulatorSettings | None = None,
        clock: Callable[[], float] = time.perf_counter,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._open_port, self._on_frame = open_port, on_frame
        self._settings, self._clock, self._sleep = settings or StimulatorSettings(), clock, sleep
        self._line: Line | None = None
        self._replies: dict[int, bytes] = {}  # the latest to each command
        self._receipts: list[Receipt] = []
        self._lost_in_a_row: Counter[int] = Counter()
        self._round_trip_s, self._stop_sent_s, self.powered = 0.0, -math.inf, False

    @abstractmethod
    def _identify(self) -> Identity: ...

    @abstractmethod
    def _init_payload(self) -> bytes: ...

    def _pulse_payload(self, pulse: Pulse) -> bytes:
        return commands.encode_points(pulse.channel, commands.biphasic(pulse), self.CHANNELS)

    def _warnings(self) -> tuple[str, ...]:
        return ()

    def connect(self) -> Identity:
        self._hang_up()
        listeners = (self._on_frame, self._on_reply, self._on_receipt)
        self._line = Line(self._open_port(), self._clock, *listeners)
        try:
            status = self._ask(Command.GET_STIM_STATUS, reply_bytes=1)[0]
            self.powered = status != Status.IDLE
            if self.powered:  # left on by a program that died
                self._ask(Command.LL_STOP if status == Status.LOW_LEVEL else Command.ML_STOP)
            return self._identify()
        except StimulatorError:
            if not self.powered:  # or the line stays open, for the stop to be repeated
                self._hang_up()
            raise

    def measure(self) -> Health:
        warnings, trips_s = self._warnings(), []
        for _ in range(5):  # each waits out a whole period of the latency timer
            asked_s = self._clock()
            self._ask(Command.GET_STIM_STATUS)
            trips_s.append(self._clock() - asked_s)
        self._round_trip_s = statistics.median(trips_s)
        highest_hz = self._most_unanswered / (self._round_trip_s + 0.002)  # some jitter
        return Health(self._round_trip_s, highest_hz, warnings)

    @property
    def _most_unanswered(self) -> int:
        """On a channel. Few, since pulses that waited in a stalled line come out as a burst."""
        return 1 if self._round_trip_s < FAST_LINE_S else 2

    def power_on(self) -> None:
        try:
            self._ask(Command.LL_INIT, self._init_payload())
        finally:
            assert self._line is not None
            self._line.forget()  # the answer to an earlier stop says nothing of this one
            self._lost_in_a_row.clear()
            self.powered, self._stop_sent_s = True, -math.inf  # unanswered, it may be on too

    def pulse(self, pulse: Pulse) -> bool:
        assert self._line is not None
        channels = [request.channel for request in self._line.awaited.values()]
        if channels.count(pulse.channel) >= self._most_unanswered:
            return False
        self._line.send(Command.LL_CHANNEL_CONFIG, self._pulse_payload(pulse), pulse.channel)
        return True

    def receipts(self) -> list[Receipt]:
        receipts, self._receipts = self._receipts, []
        return receipts

    def poll(self) -> None:
        if (line := self._line) is None:
            return
        line.receive()
        for channel, lost in self._lost_in_a_row.items():
            if lost >= MOST_LOST_IN_A_ROW:
                raise StimulatorError(
                    f"The stimulator confirms no pulse on {channel_name(channel)}. Restart it."
                )
        # While an answer is overdue, the answer to a question shows that the line is not stalled.
        pause_s = self._round_trip_s + 1.2 * OVERTAKEN_S if line.awaited else KEEP_ALIVE_S
        if self._clock() - line.sent_s > pause_s and self._stop_sent_s == -math.inf:
            line.send(Command.GET_STIM_STATUS)

    def power_off(self) -> None:
        """Until the device has confirmed it, calls repeat the stop, ten times a second."""
        if self._line and self.powered and self._clock() - self._stop_sent_s > AGAIN_S:
            self._line.port.discard_unsent()
            self._line.send(Command.LL_STOP)
            self._stop_sent_s = self._clock()

    def close(self) -> None:
        end_s = self._clock() + GIVE_UP_S
        while self._line and self.powered and self._clock() < end_s:
            with suppress(StimulatorError):
                self.power_off()
            self._sleep(0.001)
            with suppress(StimulatorError):
                self._line.receive()
        self._hang_up()

    def _hang_up(self) -> None:
        if self._line is not None:
            self._line.forget()
            self._line.port.close()
        self._line, self._stop_sent_s = None, -math.inf
        self._lost_in_a_row.clear()

    def _ask(self, command: int, payload: bytes = b"", reply_bytes: int = 0) -> bytes:
        """For requests that do no harm when they are repeated."""
        assert self._line is not None
        self._replies.pop(command, None)
        end_s, again_s = self._clock() + GIVE_UP_S, -math.inf
        while True:
            if (now_s := self._clock()) > again_s:
                self._line.send(command, payload)
                again_s = now_s + AGAIN_S + self._round_trip_s
            self._line.receive()
            if (reply := self._replies.get(command)) is not None:
                break
            if now_s > end_s:
                raise StimulatorError("The stimulator does not answer as it should. Restart it.")
            self._sleep(0.0005)
        if len(reply) < reply_bytes:
            raise StimulatorError("The stimulator's reply is too short. Check stimulator.kind.")
        return reply

    def _on_reply(self, command: int, payload: bytes) -> None:
        self._replies[command] = payload
        if command in (Command.LL_STOP, Command.ML_STOP):
            self.powered, self._stop_sent_s = False, -math.inf

    def _on_receipt(self, receipt: Receipt) -> None:
        self._receipts.append(receipt)
        lost = self._lost_in_a_row
        lost[receipt.channel] = 0 if receipt.acknowledged else lost[receipt.channel] + 1
