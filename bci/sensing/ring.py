"""A preallocated, timestamped ring buffer: one writer, and readers that keep their own place."""

import threading

import numpy as np

from bci.errors import FaultError
from bci.signals import Floats, Samples


class RingBuffer:
    def __init__(self, capacity: int, channels: int) -> None:
        self._times_s = np.zeros(capacity)
        self._samples = np.zeros((capacity, channels), np.float32)
        self._lock = threading.Lock()
        self.count = 0  # of all samples ever written

    def write(self, times_s: Floats, samples: Samples) -> None:
        capacity = len(self._times_s)
        with self._lock:
            slots = np.arange(self.count, self.count + len(times_s))[-capacity:] % capacity
            self._times_s[slots], self._samples[slots] = times_s[-capacity:], samples[-capacity:]
            self.count += len(times_s)

    def since(self, position: int) -> tuple[Floats, Samples]:
        """A copy of every sample from that position on. It never skips any."""
        with self._lock:
            if (lost := self.count - position - len(self._times_s)) > 0:
                raise FaultError(f"{lost} samples were lost, because the computer fell behind.")
            return self._copy(position)

    def latest(self, count: int) -> tuple[Floats, Samples]:
        """A copy of the newest samples; fewer while there are not yet so many."""
        with self._lock:
            return self._copy(self.count - min(count, self.count, len(self._times_s)))

    def _copy(self, position: int) -> tuple[Floats, Samples]:
        slots = np.arange(position, self.count) % len(self._times_s)
        return self._times_s[slots], self._samples[slots]
