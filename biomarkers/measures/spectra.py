"""Welch spectra, band power, the alpha peak, and the aperiodic part under the rhythms."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from bci.signals import Floats
from biomarkers.measures.bands import Band

APERIODIC_HZ = (2, 40)  # clear of drift and of the mains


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


class Aperiodic(NamedTuple):
    """The line log10(density) = offset - exponent * log10(Hz)."""

    offset: float
    exponent: float
    r_squared: float  # of specparam's whole model, with its peaks

    def above(self, frequencies_hz: Floats, density: Floats, band: Band) -> float:
        """The rhythms' power: how far the band lies above the line on average, in log10 units."""
        low_hz, high_hz = max(band.low_hz, APERIODIC_HZ[0]), min(band.high_hz, APERIODIC_HZ[1])
        inside = (frequencies_hz >= low_hz) & (frequencies_hz < high_hz)
        line = self.offset - self.exponent * np.log10(frequencies_hz[inside])
        return float(np.mean(np.log10(density[inside]) - line))


def fit_aperiodic(frequencies_hz: Floats, density: Floats) -> Aperiodic:
    """By specparam (Donoghue et al. 2020), without a knee. NaN where it finds no fit."""
    from specparam import SpectralModel  # slow to import

    inside = (frequencies_hz >= APERIODIC_HZ[0]) & (frequencies_hz <= APERIODIC_HZ[1])
    if not (density[inside] > 0).all():
        return Aperiodic(np.nan, np.nan, np.nan)
    model = SpectralModel(
        peak_width_limits=(1, 8), max_n_peaks=6, min_peak_height=0.1, verbose=False
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of single peaks; `r_squared` tells how the whole fits
        model.fit(frequencies_hz[inside], density[inside])
    if not model.results.has_model:
        return Aperiodic(np.nan, np.nan, np.nan)
    offset, exponent = model.get_params("aperiodic")
    return Aperiodic(offset, exponent, model.results.metrics.results["gof_rsquared"])
