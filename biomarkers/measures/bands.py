"""Frequency bands, and filtering to one."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from bci.signals import Floats

Analytic = NDArray[np.complex128]


class Band(NamedTuple):
    name: str
    low_hz: float
    high_hz: float

    def __str__(self) -> str:
        return f"{self.name} ({self.low_hz:g}-{self.high_hz:g} Hz)"


THETA = Band("theta", 4, 8)
BETA = Band("beta", 13, 30)
GAMMA = Band("gamma", 30, 75)
LOW_GAMMA = Band("low_gamma", 30, 45)  # what a file at 128 Hz has of it
SIX_BANDS = (
    Band("delta", 0.5, 4), THETA, Band("low_alpha", 8, 10), Band("high_alpha", 10, 13), BETA, GAMMA,
)  # fmt: skip


def below_nyquist(bands: Iterable[Band], rate_hz: float, notices: list[str]) -> list[Band]:
    """The bands that this rate holds whole; each of the others adds a notice."""
    kept = []
    for band in bands:
        if band.high_hz < rate_hz / 2:
            kept.append(band)
        else:
            notices.append(f"Left out {band}: the Nyquist frequency is {rate_hz / 2:g} Hz.")
    return kept


def band_pass(data: Floats, rate_hz: float, band: Band) -> Floats:
    """Zero-phase, along the last axis. Filter whole recordings where you can, then cut."""
    sections = signal.butter(4, (band.low_hz, band.high_hz), "bandpass", fs=rate_hz, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, data))


def analytic(data: Floats, rate_hz: float, band: Band) -> Analytic:
    """The band's Hilbert transform: its angle is the phase, its modulus the envelope."""
    length = data.shape[-1]
    whole = signal.hilbert(band_pass(data, rate_hz, band), fft.next_fast_len(length))
    return np.asarray(whole[..., :length])
