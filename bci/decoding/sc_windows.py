"""Windows of skin conductance, on a grid of their own."""

import numpy as np

from bci.decoding.filters import Filter
from bci.decoding.kernel import kernel
from bci.decoding.windows import FLAT, GAP, NAN, THERAPY, Windows, is_stray
from bci.sensing.units import PLAUSIBLE_US
from bci.signals import Floats, Samples

SC_GRID_HZ = 10.0
SC_FLAT_S = 2.0  # slow and coarsely quantised, so it may rest on one value for a while


class ScWindows(Windows):
    """Skin conductance of any rate, held between samples and averaged onto a 10 Hz grid.

    Holding needs no later sample, so a window never waits for one.
    """

    def __init__(
        self, band_filter: Filter, rate_hz: float, window_s: float, start_s: float
    ) -> None:
        super().__init__(band_filter, 1, round(window_s * SC_GRID_HZ))
        self._start_s, self._bins = start_s, 0
        self._gap_s = max(1.0, 3 / rate_hz)  # phones send over Wi-Fi, in bursts
        self._held = np.array([np.nan, -np.inf, -np.inf])  # value, its stamp, its last change

    def push(self, times_s: Floats, samples: Samples) -> None:
        # A lifted electrode reads near zero, and its return would look like a response to pain.
        on_skin = (samples >= PLAUSIBLE_US[0]) & (samples <= PLAUSIBLE_US[1])
        super().push(times_s, np.where(on_skin, samples, np.float32("nan")))

    @property
    def complete_s(self) -> float:
        return self._latest_s

    def _take(
        self, times_s: Floats, samples: Samples, end_s: float
    ) -> tuple[int, Floats, int, bool]:
        done = self._bins
        self._bins = max(done, round((end_s - self._start_s) * SC_GRID_HZ))
        edges_s = self._start_s + np.arange(done, self._bins + 1) / SC_GRID_HZ
        used, block, cause = _bin_sc(
            times_s, samples, self._held, edges_s, self._gap_s, self._resume_s
        )
        return used, block, cause, bool(end_s - self._held[1] <= self._gap_s)


class ScLevelWindows(ScWindows):
    """For a low-pass filter: the window keeps the conductance's level."""

    def at(self, end_s: float) -> Floats | str:
        window = super().at(end_s)
        return window if isinstance(window, str) or self._level is None else window + self._level


@kernel
def _bin_sc(
    times_s: Floats, samples: Samples, held: Floats, edges_s: Floats, gap_s: float, resume_s: float
) -> tuple[int, Floats, int]:
    """The mean of the held signal between each pair of edges."""
    value, stamp_s, changed_s = held
    means = np.empty((len(edges_s) - 1, 1))
    used = first = cause = 0
    for k in range(len(means)):
        now_s, end_s, area = edges_s[k], edges_s[k + 1], 0.0
        fault = THERAPY if stamp_s < resume_s else 0
        while used < len(times_s):
            time_s, sample, stray = times_s[used], samples[used, 0], is_stray(times_s, used)
            if time_s >= end_s and not stray:
                break
            used += 1
            if stray or time_s < max(stamp_s - gap_s, resume_s):
                continue
            if time_s > now_s:
                area += value * (time_s - now_s)
                now_s = time_s
            if time_s - stamp_s > gap_s and not fault and stamp_s > -np.inf:
                fault = GAP
            if not np.isfinite(sample):
                fault, sample = NAN, np.nan
            if sample != value or stamp_s < resume_s:
                changed_s = time_s
            value, stamp_s = sample, max(stamp_s, time_s)
        means[k] = (area + value * (end_s - now_s)) / (end_s - edges_s[k])
        if not fault and stamp_s > -np.inf:
            if end_s - stamp_s > gap_s:
                fault = GAP
            elif end_s - changed_s >= SC_FLAT_S:
                fault = FLAT
        if fault or not np.isfinite(means[k, 0]):
            first, cause = k + 1, fault or cause
    held[0], held[1], held[2] = value, stamp_s, changed_s
    return used, means[first:], cause
