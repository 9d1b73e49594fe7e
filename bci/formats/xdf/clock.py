"""From each stream's clock to the recorder's, by the offsets that the recorder measured."""

from collections.abc import Sequence

import numpy as np

from bci.formats.timing import blocks
from bci.signals import Floats

RESET_S = 1.0  # a clock drifts by milliseconds; an offset that jumps this far is a restart
FIT_POINTS = 200
# In a stream's description: each offset was added, live, to the samples that follow it.
STEPWISE = {"clock_offsets": "stepwise"}


def add_stepwise(times_s: Floats, measurements: Sequence[float]) -> None:
    """Correct `times_s` in place, to the very times that the live run decided on."""
    _, offsets_s, starts = np.reshape(measurements, (-1, 3)).T
    for offset_s, part in zip(offsets_s, np.split(times_s, starts.astype(int))[1:], strict=True):
        part += offset_s


def synchronize(times_s: Floats, measurements: Sequence[float]) -> int:
    """Correct `times_s` in place, and return how often the stream's clock was reset.

    `measurements` holds, for each: the stream's time, the offset, and the samples before it.
    """
    rows = np.reshape(measurements, (-1, 3))
    rows = rows[(np.abs(rows) < 1e12).all(axis=1)]
    if not rows[:, 1].any():
        return 0
    rows = rows[~_lone_outliers(rows[:, 1])]
    spans = np.split(rows, np.flatnonzero(np.abs(np.diff(rows[:, 1])) > RESET_S) + 1)
    start = 0
    with np.errstate(all="ignore"):
        for span, following in zip(spans, [*spans[1:], None], strict=True):
            stop = len(times_s) if following is None else _reset_at(times_s, start, span, following)
            centre_s, offset_s, drift = _fit(span[:, 0], span[:, 1])
            for block in blocks(times_s[start:stop]):
                block += offset_s + drift * (block - centre_s)
            start = stop
    return len(spans) - 1


def _lone_outliers(offsets_s: Floats) -> np.ndarray:
    """One measurement far from two neighbours that agree is a network delay, not a reset."""
    lone = np.zeros(len(offsets_s), bool)
    before, middle, after = offsets_s[:-2], offsets_s[1:-1], offsets_s[2:]
    lone[1:-1] = (np.abs(middle - before) > RESET_S) & (np.abs(after - before) <= RESET_S)
    return lone


def _reset_at(times_s: Floats, start: int, span: Floats, following: Floats) -> int:
    """The first sample that the new offset brings nearer to the reset than the old one does."""
    last_s, old_offset_s, samples_before = span[-1]
    first_s, new_offset_s, _ = following[0]
    if samples_before < len(times_s):
        start = max(start, int(samples_before))
    reset_s = (last_s + old_offset_s + first_s + new_offset_s) / 2  # on the recorder's clock
    for block in blocks(times_s[start:]):
        is_new = np.abs(block + new_offset_s - reset_s) < np.abs(block + old_offset_s - reset_s)
        if is_new.any():
            return start + int(is_new.argmax())
        start += len(block)
    return start


def _fit(times_s: Floats, offsets_s: Floats) -> tuple[float, float, float]:
    """A Theil-Sen line, which slow replies do not bend: a time, the offset there, and the drift."""
    step = 1 + len(times_s) // FIT_POINTS
    apart_s = times_s[::step, None] - times_s[::step]
    change_s = offsets_s[::step, None] - offsets_s[::step]
    pairs = apart_s > 0.1
    drift = float(np.median(change_s[pairs] / apart_s[pairs])) if pairs.any() else 0.0
    centre_s = float(np.median(times_s))
    return centre_s, float(np.median(offsets_s - drift * (times_s - centre_s))), drift
