"""What every signal source has: a ring buffer, and a judgement of its timestamps."""

import threading
from collections import deque
from typing import NamedTuple

import numpy as np

from bci.sensing.ring import RingBuffer
from bci.signals import Floats, Samples
from devices.lsl_library import now_s
from devices.worker import Worker

BUFFER_S = 60.0
STALE_S = 0.5
LATE_S = 0.3  # an older decision is dropped; shorter than the shortest approach of a wave
JITTER_S = 0.25  # stamps may step back, or run ahead, by this much


class Link(NamedTuple):
    """The state of a connection, for people."""

    ok: bool
    text: str


class Source(Worker):
    """Samples whose stamps cannot be true go to `off_clock`: recorded, but never decoded."""

    def __init__(self, name: str, channels: tuple[str, ...], rate_hz: float, unit: str) -> None:
        super().__init__(name)
        self.channels, self.rate_hz = channels, rate_hz
        self.read_as = unit  # what the samples were scaled from
        self.lags_s: deque[float] = deque([0.0], maxlen=10)  # of the last chunks, on arrival
        capacity = round(BUFFER_S * max(rate_hz, 50))
        self.ring = RingBuffer(capacity, len(channels))
        self.off_clock = RingBuffer(capacity, len(channels))
        self.arrived = threading.Event()
        self.newest_s = -np.inf
        self.trouble = ""  # why nothing comes, where that is known

    def accept(self, times_s: Floats, samples: Samples) -> None:
        ahead_s = times_s - now_s()
        plausible = (ahead_s > -BUFFER_S) & (ahead_s < JITTER_S)
        reached_s = np.maximum.accumulate(np.where(plausible, times_s, -np.inf))
        good = plausible & (times_s > np.maximum(reached_s, self.newest_s) - JITTER_S)
        self.ring.write(times_s[good], samples[good])
        self.newest_s = max(self.newest_s, float(reached_s[-1]))
        self.lags_s.append(-float(ahead_s[-1]))
        self.trouble = "" if good[-1] else f"its clock is off by {ahead_s[-1]:+.1f} s"
        if not good.all():
            self.off_clock.write(times_s[~good], samples[~good])
        self.arrived.set()

    @property
    def fresh(self) -> bool:
        """By timestamps, because after a stall old data arrives as if it were new."""
        return now_s() - self.newest_s < STALE_S + 2 / self.rate_hz

    def link(self) -> Link:
        if self.fresh:
            return Link(True, f"{self.name}, {self.rate_hz:g} Hz")
        return Link(False, self.trouble or "no fresh samples")
