"""Welch spectra, band power and the alpha peak."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from bci.signals import Floats
from biomarkers.measures.bands import Band


def welch(data: Floats, rate_hz: float, window_s: float = 4.0) -> tuple[Floats, Floats]:
    """Frequencies, and power per hertz along the last axis: detrended, half-overlapping windows."""
    length = min(round(window_s * rate_hz), data.shape[-1])
    frequencies_hz, density = signal.welch(data, rate_hz, nperseg=length, detrend="linear")
    return frequencies_hz, density


def band_power(frequencies_hz: Floats, density: Floats, bands: Sequence[Band]) -> Floats:
    """The density summed over each band: (..., frequencies) to (..., bands)."""
    inside = [(frequencies_hz >= band.low_hz) & (frequencies_hz < band.high_hz) for band in bands]
    return np.asarray(density @ np.transpose(inside) * frequencies_hz[1])


def peak_alpha_hz(frequencies_hz: Floats, density: Floats) -> float:
    """The most prominent peak from 7 to 13 Hz, or NaN where none stands 1.5 times its base.

    The plain maximum would be the band's lower edge for anyone without an alpha rhythm.
    """
    near = (frequencies_hz >= 5) & (frequencies_hz <= 15)
    peaks, found = signal.find_peaks(np.log(density[near]), prominence=np.log(1.5))
    peaks_hz = frequencies_hz[near][peaks]
    inside = (peaks_hz >= 7) & (peaks_hz <= 13)
    if not inside.any():
        return np.nan
    return float(peaks_hz[inside][found["prominences"][inside].argmax()])
