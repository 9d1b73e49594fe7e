"""The clock of a recording with time stamps, which may have been set back on the way."""

import numpy as np

from bci.formats import timing
from bci.formats.pauses import UNKNOWN_S
from bci.signals import Floats

DISORDER_S = 0.05  # markers may overtake one another by this much without a clock being set


class StampedClock:
    """From the stamps of a file's streams to a clock that only runs forward."""

    NOTE = f"The samples were kept in their order, with a gap of {UNKNOWN_S:g} s at each such step."

    def __init__(self, times_s: Floats, rate_hz: float) -> None:
        """`times_s` are the stamps of the signal that the others are timed by."""
        self.at = np.array(timing.steps_back(times_s, rate_hz) if rate_hz else [], int)  # rows
        self._starts_s = times_s[self.at]
        self._ends_s = np.append(times_s[self.at - 1], times_s[-1:])
        self._backs_s = self._ends_s[:-1] - self._starts_s + 1 / (rate_hz or 1)
        self.first_s, self.last_s = 0.0, np.inf  # the last as it would be without the steps
        self.notes: list[str] = []
        if len(times_s):
            self.first_s, self.last_s = float(times_s[0]), float(times_s[-1] + self._backs_s.sum())
        if len(self.at):
            self.notes.append(
                f"The time stamps step back at {self._ends_s[0] - self.first_s:.1f} s. "
                f"{self.NOTE} Markers after it may be on the wrong samples: check them."
            )

    def finer_unit(self, times: Floats) -> str | None:
        """The unit of markers that span far more than the recording, but fit into it in that."""
        for unit, in_a_second in timing.FINER_UNITS.items():
            times_s = times / in_a_second
            fits = ((self.first_s <= times_s) & (times_s <= self.last_s)).mean() > 0.7
            if fits and np.ptp(times) > 10 * (self.last_s - self.first_s) > np.ptp(times_s) > 1:
                return unit
        return None

    def mended(self, times_s: Floats, *, is_steady: bool = False) -> Floats:
        """In place. `times_s` are in the order in which they were recorded.

        `is_steady` says that they come from a clock which was not set.
        """
        if not len(self.at):
            return times_s
        shifts_s = np.zeros(len(times_s) + 1)
        is_back = np.diff(times_s, prepend=-np.inf) < -DISORDER_S
        rest, first, missed_s = times_s, 0, 0.0
        for step, (start_s, back_s) in enumerate(zip(self._starts_s, self._backs_s, strict=True)):
            end_s, next_end_s = self._ends_s[step : step + 2] + missed_s
            is_past = (rest > end_s) | (is_back[first:] & (rest > start_s + missed_s - 1))
            if not is_past.any():
                break
            first += int(is_past.argmax())
            rest = times_s[first:]
            # Times that lie beyond the stretch, but fit it without the step, did not take the step.
            is_beyond = (rest > next_end_s).mean() > 0.5 and rest[0] <= next_end_s + back_s
            took_step = is_back[first] or not (is_steady or is_beyond)
            shifts_s[first] += UNKNOWN_S + back_s * took_step
            missed_s += back_s * (not took_step)
            is_back[first] = False
        times_s += np.cumsum(shifts_s)[:-1]
        return times_s
