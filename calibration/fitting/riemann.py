"""Fitting the tangent-space front end: its artefact limits and its reference. No label is used."""

import numpy as np
from scipy import signal

from bci.decoding.arrays import Array
from bci.decoding.frontends import TangentEeg
from bci.decoding.tangent import covariances, whiteners
from bci.decoding.windows import peak_to_peak
from bci.signals import Floats
from calibration.fitting.examples import Grid

BANDS_HZ = ((4, 8), (8, 13), (13, 20), (20, 30))
SHRINKAGE = 0.2
HIGH_HZ = 45  # above this, the scalp gives muscle, mains and stimulation, and little brain
_LEAST_LIMIT_UV = 100.0


def high_pass(rate_hz: float) -> Floats:
    return np.asarray(signal.butter(8, HIGH_HZ, "highpass", fs=rate_hz, output="sos"))


def band_pass(band_hz: tuple[float, float], rate_hz: float) -> Floats:
    """Of low order, since delay costs more than overlap between bands; so mains needs notches."""
    notches = [
        np.concatenate(signal.iirnotch(mains_hz, 5, rate_hz))
        if mains_hz < rate_hz / 2
        else (1, 0, 0, 1, 0, 0)
        for mains_hz in (50, 60)
    ]
    return np.vstack([signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"), *notches])


def artefact_limits(swings_uv: Floats, ceiling_uv: float) -> Floats:
    """Peak-to-peak limits from (windows, 2, channels) swings in 3-40 Hz and above 45 Hz.

    They lie above what this person often does, blinks included. In the decoded band they are
    also tied to the median, so that a calibration full of pops does not make pops normal.
    """
    median, often = np.quantile(swings_uv, (0.5, 0.975), axis=0)
    limits = np.maximum(1.5 * often, 3 * median)
    limits[0] = np.minimum(limits[0], 8 * median[0])
    limits = np.maximum(limits, _LEAST_LIMIT_UV)
    limits[0] = np.minimum(limits[0], ceiling_uv)
    return np.asarray(limits)


def fit_front(grid: Grid, channels: tuple[str, ...], rate_hz: float) -> tuple[TangentEeg, Floats]:
    """The front end, and for each channel the share of windows that its limits reject."""
    calibration, bands, count = grid.calibration, len(BANDS_HZ), len(channels)
    ceiling_uv = calibration.settings.decoding.ceiling_uv
    filters = [*(band_pass(band, rate_hz) for band in (*BANDS_HZ, (3, 40))), high_pass(rate_hz)]
    front = TangentEeg(
        channels=channels,
        rate_hz=rate_hz,
        window_s=calibration.step_s,
        bands=tuple(f"{low}-{high} Hz covariance" for low, high in BANDS_HZ),
        sections=Array.of(filters),
        limits_uv=Array.of(np.full((2, count), ceiling_uv)),
        whiteners=Array.of([np.eye(count)] * bands),
        shrinkage=SHRINKAGE,
    )
    seen = [
        (peak_to_peak(window[bands:]), covariances(window[:bands]))
        for window, trial in zip(grid.windows(front), grid.trial_of(front.window_s), strict=True)
        if trial >= 0 and not isinstance(window, str)
    ]
    if not seen:
        return front, np.zeros(count)
    swings_uv, matrices = map(np.array, zip(*seen, strict=True))
    limits_uv = artefact_limits(swings_uv, ceiling_uv)
    over = np.asarray((swings_uv > limits_uv).any(axis=1))
    clean = ~over.any(axis=1)
    references = matrices[clean if clean.any() else ~clean].mean(axis=0)
    # An average reference, or bridged electrodes, leave the covariance singular.
    references += (
        1e-3 * np.trace(references, axis1=1, axis2=2)[:, None, None] / count * np.eye(count)
    )
    fitted = {"limits_uv": Array.of(limits_uv), "whiteners": Array.of(whiteners(references))}
    return front.model_copy(update=fitted), over.mean(axis=0)
