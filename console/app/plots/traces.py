"""Signals as they are drawn. The decoder never sees any of this."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from bci.sensing.ring import RingBuffer
from bci.signals import Floats, Samples
from bci.treatment.therapy import Wave

EEG_SPAN_S = 8.0
BAND_HZ = (1.0, 40.0)
DRAWN_RATE_HZ = 100  # at least; about a point a pixel
GAP_S = 0.25


def masked(times_s: Floats, samples: Samples, waves: Iterable[Wave]) -> Samples:
    """A copy with NaN for the length of each wave, where an artefact would betray the current."""
    hidden: NDArray[np.bool_] = np.zeros(len(times_s), bool)
    for wave in waves:
        hidden |= (wave.start_s <= times_s) & (times_s <= wave.end_s)
    return np.where(hidden[:, None], np.float32("nan"), samples)


class EegTraces:
    """The last seconds of EEG, band-passed and thinned as they arrive."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        self._channels, self._every = channels, max(1, int(rate_hz // DRAWN_RATE_HZ))
        high_hz = min(BAND_HZ[1], 0.4 * rate_hz)
        self.band_hz = min(BAND_HZ[0], high_hz / 2), high_hz
        high_pass = signal.butter(2, self.band_hz[0], "high", fs=rate_hz, output="sos")
        # Steep, because mains and the pulse rate lie just above, and would fill the lanes.
        low_pass = signal.ellip(6, 0.5, 45, high_hz, fs=rate_hz, output="sos")
        self._sections = np.vstack([high_pass, low_pass])
        self._length = math.ceil(EEG_SPAN_S * rate_hz / self._every)
        self.clear()

    def clear(self) -> None:
        self._ring, self._count = RingBuffer(self._length, self._channels), 0
        self._state = np.zeros((len(self._sections), 2, self._channels))
        self._last, self._level = np.full((1, self._channels), np.nan), np.zeros(self._channels)

    def push(self, times_s: Floats, samples_uv: Samples) -> None:
        if not len(times_s):
            return
        values = np.where(np.isfinite(samples_uv), samples_uv, np.nan)
        # Summing the differences drops the offset and joins the ends of a missing stretch,
        # so that neither rings in the filter.
        rises = np.nan_to_num(np.diff(values, axis=0, prepend=self._last))
        joined = self._level + rises.cumsum(axis=0)
        self._last, self._level = values[-1:].astype(float), joined[-1]
        filtered, self._state = signal.sosfilt(self._sections, joined, axis=0, zi=self._state)
        filtered[np.isnan(values)] = np.nan
        kept = slice(-self._count % self._every, None, self._every)
        self._ring.write(times_s[kept], filtered[kept])
        self._count += len(times_s)

    def latest(self) -> tuple[Floats, Samples]:
        """NaN marks what is missing, and a gap in time."""
        times_s, samples_uv = self._ring.latest(self._length)
        samples_uv[1:][np.abs(np.diff(times_s)) > GAP_S] = np.nan
        return times_s, samples_uv
