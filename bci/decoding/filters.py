"""Causal filters that keep their state from block to block."""

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np
from scipy import fft

from bci.decoding.kernel import kernel
from bci.signals import Floats


class Filter(Protocol):
    def reset(self) -> None:
        """Forget every sample so far."""

    def __call__(self, block: Floats) -> Floats:
        """(samples, channels) in, (bands, channels, samples) out."""


@cache
def published_taps(rate_hz: float) -> Floats:
    """The paper's 3-40 Hz Hamming sinc (4 s long), turned to minimum phase.

    The magnitude response stays, and the delay at 10 Hz falls from 2 s to about 50 ms.
    """
    from scipy import signal

    linear = signal.firwin(2 * round(2 * rate_hz) + 1, (3, 40), pass_zero=False, fs=rate_hz)
    return np.asarray(signal.minimum_phase(linear, half=False))


class Fir:
    """One long FIR filter, by overlap-save."""

    def __init__(self, taps: Floats, channels: int) -> None:
        self._taps = taps
        self._past = np.zeros((channels, len(taps) - 1))
        self._response = np.empty(0, complex)

    def reset(self) -> None:
        self._past[:] = 0

    def __call__(self, block: Floats) -> Floats:
        channels, memory = self._past.shape
        end = memory + len(block)
        size = 2 * fft.next_fast_len((end + 1) // 2, real=True)
        if len(self._response) != size // 2 + 1:
            self._response = fft.rfft(self._taps, size)
        joined = np.zeros((channels, size))
        joined[:, :memory] = self._past
        joined[:, memory:end] = block.T
        self._past = joined[:, len(block) : end]
        spectrum = fft.rfft(joined)
        spectrum *= self._response
        return np.asarray(fft.irfft(spectrum, overwrite_x=True)[None, :, memory:end])


class Bank:
    """Parallel IIR filters, each of the same number of second-order sections."""

    def __init__(self, sections: Floats | Sequence[Floats], channels: int) -> None:
        # One lane for each band and channel, so that the compiler can vectorise across them.
        lanes = np.repeat(np.asarray(sections), channels, axis=0)
        self._sections = np.ascontiguousarray(lanes.transpose(1, 2, 0))
        self._state = np.zeros((len(self._sections), 2, len(lanes)))

    def reset(self) -> None:
        self._state[:] = 0

    def __call__(self, block: Floats) -> Floats:
        lanes = _run_sections(self._sections, self._state, block)
        return lanes.T.reshape(-1, block.shape[1], len(block))


@kernel
def _run_sections(sections: Floats, state: Floats, block: Floats) -> Floats:
    """Transposed direct form II, as `scipy.signal.sosfilt`."""
    count, channels = block.shape
    lanes = sections.shape[2]
    out = np.empty((count, lanes))
    for i in range(count):
        for first in range(0, lanes, channels):
            for channel in range(channels):
                out[i, first + channel] = block[i, channel]
    for k, section in enumerate(sections):
        # Copies cannot overlap, which is what lets the compiler vectorise the inner loop.
        b0, b1, b2 = section[0].copy(), section[1].copy(), section[2].copy()
        a1, a2 = section[4].copy(), section[5].copy()
        s0, s1 = state[k, 0].copy(), state[k, 1].copy()
        for i in range(count):
            for j in range(lanes):
                x = out[i, j]
                out[i, j] = y = b0[j] * x + s0[j]
                s0[j] = b1[j] * x - a1[j] * y + s1[j]
                s1[j] = b2[j] * x - a2[j] * y
        for j in range(lanes):
            state[k, 0, j], state[k, 1, j] = s0[j], s1[j]
    return out
