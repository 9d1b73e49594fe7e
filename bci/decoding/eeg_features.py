"""The ten published features of each EEG channel (Aurucci et al. 2023, table 2)."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from bci.decoding.complexity import higuchi_dimension, sample_entropy
from bci.decoding.kernel import kernel
from bci.signals import Floats

BANDS_HZ = ((4, 8), (8, 13), (13, 30), (30, 40), (0, 40))  # each up to, not including, its top
NAMES = (
    "theta power", "alpha power", "beta power", "gamma power", "total power", "peak frequency",
    "sample entropy", "spectral entropy", "Higuchi dimension", "RMS",
)  # fmt: skip


def eeg_features(window: Floats, rate_hz: float) -> Floats:
    """(channels, samples) in, (channels, features) out. Powers are in log uV^2."""
    size = max(1024, 1 << (window.shape[1] - 1).bit_length())
    features = _spectral(window, fft.rfft(_centred(window, size)), rate_hz)
    features[:, 6], features[:, 8] = sample_entropy(window), higuchi_dimension(window)
    return features


@kernel
def _centred(window: Floats, size: int) -> Floats:
    padded = np.zeros((len(window), size))
    for channel, x in enumerate(window):
        mean = x.mean()
        for i in range(len(x)):
            padded[channel, i] = x[i] - mean
    return padded


@kernel
def _spectral(window: Floats, spectra: NDArray[np.complex128], rate_hz: float) -> Floats:
    out = np.empty((len(window), len(NAMES)))
    size = 2 * (spectra.shape[1] - 1)
    bin_hz = rate_hz / size
    for channel in range(len(window)):
        x, spectrum = window[channel], spectra[channel]
        power = (spectrum.real**2 + spectrum.imag**2) * (2 / (size * len(x)))
        power[0] /= 2
        power[-1] /= 2
        for band, (low_hz, high_hz) in enumerate(BANDS_HZ):
            inside = power[int(np.ceil(low_hz / bin_hz)) : int(np.ceil(high_hz / bin_hz))]
            out[channel, band] = np.log(inside.sum())
        entropy = 0.0
        for share in power / power.sum():
            if share > 0:
                entropy -= share * np.log(share)
        out[channel, 5] = power.argmax() * bin_hz
        out[channel, 7] = entropy / np.log(len(power))
        out[channel, 9] = np.sqrt((x * x).mean())
    return out
