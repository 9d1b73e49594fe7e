"""From a sender's timestamps to this computer's clock."""

import math
import time
from collections.abc import Callable

import numpy as np

from bci.signals import Floats
from devices.lsl_library import now_s

LSL, UNIX, OWN, ARRIVAL = "LSL's clock", "Unix time", "its own clock", "the time of arrival"
JITTER_S = 0.25  # stamps may step back, or run ahead, by this much
FOREIGN_S = 60.0  # no buffer is this long, so such stamps are from another clock
UPDATE_S = 1.0
# What one update may follow. Slowly upwards, so that a growing delay is not taken for drift.
FOLLOWED_S = (-0.05, 0.002)


class SenderClock:
    """The offset to add to a sender's stamps. The first chunk shows which clock made them.

    `lsl_offset_s` is LSL's measurement for another computer, and None for this one. Stamps from
    any clock but LSL's are tied to their quickest arrivals, which also follows that clock's drift.
    """

    def __init__(self, lsl_offset_s: Callable[[], float] | None = None) -> None:
        self.name = LSL
        self._is_local = lsl_offset_s is None
        self._base_s = lsl_offset_s or (lambda: 0.0)
        self._offset_s = self._followed_s = 0.0
        self._updated_s, self._least_lag_s = -math.inf, math.inf

    def offset_s(self, newest_s: float, arrived_s: float) -> float:
        """For a chunk whose last stamp is `newest_s`."""
        if not math.isfinite(newest_s):
            return self._offset_s
        if self._updated_s == -math.inf:
            self._recognise(newest_s, arrived_s)
        else:
            self._least_lag_s = min(self._least_lag_s, arrived_s - newest_s - self._offset_s)
        if arrived_s - self._updated_s >= UPDATE_S:
            # Anything larger is a stall or a jump, which must show.
            if self.name != LSL and -1 < self._least_lag_s < JITTER_S:
                self._followed_s += float(np.clip(self._least_lag_s, *FOLLOWED_S))
            self._offset_s = self._base_s() + self._followed_s
            self._updated_s, self._least_lag_s = arrived_s, math.inf
        return self._offset_s

    def _recognise(self, newest_s: float, arrived_s: float) -> None:
        def explains(offset_s: float) -> bool:
            return -JITTER_S < arrived_s - newest_s - offset_s < FOREIGN_S

        if explains(self._base_s()):
            return
        self.name = UNIX if abs(newest_s - time.time()) < 24 * 3600 else OWN
        if self._is_local and explains(_unix_offset_s()):  # known exactly, so a delay shows
            self._base_s = _unix_offset_s
        else:
            self._base_s = lambda: arrived_s - newest_s


def _unix_offset_s() -> float:
    """The least of three, since the thread may be held up between reading the two clocks."""
    return min(-time.time() + now_s() for _ in range(3))


def counted_back(arrived_s: float, count: int, rate_hz: float, previous_s: float) -> Floats:
    """Stamps for samples that came together: the last is new, and none precedes `previous_s`."""
    period_s = min(1 / rate_hz, max(arrived_s - previous_s, 0) / count)
    return arrived_s - period_s * np.arange(count - 1, -1, -1, dtype=np.float64)
