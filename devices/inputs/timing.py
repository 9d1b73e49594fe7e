"""What is wrong with a stream's timing, in words that name the clock and the remedy."""

import math

import numpy as np

from bci.signals import Floats

RATE_TOLERANCE = 0.02  # tells 500 Hz from 512, and 250 from 256
STRETCH_S = 0.5


class Arrivals:
    """How the delay from stamp to arrival has moved since the stream was opened."""

    def __init__(self) -> None:
        self.last_s = -math.inf
        self._first_s = self._first_lag_s = self._stretch_s = math.nan
        self._lag_s, self._least_lag_s, self._largest_step_s, self._count = 0.0, math.inf, 0.0, 0

    def add(self, arrived_s: float, lag_s: float, count: int) -> None:
        self.last_s = arrived_s
        if math.isnan(self._first_lag_s):
            self._first_s = self._stretch_s = arrived_s
            self._first_lag_s = self._lag_s = lag_s
            return
        self._count += count
        self._least_lag_s = min(self._least_lag_s, lag_s)
        if arrived_s - self._stretch_s >= STRETCH_S:
            self._largest_step_s = max(self._largest_step_s, abs(self._least_lag_s - self._lag_s))
            self._stretch_s, self._lag_s, self._least_lag_s = arrived_s, self._least_lag_s, math.inf

    @property
    def drift(self) -> float:
        """Seconds lost each second; 0 where the delay is steady, or has changed in one jump."""
        change_s = self._lag_s - self._first_lag_s
        crept = abs(change_s) > max(0.1, 1.5 * self._largest_step_s)
        return change_s / (self._stretch_s - self._first_s) if crept else 0.0

    @property
    def rate_hz(self) -> float:
        return self._count / (self.last_s - self._first_s)


def clock_problem(
    lag_s: float, arrivals: Arrivals, rate_hz: float, clock: str, section: str
) -> str:
    """For a stream whose samples arrive `lag_s` after their stamps, which is too far off."""
    remedy = f'set {section}.clock = "arrival"'
    if not math.isfinite(lag_s):
        return f"its stamps are not numbers. Restart its program, or {remedy}"
    off = f"{abs(lag_s):.2f} s {'behind' if lag_s > 0 else 'ahead of'} {clock}"
    if drift := arrivals.drift:
        if not math.isclose(arrivals.rate_hz, rate_hz, rel_tol=0.1):
            return _wrong_rate(rate_hz, arrivals.rate_hz)
        return (
            f"its stamps drift by {abs(drift) * 1000:.3g} ms a second, and are now {off}. "
            f"To stamp the samples as they come, {remedy}"
        )
    if lag_s < 0:
        return f"its stamps have jumped, and are {off}. Restart its program, or {remedy}"
    return (
        f"its stamps are {off}, so each decision would come too late. Shorten the "
        f"buffer of its program; or, if the samples are new and only their stamps wrong, {remedy}"
    )


def rate_problem(times_s: Floats, rate_hz: float, gap_s: float) -> str:
    """Whether the stamps bear out the stated rate. Gaps are left out, and bursts allowed for."""
    steps_s = np.diff(times_s)
    within = np.abs(steps_s) <= gap_s
    if (~within).sum() > 1 or (span_s := steps_s[within].sum()) < 1.5:
        return ""
    sent_hz, burst_s = within.sum() / span_s, 2 * np.abs(steps_s[within]).max() - 2 / rate_hz
    tolerance = RATE_TOLERANCE + max(burst_s, 0) / span_s
    return _wrong_rate(rate_hz, sent_hz) if abs(sent_hz / rate_hz - 1) > tolerance else ""


def jump_problem(times_s: Floats, rate_hz: float, gap_s: float) -> str:
    """Each jump starts the filters again, so with many of them no window ever fills."""
    jumps_s = np.abs(np.diff(times_s))
    if len(jumps := np.flatnonzero(jumps_s > gap_s)) <= 1:
        return ""
    # liblsl spaces a chunk's stamps by the stated rate, so a wrong rate shows between the chunks.
    if len(jumps) > 2 and (span_s := times_s[jumps[-1]] - times_s[jumps[0]]) > 0:
        sent_hz = (jumps[-1] - jumps[0]) / span_s
        if not math.isclose(sent_hz, rate_hz, rel_tol=0.25):
            return _wrong_rate(rate_hz, sent_hz)
    return (
        f"its stamps keep jumping, by up to {jumps_s.max() * 1000:.0f} ms. Move the amplifier "
        "closer to its receiver; if no samples are lost, raise eeg.gap_ms"
    )


def _wrong_rate(stated_hz: float, sent_hz: float) -> str:
    return (
        f"it states {stated_hz:g} Hz and sends {sent_hz:.0f} samples a second. Set the same rate "
        "on the amplifier and in its program; if they agree, mend the link that loses samples"
    )
