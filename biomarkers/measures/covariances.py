"""What the `riemann` classifier and the artefact controls are given of a recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from bci.signals import Floats
from biomarkers.cohort.cache import Measured
from biomarkers.cohort.preprocessing import Preset, Segments, clean
from biomarkers.measures.bands import Band, band_pass
from biomarkers.measures.epochs import BANDS

COVARIANCE_BANDS = BANDS[1:]
MOST_CHANNELS = 32  # features grow with the square of the channels
MUSCLE, BLINKS = Band("muscle", 45, 75), Band("blinks", 0.5, 3)
EYES = ("Fp1", "Fp2")


def _covariances(signals: Floats, rate_hz: float, band: Band, segments: Segments) -> Floats:
    """Shrunk, since a reference and each interpolated channel leave a direction with no power.

    The fewer independent samples a segment holds for each channel, the more it is shrunk.
    """
    parts = segments.each(band_pass(signals, rate_hz, band))
    found = np.array([part @ part.T for part in parts]) / segments.length
    samples = 2 * (band.high_hz - band.low_hz) * segments.length / rate_hz
    share = min(0.3, 1e-3 + 0.05 * (len(signals) / samples) ** 2)
    power = np.trace(found, axis1=1, axis2=2)[:, None, None] / len(signals)
    return np.asarray(found + share * power * np.eye(len(signals)))


def covariance_arrays(
    signals: Floats, names: Sequence[str], rate_hz: float, segments: Segments
) -> dict[str, NDArray[Any]]:
    """`covariances` is (segments, bands, channels, channels), over `covariance_channels`.

    `muscle` and `blinks` are log powers by channel, and have no columns where they cannot be had.
    """

    def log_power(rows: Sequence[int], band: Band) -> Floats:
        band = band._replace(high_hz=min(band.high_hz, 0.49 * rate_hz))
        if not rows or band.high_hz < band.low_hz + 2:
            return np.zeros((len(segments.starts), 0))
        parts = segments.each(band_pass(signals[list(rows)], rate_hz, band))
        return np.log([part.var(axis=1) for part in parts])

    rows = np.unique(np.linspace(0, len(names) - 1, MOST_CHANNELS).round().astype(int)).tolist()
    bands = [band for band in COVARIANCE_BANDS if band.high_hz < rate_hz / 2]
    each = [_covariances(signals[rows], rate_hz, band, segments) for band in bands]
    eyes = [names.index(name) for name in EYES if set(EYES) <= set(names)]
    return {
        "covariances": np.stack(each, axis=1).astype(np.float32),
        "covariance_channels": np.take(names, rows),
        "muscle": log_power(rows, MUSCLE),
        "blinks": log_power(eyes, BLINKS),
    }


@dataclass(frozen=True)
class Covariances:
    """A file's `covariance_arrays`, over segments cut end to end."""

    preset: Preset
    channels: tuple[str, ...]

    def __call__(self, raw: mne.io.BaseRaw) -> Measured:
        cleaned = clean(raw, self.preset)
        cleaned.pick([name for name in self.channels if name in cleaned.channels])
        arrays = covariance_arrays(
            cleaned.data, cleaned.channels, cleaned.rate_hz, cleaned.segments()
        )
        return cleaned.measured(**arrays)
