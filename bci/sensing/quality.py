"""Which EEG channels cannot be trusted, and why."""

from collections.abc import Sequence

import numpy as np

from bci.signals import Samples

WINDOW_S = 2.0
FLAT_UV = 0.5  # peak to peak; even a shorted amplifier input shows more
RAILED_SHARE = 0.1  # of the samples, at the very highest or lowest value
MAINS_RMS_UV = 100.0
SWINGING_RMS_UV = 200.0  # about a straight line; a blink stays under half of it
MAINS_HZ = (50, 60)


def bad_channels(samples_uv: Samples, rate_hz: float, channels: Sequence[str]) -> dict[str, str]:
    """The cause for each bad channel, from raw samples of shape (n, channels)."""
    finite = np.isfinite(samples_uv)
    values = np.where(finite, samples_uv, 0).astype(np.float64)
    high, low = values.max(axis=0), values.min(axis=0)
    causes = {
        "NaN": ~finite.all(axis=0),
        "flat": high - low < FLAT_UV,
        "mains": _mains_rms_uv(values, rate_hz) > MAINS_RMS_UV,
        "railed": ((values == high) | (values == low)).mean(axis=0) > RAILED_SHARE,
        "swinging": _detrended_rms_uv(values) > SWINGING_RMS_UV,
    }
    found: dict[str, str] = {}
    for cause, affected in causes.items():
        for index in np.flatnonzero(affected).tolist():
            found.setdefault(channels[index], cause)
    return found


def _detrended_rms_uv(values: np.ndarray) -> np.ndarray:
    ramp, centred = np.linspace(-1, 1, len(values))[:, None], values - values.mean(axis=0)
    return np.asarray((centred - ramp * (ramp * centred).sum(axis=0) / (ramp**2).sum()).std(axis=0))


def _mains_rms_uv(values: np.ndarray, rate_hz: float) -> np.ndarray:
    taper = np.hanning(len(values) + 2)[1:-1, None]
    power = np.abs(np.fft.rfft((values - values.mean(axis=0)) * taper, axis=0)) ** 2
    frequencies_hz = np.fft.rfftfreq(len(values), 1 / rate_hz)
    near = (np.abs(frequencies_hz[:, None] - MAINS_HZ) <= 2).any(axis=1)
    return np.asarray(np.sqrt(2 * power[near].sum(axis=0) / (len(values) * (taper**2).sum())))


def complaint(bad: dict[str, str]) -> str:
    return f"Bad EEG ({describe(bad)}). Check those electrodes."


def describe(bad: dict[str, str]) -> str:
    """Such as `flat: C3, Cz; mains: C4`."""
    return "; ".join(
        f"{cause}: {', '.join(name for name in bad if bad[name] == cause)}"
        for cause in dict.fromkeys(bad.values())
    )
