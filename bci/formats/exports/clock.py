"""The time of every row of a recording in a table."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats import timing
from bci.formats.exports import stamps
from bci.formats.exports.layouts import Export
from bci.formats.pauses import UNKNOWN_S
from bci.formats.stamped import StampedClock
from bci.formats.tables import Table
from bci.formats.timing import UNIX_S
from bci.sensing.channels import Classified
from bci.settings.inputs import FileSettings
from bci.signals import Floats

Rows = NDArray[np.intp]


@dataclass
class RowClock:
    table: Table
    export: Export
    settings: FileSettings
    stated_hz: float
    start_s: float | None  # the Unix time of the first row, where the title gives it
    warnings: list[str]

    def __post_init__(self) -> None:
        ranks = {name: rank for name in self.table.columns if (rank := stamps.time_rank(name))}
        self.columns = sorted(ranks, key=lambda name: (ranks[name][0], not ranks[name][1]))
        self._unit = ranks[self.columns[0]][1] if ranks else None

    def times_s(self, rows: Rows, found: Classified) -> tuple[Floats, float | None]:
        """Every row's time, and what makes it Unix time. `rows` are those that hold samples."""
        is_timed = self.columns and not self.settings.rate_hz
        if (times_s := self._stamps_s(rows, found) if is_timed else None) is None:
            self.stated_hz = self.settings.rate_hz or self.stated_hz
            return self._counted_s(rows) + (self.start_s or 0), 0.0 if self.start_s else None
        if not len(known := rows[np.isfinite(times_s[rows])]):
            return times_s, None
        is_unix = times_s[known[0]] > UNIX_S[0]
        is_wall = is_unix or stamps.has_clock_times(self.table, self.columns[0])
        wall_clock_s = 0.0 if is_wall else self._follow_wall_clock(times_s, known)
        self._mend_steps_back(times_s, known)
        return times_s, wall_clock_s

    def too_slow(self, rate_hz: float, found: Classified) -> InputError:
        mend = self.export.advice or (
            "If its times are not seconds, give --time-unit; or give the sampling rate with --rate."
        )
        return InputError(
            f"{self.table.source}: its times give {rate_hz:.3g} samples a second, which does not "
            f"fit {'EEG' if found.kind == 'eeg' else 'skin conductance'}. {mend}"
        )

    def _stamps_s(self, rows: Rows, found: Classified) -> Floats | None:
        column = self.columns[0]
        if stamps.has_clock_times(self.table, column):
            return stamps.clock_times_s(self.table.texts(column))
        numbers = self.table.numbers(column)
        if np.isfinite(numbers).any() and np.nanmedian(numbers) > UNIX_S[0]:
            numbers[numbers == 0] = np.nan  # a row that was written before the clock was read
        stamped = numbers[rows][np.isfinite(numbers[rows])]
        unit = self._unit if self.settings.time_unit == "auto" else self.settings.time_unit
        about = (self.stated_hz, self.table.source, column, self.warnings)
        for kind in ("eeg", "sc"):
            if not unit and found.columns(kind):
                unit = stamps.infer_unit(stamped, kind == "eeg", *about)
        if unit or found.kind == "other":
            return numbers / stamps.IN_A_SECOND[unit or "s"]
        if not self.stated_hz:
            raise self.too_slow(timing.measured_rate_hz(stamped), found)
        self.warnings.append("No column holds usable times, so lost samples cannot be seen.")
        return None

    def _counted_s(self, rows: Rows) -> Floats:
        if not self.stated_hz:
            raise InputError(
                f"{self.table.source} has no time column, and states no rate. It has: "
                f"{listing(self.table.columns)}. Give the sampling rate with --rate."
            )
        # A row without a sample took its time too.
        steps = np.minimum(np.arange(len(self.table)), 1.0)
        if self.export.counter and self.export.counter in self.table:
            counted = np.diff(self.table.numbers(self.export.counter)[rows])
            restart = UNKNOWN_S * self.stated_hz
            steps[rows[1:]] = np.where(counted < 0, restart, np.where(counted > 1, counted, 1))
        return np.asarray(np.cumsum(steps) / self.stated_hz)

    def _follow_wall_clock(self, times_s: Floats, rows: Rows) -> float | None:
        """A column of elapsed time may stand still in a pause, which the time of day shows."""
        walls = (name for name in self.columns[1:] if stamps.has_clock_times(self.table, name))
        if not (column := next(walls, None)):
            return None
        texts = self.table.texts(column)
        ahead_s = (stamps.clock_times_s(texts) - times_s)[rows]
        if not len(known := np.flatnonzero(np.isfinite(ahead_s))):
            return None
        if words := {texts[row] for row in rows[~np.isfinite(ahead_s)].tolist()} - {""}:
            self.warnings.append(f"The recording was paused ({listing(sorted(words), most=2)}).")
        if not re.search(r"\d:\d\d:\d\d", texts[rows[known[0]]]):  # too coarse to show a pause
            return None
        for at in np.flatnonzero(np.diff(ahead_s[known]) > 1.5).tolist():
            times_s[rows[known[at + 1]] :] += ahead_s[known[at + 1]] - ahead_s[known[at]]
        return float(ahead_s[known[0]])

    def _mend_steps_back(self, times_s: Floats, rows: Rows) -> None:
        """Signals and markers share their rows, so both can move on behind a gap."""
        stamps_s = times_s[rows]
        clock = StampedClock(stamps_s, timing.true_rate_hz(stamps_s, self.stated_hz))
        if len(back := rows[clock.at]):
            shifts_s = np.zeros(len(times_s))
            shifts_s[back] = stamps_s[clock.at - 1] - stamps_s[clock.at] + UNKNOWN_S
            times_s += np.cumsum(shifts_s)
            line = self.table.lines[back[0]]
            self.warnings.append(f"The times step back in line {line:,}. {clock.NOTE}")
