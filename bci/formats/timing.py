"""What time stamps say about a stream: its true rate, its bursts and its gaps.

Everything here works a block at a time, so that ten hours need no second copy of their stamps.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bci.signals import Floats

BLOCK = 1 << 16
RATE_TOLERANCE = 0.02
USUAL_RATES_HZ = (
    1, 2, 4, 5, 8, 10, 15, 16, 20, 25, 32, 50, 51.2, 64, 100, 102.4, 125, 128, 160, 200, 204.8,
    250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 4000, 4096, 5000,
)  # fmt: skip
FINER_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
UNIX_S = (9e8, 4e9)  # from 1998 to 2096
READ_AS = "its time stamps were read as {}, the only unit that fits."
SLOW_GAP_S = 1.0  # what counts as a gap in signals slower than EEG
LATEST_S = 1e13
BACKWARD_JUMP_S = 2.0  # a longer step back is a clock that was set, not jitter
LASTING_STEP_S = 0.08  # so is a shorter one, past this, that the next stamps do not make up for
BURST_S = 5.0  # stamps that arrive late have caught up after this long


class Gap(NamedTuple):
    after_s: float
    length_s: float  # negative where the clock went back


def blocks(values: Floats) -> Iterator[Floats]:
    return (values[start : start + BLOCK] for start in range(0, len(values), BLOCK))


def settle(
    times_s: Floats, samples: NDArray[Any], stated_hz: float
) -> tuple[Floats, NDArray[Any], float, list[str]]:
    """Usable times, their samples, the true rate, and what the user should hear of it."""
    notes = []
    if not all((np.abs(block) < LATEST_S).all() for block in blocks(times_s)):
        timed = np.abs(times_s) < LATEST_S
        notes.append(f"{(~timed).sum():,} samples without a valid time stamp were left out.")
        times_s, samples = times_s[timed], samples[timed]
    rate_hz = true_rate_hz(times_s, stated_hz)
    if stated_hz and rate_hz != stated_hz:
        notes.append(f"it states {stated_hz:g} Hz, but its time stamps give {rate_hz:g} Hz.")
    spread_bursts(times_s, rate_hz)
    return times_s, samples, rate_hz, notes


def true_rate_hz(times_s: Floats, stated_hz: float) -> float:
    """The stated rate if the stamps bear it out, else theirs. 0 where neither tells."""
    if len(times_s) < 3 or (stated_hz and len(times_s) < max(20, 2 * stated_hz)):
        return stated_hz
    # Long strides see through bursts, and single steps see through dropped packets.
    overall_hz = _overall_rate_hz(times_s)
    steps_s = _strides_s(times_s, 1)
    step_s = float(np.median(steps_s))
    usual = steps_s[np.abs(steps_s - step_s) <= 0.6 * step_s]
    measured_hz = overall_hz
    if step_s > 0 and len(usual) > 0.8 * len(steps_s):
        steady_hz = 1 / float(usual.mean())
        if len(steps_s) - len(usual) <= len(steps_s) / 1000:  # only a few breaks spoil the strides
            overall_hz = measured_hz = steady_hz
        elif overall_hz < steady_hz < 1.5 * overall_hz:
            is_bunched = (steps_s < 0.4 * step_s).mean() > 0.001
            if not is_bunched or _near(steady_hz, stated_hz, RATE_TOLERANCE / 4):
                measured_hz = steady_hz
    if not measured_hz or any(_near(hz, stated_hz) for hz in (overall_hz, measured_hz)):
        return stated_hz
    # Two files from one device must agree, or a model of one would refuse the other.
    usual_hz = min(USUAL_RATES_HZ, key=lambda hz: abs(hz - measured_hz))
    return float(usual_hz if _near(measured_hz, usual_hz) else f"{measured_hz:.3g}")


def measured_rate_hz(times: Floats) -> float:
    """Samples for each unit of `times`, whatever that unit is; 0 where they do not rise."""
    return _overall_rate_hz(times) if len(times) > 1 else 0.0


def spread_bursts(times_s: Floats, rate_hz: float) -> bool:
    """Where samples were stamped in bunches, move them back to when they were taken, in place.

    A stamp is never early, so each sample was taken at least a period before the next. Moving
    stamps back just that far closes the pause before a late burst, and leaves a true loss open.
    """
    if not rate_hz or not len(_steps_outside(times_s, 0.5 / rate_hz, np.inf, first_only=True)):
        return False
    # A little short, or a clock slightly slower than the amplifier's would drag all stamps along.
    period_s = 0.995 / min(max(rate_hz, _overall_rate_hz(times_s)), 1.05 * rate_hz)
    for start, stop in pairwise([0, *steps_back(times_s, rate_hz), len(times_s)]):
        next_s = np.inf
        for block in reversed(list(blocks(times_s[start:stop]))):
            ramp_s = period_s * np.arange(len(block), 0, -1)
            latest_s = np.minimum.accumulate((block + ramp_s)[::-1])[::-1]
            block[:] = np.minimum(latest_s, next_s) - ramp_s
            next_s = block[0]
    return True


def steps_back(times_s: Floats, rate_hz: float) -> list[int]:
    """The first sample after each setting back of the clock.

    After a late burst, stamps step back too, but only to where they would have been without it.
    """
    least_s, reach = max(LASTING_STEP_S, 2.5 / rate_hz), round(BURST_S * rate_hz) + 1
    suspects = _steps_outside(times_s, 1 / rate_hz - least_s, np.inf) + 1
    if len(suspects) * reach > 100 * len(times_s):  # so many are disorder, and no set clock
        suspects = _steps_outside(times_s, -BACKWARD_JUMP_S, np.inf) + 1
        reach = 1
    found = []
    for at in suspects.tolist():
        first = max(0, at - reach)
        near_s = times_s[first : at + reach]
        late_s = near_s - np.arange(len(near_s)) / rate_hz
        # The least delay of the next second, against the least of the seconds before.
        drop_s = late_s[: at - first].min() - late_s[at - first :][: 1 + reach // 5].min()
        is_burst = late_s[at - first] - late_s[: at - first].min() > -least_s / 2
        if times_s[at - 1] - times_s[at] > BACKWARD_JUMP_S or (drop_s > least_s and not is_burst):
            found.append(at)
    return found


def find_gaps(times_s: Floats, rate_hz: float, gap_s: float) -> list[Gap]:
    """Steps longer than `gap_s` and than two and a half periods, and as long steps back."""
    longest_s = max(gap_s, 2.5 / rate_hz)
    at = _steps_outside(times_s, -longest_s, longest_s)
    return [Gap(float(times_s[i]), float(times_s[i + 1] - times_s[i])) for i in at]


def describe_gaps(gaps: list[Gap], start_s: float) -> str:
    longest = max(gaps, key=lambda gap: abs(gap.length_s))
    what = "gap" if longest.length_s > 0 else "step back"
    where = f"{what} of {abs(longest.length_s):.2f} s at {longest.after_s - start_s:.1f} s"
    text = f"a {where}." if len(gaps) == 1 else f"{len(gaps):,} breaks, the longest a {where}."
    if any(gap.length_s < 0 for gap in gaps):
        text += " Where time stamps step back, markers may be on the wrong samples."
    return text


def _steps_outside(
    times_s: Floats, least_s: float, most_s: float, first_only: bool = False
) -> np.ndarray:
    found = [np.empty(0, int)]
    for start in range(0, len(times_s), BLOCK):
        steps_s = np.diff(times_s[start : start + BLOCK + 1])
        found.append(start + np.flatnonzero((steps_s < least_s) | (steps_s > most_s)))
        if first_only and len(found[-1]):
            break
    return np.concatenate(found)


def _overall_rate_hz(times_s: Floats) -> float:
    stride = max(1, min(len(times_s) // 8, 8192))
    strides_s = _strides_s(times_s, stride)
    # The mean of the middle half: bursts make the strides too lumpy for a median.
    low_s, high_s = np.quantile(strides_s, [0.25, 0.75], method="nearest")
    stride_s = float(strides_s[(low_s <= strides_s) & (strides_s <= high_s)].mean())
    return stride / stride_s if stride_s > 1e-9 else 0.0


def _strides_s(times_s: Floats, stride: int, most: int = 20_000) -> Floats:
    count = len(times_s) - stride
    # At random, since evenly spaced picks could fall in step with the packets.
    at = np.arange(count) if count <= most else np.random.default_rng(0).integers(count, size=most)
    return times_s[at + stride] - times_s[at]


def _near(rate_hz: float, other_hz: float, tolerance: float = RATE_TOLERANCE) -> bool:
    return abs(rate_hz - other_hz) <= tolerance * other_hz
