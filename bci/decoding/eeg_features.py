"""The ten published features of each EEG channel (Aurucci et al. 2023, table 2)."""

import numpy as np

from bci.decoding.complexity import higuchi_dimension, sample_entropy
from bci.decoding.filters import Spectra
from bci.decoding.kernel import summing_kernel
from bci.signals import Floats

BANDS_HZ = ((4, 8), (8, 13), (13, 30), (30, 40), (0, 40))  # each up to, not including, its top
NAMES = (
    "theta power", "alpha power", "beta power", "gamma power", "total power", "peak frequency",
    "sample entropy", "spectral entropy", "Higuchi dimension", "RMS",
)  # fmt: skip


def eeg_features(window: Floats, rate_hz: float) -> Floats:
    """(channels, samples) in, (channels, features) out. Powers are in log uV^2."""
    size = max(1024, 1 << (window.shape[1] - 1).bit_length())
    power = _power(np.fft.rfft(_centred(window, size)), window.shape[1])
    features = _spectral(window, power, np.log(power), rate_hz)
    features[:, 6], features[:, 8] = sample_entropy(window), higuchi_dimension(window)
    return features


@summing_kernel
def _centred(window: Floats, size: int) -> Floats:
    padded = np.zeros((len(window), size))
    for channel in range(len(window)):
        mean = window[channel].mean()
        for i in range(window.shape[1]):
            padded[channel, i] = window[channel, i] - mean
    return padded


@summing_kernel
def _power(spectra: Spectra, count: int) -> Floats:
    """One-sided, in uV^2 a bin, and never quite zero, so that it has a logarithm."""
    channels, bins = spectra.shape
    power, scale = np.empty((channels, bins)), 1 / ((bins - 1) * count)
    for channel in range(channels):
        for i in range(bins):
            value = spectra[channel, i]
            power[channel, i] = (value.real * value.real + value.imag * value.imag) * scale + 1e-100
        power[channel, 0] /= 2
        power[channel, -1] /= 2
    return power


@summing_kernel
def _spectral(window: Floats, power: Floats, log_power: Floats, rate_hz: float) -> Floats:
    out, bins = np.empty((len(window), len(NAMES))), power.shape[1]
    bin_hz = rate_hz / (2 * bins - 2)
    for channel in range(len(window)):
        for band, (low_hz, high_hz) in enumerate(BANDS_HZ):
            inside = power[channel, int(np.ceil(low_hz / bin_hz)) : int(np.ceil(high_hz / bin_hz))]
            out[channel, band] = np.log(inside.sum())
        total = weighted = squares = 0.0
        for i in range(bins):
            total += power[channel, i]
            weighted += power[channel, i] * log_power[channel, i]
        for i in range(window.shape[1]):
            squares += window[channel, i] ** 2
        out[channel, 5] = power[channel].argmax() * bin_hz
        out[channel, 7] = (np.log(total) - weighted / total) / np.log(bins)
        out[channel, 9] = np.sqrt(squares / window.shape[1])
    return out
