"""From stamped samples to the filtered window that ends at a given time.

Samples wait, unfiltered, until a window needs them. So the result does not depend on how they
were chunked, and a therapy can still discard what was pushed ahead of it.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from bci.decoding.filters import Filter
from bci.decoding.kernel import kernel
from bci.signals import Floats, Samples

EEG_FLAT_S = 0.1  # a channel that holds one value this long is loose or railed

_STRAY_S = 1.0  # a stamp this far ahead of the next one is wrong

# Why the filters last started again; the kernels pass these around by position.
_CAUSES = ("filling", "gap", "NaN", "flat", "therapy")
GAP, NAN, FLAT, THERAPY = 1, 2, 3, 4


class Windows(ABC):
    """What the two modalities share: the queue, the filter, and the last `length` samples."""

    def __init__(self, band_filter: Filter, channels: int, length: int) -> None:
        self._filter, self._length = band_filter, length
        self._times_s: list[Floats] = [np.empty(0)]
        self._samples: list[Samples] = [np.empty((0, channels), np.float32)]
        self._latest_s = self._resume_s = -math.inf
        self._level: Floats | None = None
        self._window = np.empty((0, 0, 0))
        self._cause = _CAUSES[0]
        self.lost: dict[int, str] = {}  # channels that are being done without, and why

    def push(self, times_s: Floats, samples: Samples) -> None:
        """Queue a copy of (n,) times and (n, channels) samples."""
        if samples.shape != (len(times_s), self._samples[0].shape[1]):
            raise ValueError(f"{len(times_s)} times came with samples of shape {samples.shape}")
        self._times_s.append(np.array(times_s, np.float64))
        self._samples.append(np.array(samples, np.float32, order="C"))
        self._latest_s = _latest(self._times_s[-1], self._latest_s)

    def discard_until(self, resume_s: float) -> None:
        """Forget the past, and ignore every sample stamped before `resume_s`."""
        self._resume_s = resume_s
        self._restart(THERAPY)

    def at(self, end_s: float) -> Floats | str:
        """The (bands, channels, samples) window, or why there is none. Ask in order of time."""
        if len(self._times_s) > 1:
            self._times_s = [np.concatenate(self._times_s)]
            self._samples = [np.concatenate(self._samples)]
        used, block, cause, fresh = self._take(self._times_s[0], self._samples[0], end_s)
        self._times_s[0], self._samples[0] = self._times_s[0][used:], self._samples[0][used:]
        if cause:
            self._restart(cause)
        if len(block):
            self._extend(block)
        if not fresh:
            return "missing"
        return self._window if self._window.shape[2] == self._length else self._cause

    @property
    @abstractmethod
    def complete_s(self) -> float:
        """No later sample can change a window that ends by this time."""

    @abstractmethod
    def _take(
        self, times_s: Floats, samples: Samples, end_s: float
    ) -> tuple[int, Floats, int, bool]:
        """Samples used, the clean run at their end, what broke it, and if it reaches `end_s`."""

    def _restart(self, cause: int) -> None:
        self._cause, self._level, self._window = _CAUSES[cause], None, np.empty((0, 0, 0))

    def _extend(self, block: Floats) -> None:
        if self._level is None:  # offsets reach 100 mV, and a step that size would ring for long
            self._level = block[0].copy()
            self._filter.reset()
        filtered = self._filter(block - self._level)
        if (lacking := self._length - len(block)) > 0 and self._window.size:
            filtered = np.concatenate((self._window[:, :, -lacking:], filtered), axis=2)
        self._window = np.ascontiguousarray(filtered[:, :, -self._length :])


class EegWindows(Windows):
    """A window's last sample is the first one stamped within a period of its end.

    Up to `spare` channels may be flat or NaN at once without restarting the filters.
    """

    def __init__(
        self, band_filter: Filter, channels: int, rate_hz: float, window_s: float, gap_s: float,
        spare: int = 0,
    ) -> None:  # fmt: skip
        super().__init__(band_filter, channels, round(window_s * rate_hz))
        self._reach_s = 1.001 / rate_hz  # a period, and some slack for rounding
        self._gap_s = max(gap_s, 1.5 / rate_hz)
        self._flat_count = round(EEG_FLAT_S * rate_hz)
        self._clock_s = -math.inf
        self._spare = spare
        # For each channel: its last value, how often that came, and its last finite value.
        self._held = np.zeros((3, channels))
        self._faults = np.zeros(channels, np.intp)

    @property
    def dead(self) -> dict[int, str]:
        """The channels that were flat or NaN in the samples that the last window added."""
        return {i: _CAUSES[fault] for i, fault in enumerate(self._faults.tolist()) if fault}

    @property
    def complete_s(self) -> float:
        return self._latest_s + self._reach_s

    def _take(
        self, times_s: Floats, samples: Samples, end_s: float
    ) -> tuple[int, Floats, int, bool]:
        used, first, cause, self._clock_s = _scan_eeg(
            times_s, samples, self._held, self._faults, self._clock_s, end_s,
            self._reach_s, self._gap_s, self._resume_s, self._flat_count, self._spare,
        )  # fmt: skip
        block = samples[first:used].astype(np.float64)
        return used, block, cause, self._clock_s + self._reach_s >= end_s


@kernel
def peak_to_peak(window: Floats) -> Floats:
    """For each band and channel; `np.ptp` takes several times as long on a window."""
    swings = np.empty(window.shape[:2])
    for band in range(window.shape[0]):
        for channel in range(window.shape[1]):
            low = high = window[band, channel, 0]
            for value in window[band, channel]:
                low, high = min(low, value), max(high, value)
            swings[band, channel] = high - low
    return swings


@kernel
def _latest(times_s: Floats, latest_s: float) -> float:
    """The latest stamp, unless those after it show it to be a stray."""
    for time_s in times_s:
        if np.isfinite(time_s) and not 0 <= latest_s - time_s <= _STRAY_S:
            latest_s = time_s
    return latest_s


@kernel
def is_stray(times_s: Floats, i: int) -> bool:
    """Such a stamp would otherwise hold up the queue until its time came."""
    ahead = i + 1 < len(times_s) and times_s[i] - times_s[i + 1] > _STRAY_S
    return ahead or not np.isfinite(times_s[i])


@kernel
def _scan_eeg(
    times_s: Floats, samples: Samples, held: Floats, faults: NDArray[np.intp], clock_s: float,
    end_s: float, reach_s: float, gap_s: float, resume_s: float, flat_count: int, spare: int,
) -> tuple[int, int, int, float]:  # fmt: skip
    """Walk up to `end_s`. The clock is the latest stamp so far, since stamps may step back."""
    used = first = cause = 0
    faults[:] = 0
    while used < len(times_s) and clock_s + reach_s < end_s:
        time_s = times_s[used]
        stamped = not is_stray(times_s, used)
        if stamped and time_s - clock_s > gap_s:
            if time_s >= end_s:
                break
            first, cause = used, GAP if clock_s > -np.inf else 0
        fault = failed = 0
        for channel in range(samples.shape[1]):
            value = samples[used, channel]
            held[1, channel] = held[1, channel] + 1 if value == held[0, channel] else 1
            held[0, channel] = value
            if not np.isfinite(value):
                faults[channel] = fault = NAN
                failed += 1
                samples[used, channel] = held[2, channel]  # NaN would stay in the filters
                continue
            held[2, channel] = value
            if held[1, channel] >= flat_count:
                faults[channel] = fault = FLAT
                failed += 1
        if failed <= spare:
            fault = 0
        if not stamped or clock_s - time_s > gap_s:
            fault = GAP
        elif time_s < resume_s:
            fault = THERAPY
            held[1] = 0
        used += 1
        if fault:
            first, cause = used, fault
        if stamped:
            clock_s = max(clock_s, time_s)
    return used, first, cause, clock_s
