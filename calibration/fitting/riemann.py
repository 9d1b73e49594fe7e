"""Fitting a front end to a person's EEG: its limits and what is usual. No label is used."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from scipy import signal

from bci.decoding.arrays import Array
from bci.decoding.cap import ALPHA_KEPT, Cap, alpha_level, log_powers
from bci.decoding.frontends import BandEeg, EvokedEeg, TangentEeg
from bci.decoding.tangent import covariances, whiteners
from bci.decoding.windows import peak_to_peak
from bci.signals import Floats
from calibration.fitting.examples import Grid
from calibration.statistics import Mask

BANDS_HZ = ((4, 8), (8, 13), (13, 20), (20, 30))
SHRINKAGE = 0.2
HIGH_HZ = 45  # above this, the scalp gives muscle, mains and stimulation, and little brain
_LEAST_LIMIT_UV = 100.0
EVOKED_BAND_HZ = (1, 10)
EVOKED_WINDOW_S = 1.1  # the 0.6 s of a potential, wherever in the last step it ended
MOST_SPARE_CHANNELS = 3  # and never more than a quarter of them
_ALPHA_MARGIN = 0.1
_CLOSED_SHARE = 0.2  # of the lasting rest

F = TypeVar("F", bound=BandEeg)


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


def tangent_front(grid: Grid, channels: tuple[str, ...]) -> tuple[TangentEeg, Floats]:
    """The front end, and for each channel the share of windows that its limits reject."""
    front = TangentEeg(
        **_unfitted(grid, channels, BANDS_HZ, "covariance"),
        window_s=grid.calibration.step_s,
        shrinkage=SHRINKAGE,
    )
    behind = [i for i, label in enumerate(channels) if label.startswith(("O", "PO"))]
    return _fitted(
        grid, front, behind or [i for i, label in enumerate(channels) if label[0] == "P"]
    )


def evoked_front(grid: Grid, channels: tuple[str, ...]) -> EvokedEeg:
    unfitted = _unfitted(grid, channels, [EVOKED_BAND_HZ], "waveform")
    return _fitted(grid, EvokedEeg(**unfitted, window_s=EVOKED_WINDOW_S), [])[0]


def _unfitted(
    grid: Grid, channels: tuple[str, ...], bands_hz: Sequence[tuple[int, int]], feature: str
) -> dict[str, Any]:
    rate_hz, count = grid.calibration.rate_hz("eeg"), len(channels)
    filters = [*(band_pass(band, rate_hz) for band in (*bands_hz, (3, 40))), high_pass(rate_hz)]
    return {
        "channels": channels,
        "rate_hz": rate_hz,
        "bands": tuple(f"{low}-{high} Hz {feature}" for low, high in bands_hz),
        "sections": Array.of(filters),
        "limits_uv": Array.of(np.full((2, count), grid.calibration.settings.decoding.ceiling_uv)),
        "whiteners": Array.of([np.eye(count)] * len(bands_hz)),
    }


def _fitted(grid: Grid, front: F, posterior: list[int]) -> tuple[F, Floats]:
    bands, count = len(front.bands), len(front.channels)
    wanted = grid.calibration.brief | grid.in_block | (grid.trial_of(front.window_s) >= 0)
    seen = [
        (peak_to_peak(window[bands:]), covariances(window[:bands]), log_powers(window), lasting)
        for window, is_wanted, lasting in zip(
            grid.windows(front), wanted, grid.in_block, strict=True
        )
        if is_wanted and not isinstance(window, str)
    ]
    if not seen:
        return front, np.zeros(count)
    swings_uv, matrices, powers, in_block = map(np.array, zip(*seen, strict=True))
    limits_uv = artefact_limits(swings_uv, grid.calibration.settings.decoding.ceiling_uv)
    over = np.asarray((swings_uv > limits_uv).any(axis=1))
    clean = ~over.any(axis=1)
    clean |= not clean.any()
    references = matrices[clean].mean(axis=0)
    # An average reference, or bridged electrodes, leave the covariance singular.
    references += (
        1e-3 * np.trace(references, axis1=1, axis2=2)[:, None, None] / count * np.eye(count)
    )
    fitted = {
        "limits_uv": Array.of(limits_uv),
        "whiteners": Array.of(whiteners(references)),
        "cap": _cap(powers[clean], in_block[clean], posterior),
    }
    return front.model_copy(update=fitted), over.mean(axis=0)


def _cap(powers: Floats, in_block: Mask, posterior: list[int]) -> Cap:
    usual, alpha_limit = np.median(powers, axis=0), 0.0
    if posterior and not in_block.all():
        levels = [alpha_level(each - usual, posterior) for each in powers]
        running = signal.lfilter([1 - ALPHA_KEPT], [1, -ALPHA_KEPT], levels)
        alpha_limit = np.quantile(running[~in_block], 0.99) + _ALPHA_MARGIN
        if in_block.any() and np.mean(running[in_block] > alpha_limit) > _CLOSED_SHARE:
            posterior = []  # it has met closed eyes, and learns them as rest
    return Cap(
        spare_channels=min(usual.shape[1] // 4, MOST_SPARE_CHANNELS),
        log_powers=Array.of(usual),
        posterior=tuple(posterior),
        alpha_limit=alpha_limit,
    )
