"""What every signal source has: a ring buffer, and a judgement of its timestamps."""

import threading
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bci.ports import LATE_S, STALE_S
from bci.sensing.ring import RingBuffer
from bci.signals import Floats, Samples
from devices.inputs import clocks, timing
from devices.inputs.clocks import JITTER_S, SenderClock
from devices.lsl_library import now_s
from devices.worker import Worker

BUFFER_S = 60.0
JUMPS_OVER_S, RATE_OVER_S = 2.0, 10.0  # how far back each is judged


class Link(NamedTuple):
    """The state of a connection, for people."""

    ok: bool
    text: str


class Source(Worker):
    """Samples whose stamps cannot be true go to `off_clock`: recorded, but never decoded.

    `gap_s` is the longest step between stamps that the decoder bears. It is given for EEG, whose
    filters count on an even and true rate. Skin conductance may come as it likes.
    """

    def __init__(
        self, name: str, channels: tuple[str, ...], rate_hz: float, unit: str, gap_s: float = 0
    ) -> None:
        super().__init__(name)
        self.channels, self.rate_hz, self._gap_s = channels, rate_hz, gap_s
        self.read_as = unit  # what the samples were scaled from
        self.lags_s: deque[float] = deque([0.0], maxlen=10)  # of the last chunks, on arrival
        capacity = round(BUFFER_S * max(rate_hz, 50))
        self.ring = RingBuffer(capacity, len(channels))  # on this computer's clock
        self.off_clock = RingBuffer(capacity, len(channels))
        self._sent_s, self._offsets_s = RingBuffer(capacity, 0), RingBuffer(capacity, 0)
        self.arrived = threading.Event()
        self.newest_s = -np.inf
        self.trouble = ""  # why nothing comes, where that is known
        self.use_clock(SenderClock())

    def use_clock(self, clock: SenderClock | None) -> None:
        """Start afresh with a sender. With None, its samples are stamped as they come."""
        self._clock, self._arrivals = clock, timing.Arrivals()

    def receive(self, sent_s: Floats, samples: Samples) -> None:
        """Take a chunk that has just arrived, with the stamps that its sender gave it."""
        if self._clock is None:
            times_s = clocks.counted_back(now_s(), len(samples), self.rate_hz, self.newest_s)
            self.accept(times_s, samples)
        else:
            self.accept(sent_s, samples, self._clock.offset_s(float(sent_s[-1]), now_s()))

    def accept(self, sent_s: Floats, samples: Samples, offset_s: float = 0.0) -> None:
        """Take a chunk whose stamps are on this computer's clock once `offset_s` is added."""
        arrived_s, times_s = now_s(), sent_s + offset_s
        ahead_s = times_s - arrived_s
        plausible = (ahead_s > -BUFFER_S) & (ahead_s < JITTER_S)
        reached_s = np.maximum.accumulate(np.where(plausible, times_s, -np.inf))
        good = plausible & (times_s > np.maximum(reached_s, self.newest_s) - JITTER_S)
        self.keep(sent_s[good], samples[good], offset_s)
        self.newest_s = max(self.newest_s, float(reached_s[-1]))
        self.lags_s.append(-float(ahead_s[-1]))
        self._arrivals.add(arrived_s, -float(ahead_s[-1]), len(times_s))
        self.trouble = ""
        if not good.all():
            self.off_clock.write(times_s[~good], samples[~good])
        self.arrived.set()

    def keep(self, sent_s: Floats, samples: Samples, offset_s: float = 0.0) -> None:
        """Put samples in the ring without judging their stamps, as simulated time needs."""
        self._sent_s.write(sent_s, samples[:, :0])
        self._offsets_s.write(np.full(len(samples), offset_s), samples[:, :0])
        self.ring.write(sent_s + offset_s, samples)

    def as_sent(self, position: int) -> Iterator[tuple[float, Floats, Samples]]:
        """The ring from that position on, in runs of one clock offset, with the sender's stamps."""
        samples = self.ring.since(position)[1]
        sent_s, offsets_s = (
            ring.since(position)[0][: len(samples)] for ring in (self._sent_s, self._offsets_s)
        )
        if len(samples):
            for run in np.split(np.arange(len(samples)), np.flatnonzero(np.diff(offsets_s)) + 1):
                yield float(offsets_s[run[0]]), sent_s[run], samples[run]

    @property
    def fresh(self) -> bool:
        """By timestamps, because after a stall old data arrives as if it were new."""
        return self._is_recent(self.newest_s)

    def _is_recent(self, time_s: float) -> bool:
        return now_s() - time_s < STALE_S + 2 / self.rate_hz

    def problem(self) -> str:
        """Why this signal cannot be decoded in time, with the remedy; or ""."""
        if not self.fresh and (self.trouble or not self._is_recent(self._arrivals.last_s)):
            return self.trouble or "no samples arrive. Check the sensor and its program"
        lags_s = self.lags_s.copy()
        if not self.fresh or min(lags_s) > LATE_S:
            clock = self._clock.name if self._clock else clocks.ARRIVAL
            clock = "this computer's clock" if clock == clocks.OWN else clock
            section = "eeg" if self._gap_s else "sc"
            return timing.clock_problem(lags_s[-1], self._arrivals, self.rate_hz, clock, section)
        if not self._gap_s:
            return ""
        sent_s = self._sent_s.latest(round(RATE_OVER_S * self.rate_hz))[0]
        recent_s = sent_s[-round(JUMPS_OVER_S * self.rate_hz) :]
        return timing.jump_problem(recent_s, self.rate_hz, self._gap_s) or timing.rate_problem(
            sent_s, self.rate_hz, self._gap_s
        )

    def link(self) -> Link:
        if problem := self.problem():
            return Link(False, problem)
        clock = self._clock.name if self._clock else clocks.ARRIVAL
        stamps = "" if clock == clocks.LSL else f", stamped by {clock}"
        return Link(True, f"{self.name}, {self.rate_hz:g} Hz{stamps}")
