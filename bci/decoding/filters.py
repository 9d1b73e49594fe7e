"""Causal filters that keep their state from block to block."""

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from bci.decoding.kernel import kernel, summing_kernel
from bci.signals import Floats

Spectra = NDArray[np.complex128]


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
    """One long FIR filter, by uniformly partitioned overlap-save.

    The taps and the input are cut into parts of one length. A finished part's spectrum is kept,
    so a step transforms only its new samples, and not the filter's whole memory.
    """

    def __init__(self, taps: Floats, channels: int) -> None:
        self._part = part = 1 << (len(taps) // 8).bit_length()
        parts = np.pad(taps, (0, -len(taps) % part)).reshape(-1, part)
        responses = np.fft.rfft(parts, 2 * part)
        # Real and imaginary parts lie apart, which vectorises better than complex numbers do.
        self._responses = np.stack((responses.real, responses.imag), axis=1)
        self._spectra = np.zeros((channels, len(parts), 2, part + 1))  # a ring for each channel
        self._frame = np.zeros((channels, 2 * part))  # the last finished part, and the open one
        self._count = 0

    def reset(self) -> None:
        self._spectra[:], self._frame[:], self._count = 0, 0, 0

    def __call__(self, block: Floats) -> Floats:
        done, filled = divmod(self._count, self._part)
        self._count += len(block)
        spectra = np.fft.rfft(_frames(self._frame, filled, block))
        _multiply(spectra, self._spectra, self._responses, done)
        return _join(np.fft.irfft(spectra), filled, len(block))


@kernel
def _frames(frame: Floats, filled: int, block: Floats) -> Floats:
    """Add `block` to `frame`, and return a copy of that for each part that it touches."""
    channels, part = len(frame), frame.shape[1] // 2
    frames = np.empty(((filled + len(block) - 1) // part + 1, channels, 2 * part))
    for k in range(len(frames)):
        first = k * part - filled  # where this part starts in the block
        for channel in range(channels):
            row, copy = frame[channel], frames[k, channel]
            for i in range(max(first, 0), min(first + part, len(block))):
                row[part + i - first] = block[i, channel]
            for i in range(2 * part):
                copy[i] = row[i]
            if first + part <= len(block):
                for i in range(part):
                    row[i], row[part + i] = copy[part + i], 0
    return frames


@summing_kernel
def _multiply(spectra: Spectra, rings: Floats, responses: Floats, done: int) -> None:
    """Turn the input's spectra into the output's, and keep the input's in the rings."""
    bins, parts = spectra.shape[2], len(responses)
    real, imaginary = np.empty(bins), np.empty(bins)
    for c in range(len(rings)):
        for k in range(len(spectra)):
            now = (done + k) % parts
            for i in range(bins):
                rings[c, now, 0, i] = spectra[k, c, i].real
                rings[c, now, 1, i] = spectra[k, c, i].imag
                real[i] = imaginary[i] = 0
            for age in range(parts):
                x, h = rings[c, (now - age) % parts], responses[age]
                for i in range(bins):  # two loops, since the compiler will not vectorise one
                    real[i] += x[0, i] * h[0, i] - x[1, i] * h[1, i]
                for i in range(bins):
                    imaginary[i] += x[0, i] * h[1, i] + x[1, i] * h[0, i]
            for i in range(bins):
                spectra[k, c, i] = complex(real[i], imaginary[i])


@kernel
def _join(frames: Floats, filled: int, count: int) -> Floats:
    """The new samples, from the second halves of the filtered frames."""
    channels, part = frames.shape[1], frames.shape[2] // 2
    out = np.empty((1, channels, count))
    for k in range(len(frames)):
        first = k * part - filled
        for channel in range(channels):
            for i in range(max(first, 0), min(first + part, count)):
                out[0, channel, i] = frames[k, channel, part + i - first]
    return out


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
