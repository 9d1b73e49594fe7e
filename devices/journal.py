"""What happens in a session, kept for the window and for the recorder. No call waits."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from bci.records import record
from bci.records.record import Event
from bci.safety.ledger import Planned
from bci.signals import Marker
from bci.stimulation import Pulse
from devices.lsl_library import now_s
from devices.stimulators.sciencemode.frames import Frame

Row = tuple[str, float, str | Sequence[float]]  # stream, time, value


class Journal:
    """The recent past. Other threads append, so take `list(...)` of a deque before looping."""

    def __init__(self, clock: Callable[[], float] = now_s) -> None:
        self._clock = clock
        self.events: deque[Event] = deque(maxlen=2000)
        self.markers: deque[Marker] = deque(maxlen=20_000)
        self.pulses: deque[tuple[float, Pulse]] = deque(maxlen=6000)  # acknowledged ones
        self.unwritten: deque[Row] | None = None  # while a recorder runs
        # Each sees every row of the record, on the thread that made it, and must not block.
        self.observers: list[Callable[[str, float, str | Sequence[float]], None]] = []

    def row(self, stream: str, time_s: float, value: str | Sequence[float]) -> None:
        if (unwritten := self.unwritten) is not None:
            unwritten.append((stream, time_s, value))
        for observer in self.observers:
            observer(stream, time_s, value)

    def event(self, kind: str, text: str, **data: Any) -> None:
        event = Event(self._clock(), kind, text, data)
        self.events.append(event)
        self.row(record.EVENTS, event.time_s, event.dumps())

    def marker(self, marker: Marker) -> None:
        self.markers.append(marker)
        self.row(record.MARKERS, marker.time_s, marker.text)

    def pulse(self, sent_s: float, planned: Planned) -> None:
        self.pulses.append((sent_s, planned.pulse))
        self.row(record.PULSES, sent_s, (*planned.pulse, planned.time_s))

    def frame(self, frame: Frame, is_reply: bool, time_s: float) -> None:
        result = frame.payload[0] if is_reply and frame.payload else math.nan
        self.row(record.FRAMES, time_s, (is_reply, frame.packet, frame.command, result))
