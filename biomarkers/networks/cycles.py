"""When a stimulator was on, and at what rate, read from a channel that picks up its pulses."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from bci.errors import InputError
from bci.signals import Floats

RAMP_S = 5.0  # left out at both ends of a period
SLOWEST_HZ = 10.0
_STEP_S = 0.5
_CONTRAST = 3  # how many times louder the channel must be with the stimulator on


class Period(NamedTuple):
    state: str  # on or off
    start_s: float
    stop_s: float


def find_periods(trace: Floats, rate_hz: float) -> list[Period]:
    """The loud and the quiet stretches, less their ramps."""
    length = round(_STEP_S * rate_hz)
    steps = np.nan_to_num(trace[: len(trace) // length * length]).reshape(-1, length)
    # The median is over a few heartbeats, which an electrode on the back also sees.
    size = ndimage.median_filter(signal.detrend(steps).std(axis=1), 7)
    quiet, loud = np.percentile(size, [10, 90])
    if loud <= _CONTRAST * quiet:
        raise InputError(
            "Its stimulation channel shows no on and off cycles. "
            "Give --stimulation a channel that picks up the pulses."
        )
    on = size > np.sqrt(max(quiet, loud / 100) * loud)
    edges = [0, *(np.flatnonzero(np.diff(on)) + 1).tolist(), len(on)]
    step_s = length / rate_hz
    periods = [
        Period("on" if on[first] else "off", first * step_s + RAMP_S, last * step_s - RAMP_S)
        for first, last in pairwise(edges)
    ]
    return [period for period in periods if period.stop_s > period.start_s]


def pulse_rate_hz(trace: Floats, rate_hz: float, periods: list[Period]) -> float | None:
    """The lowest spectral line that is there only while the stimulator is on.

    For bursts that is the rate of the bursts. None if there is no line.
    """
    length = round(8 * rate_hz)
    spectra: dict[str, list[Floats]] = {"on": [], "off": []}
    for state, start_s, stop_s in periods:
        part = np.nan_to_num(trace[round(start_s * rate_hz) : round(stop_s * rate_hz)])
        if len(part) >= length:
            hz, density = signal.welch(part, rate_hz, nperseg=length)
            spectra[state].append(density)
    if not all(spectra.values()):
        return None
    on, off = (np.mean(spectra[state], axis=0) for state in ("on", "off"))
    floor = np.maximum(np.maximum(off, ndimage.median_filter(on, 17)), 1e-6 * on.max())
    peaks = signal.find_peaks(on, height=20 * floor)[0]
    if not len(peaks):
        return None
    near = slice(peaks[0] - 1, peaks[0] + 2)
    found_hz = round(float(np.average(hz[near], weights=on[near])), 2)
    if found_hz < SLOWEST_HZ - 0.1:
        raise InputError(
            f"It is stimulated at {found_hz:g} Hz. Under {SLOWEST_HZ:g} Hz, notches at the "
            "harmonics would leave too little of the spectrum."
        )
    return found_hz
